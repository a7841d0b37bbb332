//! The team's photos: on the map, in a card, and full size in the Photos view.

mod album;
mod card;
mod dots;
mod finds;
mod loading;
mod pictures;
mod stage;
mod view;

use std::{sync::Arc, time::Duration};

use album::Album;
use eframe::egui::{Pos2, Ui};
use finds::PendingFind;
use muster_agent::{Dataset, DatasetKind, Holding, Photo, Reviews};
use pictures::{Pictures, Quality};
use stage::Stage;
use tokio::sync::mpsc;

use crate::station::{
    context::{
        Change, Command, Cx, Feature, JobSlot, Layer, Level, MapOverlay, Message, Options, Selection, Shared, Slot,
        Update, View, Zone,
    },
    ui::{canvas::Canvas, icons, widgets},
};

const VIEW: View = View { id: "photos", title: "Photos", icon: icons::CAMERA, number: 10, zone: Zone::Alone };
const LAYER: Layer = Layer { id: "photos", title: "Photos", level: Level::Areas };
/// A photo that is only stepped past is not asked for.
const DWELL: Duration = Duration::from_millis(400);

/// A photo's dataset's id, and its name.
type Key = (String, String);

fn key_of(photo: &Photo) -> Key {
    (photo.dataset.clone(), photo.name.clone())
}

fn is_album(dataset: &Dataset) -> bool {
    dataset.kind == DatasetKind::Images && !dataset.is_union
}

pub(super) struct Photos {
    /// Those whose lists are here.
    albums: Vec<Album>,
    /// The dataset that the view shows, and the photo in it. With no name it is the first.
    current: Option<(String, Option<String>)>,
    /// The photo of the selection's card.
    in_card: Option<Key>,
    pictures: Pictures,
    stage: Stage,
    reviews: Arc<Reviews>,
    looked_at: mpsc::UnboundedSender<Key>,
    find: Option<PendingFind>,
    fetching: JobSlot,
    /// Why the current photo could not be fetched.
    fetch_fault: Option<String>,
    casting: JobSlot,
}

impl Photos {
    fn album(&self, dataset: &str) -> Option<&Album> {
        self.albums.iter().find(|album| album.dataset == dataset)
    }

    fn photo(&self, dataset: &str, name: &str) -> Option<&Photo> {
        let album = self.album(dataset)?;
        album.photos.get(album.number_of(name)?)
    }

    fn selected(&self, shared: &Shared) -> Option<&Photo> {
        let Selection::Photo(dataset, name) = &shared.selection else { return None };
        self.photo(dataset, name)
    }

    /// The album in the view, and the number of its photo there.
    fn shown(&self) -> Option<(&Album, usize)> {
        let (dataset, name) = self.current.as_ref()?;
        let album = self.album(dataset).filter(|album| !album.photos.is_empty())?;
        Some((album, name.as_ref().and_then(|name| album.number_of(name)).unwrap_or(0)))
    }

    /// Has the pictures around the current one decoded, and forgets the others.
    fn look_ahead(&mut self) {
        let around = self.shown().map(|(album, number)| album.around(number).map(key_of).collect()).unwrap_or_default();
        self.pictures.keep(around, self.in_card.clone(), self.stage.wants_all_pixels);
    }

    fn show(&mut self, dataset: String, name: Option<String>, cx: &mut Update<'_>) {
        (self.find, self.fetch_fault, self.stage) = (None, None, Stage::default());
        self.fetching.cancel();
        if let Some(name) = name.clone().filter(|name| self.photo(&dataset, name).is_none_or(|photo| !photo.held)) {
            self.fetching.replace(cx.jobs.spawn(|job| loading::fetch(job, (dataset.clone(), name), DWELL)));
        }
        self.current = Some((dataset, name));
        self.look_ahead();
    }
}

impl Feature for Photos {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let (datasets, transferring) = (cx.jobs.watches.datasets.clone(), cx.jobs.watches.transferring.clone());
        let (looked_at, to_note) = mpsc::unbounded_channel();
        cx.jobs.spawn(|job| loading::keep_listed(job, datasets, transferring));
        cx.jobs.spawn(loading::keep_reviews_read);
        cx.jobs.spawn(|job| loading::keep_reviews_written(job, to_note));
        Self {
            albums: Vec::new(),
            current: None,
            in_card: None,
            pictures: Pictures::start(cx.jobs),
            stage: Stage::default(),
            reviews: Arc::default(),
            looked_at,
            find: None,
            fetching: JobSlot::default(),
            fetch_fault: None,
            casting: JobSlot::default(),
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Selection {
            let Selection::Photo(dataset, name) = &cx.shared.selection else {
                return cx.send(PhotoCommand::ShowInCard(None));
            };
            let key = (dataset.clone(), name.clone());
            self.casting.replace(cx.jobs.spawn(|job| loading::cast(job, key.clone())));
            cx.send(PhotoCommand::ShowInCard(Some(key)));
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        view::show(ui, cx, self);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::DatasetButtons(dataset) if is_album(dataset) => {
                let is_in_reach = dataset.held != Holding::None || !dataset.holders.is_empty();
                if is_in_reach && widgets::button(ui, icons::CAMERA, "See the photos").clicked() {
                    cx.send(PhotoCommand::Open(dataset.id.clone()));
                }
            }
            Slot::FindDetails(find) => card::find(ui, cx, self, find),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        card::photo(ui, cx, self)
    }

    fn layers(&self) -> &'static [Layer] {
        &[LAYER]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        if level == Level::Areas && cx.shared.shows(LAYER) {
            dots::draw(map.canvas, cx, self);
        }
    }

    fn under_pointer(&self, at: Pos2, canvas: &Canvas<'_>, shared: &Shared) -> Option<(Level, Selection)> {
        let photo = dots::nearest(canvas, shared, self, at).filter(|_| shared.shows(LAYER))?;
        Some((Level::Areas, Selection::of_photo(photo)))
    }
}

enum PhotoCommand {
    /// Opens the view on a dataset, and fetches its previews.
    Open(String),
    /// Opens the view on a photo, and if a spot is given, zooms to that.
    Review(Key, Option<[f64; 2]>),
    Step(Key),
    ShowInCard(Option<Key>),
    WantAllPixels,
    LookedAt(Key),
}

impl Message for PhotoCommand {
    type Owner = Photos;

    fn apply(self, photos: &mut Photos, cx: &mut Update<'_>) {
        match self {
            Self::Open(dataset) => {
                let is_whole = cx.shared.dataset(&dataset).is_some_and(|known| known.dataset.held == Holding::Whole);
                let has_previews = photos.album(&dataset).is_some_and(Album::can_be_browsed);
                if !is_whole && !has_previews && cx.shared.team.transfer_of(&dataset).is_none() {
                    let dataset = dataset.clone();
                    cx.jobs.spawn(|job| async move { Ok(job.agent.fetch_previews(&dataset).await?) });
                }
                photos.show(dataset, None, cx);
                cx.reveal(VIEW);
                cx.send(Command::Select(Selection::Nothing));
            }
            Self::Review((dataset, name), spot) => {
                photos.show(dataset, Some(name), cx);
                photos.stage = spot.map(Stage::at).unwrap_or_default();
                cx.reveal(VIEW);
                cx.send(Command::Select(Selection::Nothing));
            }
            Self::Step((dataset, name)) => photos.show(dataset, Some(name), cx),
            Self::ShowInCard(key) => {
                photos.in_card = key;
                photos.look_ahead();
            }
            Self::WantAllPixels => {
                photos.stage.wants_all_pixels = true;
                photos.look_ahead();
            }
            Self::LookedAt(key) => {
                if photos.pictures.best(&key).is_some_and(|(quality, _)| quality > Quality::Preview) {
                    photos.looked_at.send(key).ok();
                }
            }
        }
    }
}
