//! Orthophotos, hill shading and contour lines on the map, and saving rasters.

mod export;
mod tiles;

use std::{sync::Arc, time::Duration};

use eframe::egui::{Color32, Ui};
use muster_agent::{Dataset, Holding};
use tiles::Style;
use tokio::sync::watch;

use crate::station::{
    context::{
        Catalogue, Cx, Feature, HeldGround, Job, Layer, Level, MapOverlay, MapTile, Message, Options, ShownGround,
        Slot, TileLayer, Update,
    },
    ui::{mercator::TileId, theme::Look},
};

const SHADING: Layer = Layer { id: "shading", title: "Hill shading", level: Level::Imagery };
const ORTHOPHOTOS: Layer = Layer { id: "orthophotos", title: "Orthophotos", level: Level::Imagery };
const CONTOURS: Layer = Layer { id: "contours", title: "Contour lines", level: Level::Coverage };
const MAX_ZOOM: u8 = 24;
/// At most how often the ground is drawn again while more of it arrives.
const ARRIVING: Duration = Duration::from_millis(700);

pub(super) struct Ground {
    shading: TileLayer<Style>,
    orthophotos: TileLayer<Style>,
    contours: TileLayer<Style>,
}

impl Feature for Ground {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let (datasets, transferring) = (cx.jobs.watches.datasets.clone(), cx.jobs.watches.transferring.clone());
        cx.jobs.spawn(|job| keep_listed(job, datasets, transferring));
        Self {
            shading: layer(cx, tiles::shading),
            orthophotos: layer(cx, tiles::orthophotos),
            contours: layer(cx, tiles::contours),
        }
    }

    fn layers(&self) -> &'static [Layer] {
        &[SHADING, ORTHOPHOTOS, CONTOURS]
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Slot::DatasetButtons(dataset) = slot {
            export::button(ui, cx, dataset);
        }
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        let (held, view) = (&cx.shared.ground, map.canvas.bounds());
        let in_view =
            |dataset: &Dataset| dataset.bbox.is_some_and(|it| it.meets(&view)) && cx.shared.is_on_map(dataset);
        for (layer, tiles) in [(SHADING, &self.shading), (ORTHOPHOTOS, &self.orthophotos), (CONTOURS, &self.contours)] {
            let has_data = || {
                if layer.id == ORTHOPHOTOS.id { held.pictures().any(in_view) } else { held.relief.iter().any(in_view) }
            };
            if layer.level == level && cx.shared.shows(layer) && has_data() {
                let style = Style { ground: ShownGround::of(cx.shared), look: Look::of(map.ui.ctx()) };
                tiles.draw(map.canvas, &style, Color32::TRANSPARENT, &mut map.names);
            }
        }
    }
}

fn layer<F>(cx: &mut Update<'_>, make: fn(muster_agent::Agent, TileId, Style) -> F) -> TileLayer<Style>
where
    F: Future<Output = anyhow::Result<MapTile>> + Send + 'static,
{
    let agent = cx.jobs.handle().agent.clone();
    let (layer, work) =
        TileLayer::new(cx.jobs.handle(), 0..=MAX_ZOOM, false, move |id, style| make(agent.clone(), id, style));
    cx.jobs.spawn(|_| work);
    layer
}

struct Listed(HeldGround);

impl Message for Listed {
    type Owner = Ground;

    fn apply(self, _: &mut Ground, cx: &mut Update<'_>) {
        cx.jobs.discard(std::mem::replace(&mut cx.shared.ground, Arc::new(self.0)));
    }
}

async fn keep_listed(
    job: Job,
    mut catalogue: watch::Receiver<Arc<Catalogue>>,
    mut transferring: watch::Receiver<()>,
) -> anyhow::Result<()> {
    let mut listed = HeldGround::default();
    loop {
        let is_arriving = listed.all().any(|dataset| dataset.held == Holding::Part);
        let more_has_arrived = async {
            tokio::time::sleep(ARRIVING).await;
            transferring.changed().await
        };
        let now = tokio::select! {
            changed = catalogue.changed() => {
                changed?;
                let known = catalogue.borrow_and_update().clone();
                HeldGround { arrivals: listed.arrivals + u64::from(is_arriving), ..tokio::task::block_in_place(|| HeldGround::of(&known)) }
            }
            changed = more_has_arrived, if is_arriving => changed.map(|()| HeldGround { arrivals: listed.arrivals + 1, ..listed.clone() })?,
        };
        if now != listed {
            job.send(Listed(now.clone()));
            listed = now;
        }
    }
}
