//! Finding a name in the vector base maps and in the built-in world.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use muster_spatial::LonLat;
use tokio::{sync::watch, task::block_in_place};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use super::{commands::MapCommand, tile_file::TileFile, vector::Shapes, world};
use crate::station::{
    context::{AROUND_M, Job},
    ui::{
        mercator::{self, TileId},
        names::NameKind,
    },
};

const MOST_FOUND: usize = 8;
/// A file may hold a whole country, so at each zoom level only the tiles within this many of the view's middle are read.
/// Towns are in the coarse levels and are found from far off; streets are found within about 20 km.
const REACH_TILES: i64 = 10;
const MOST_KEPT_TILES: usize = 8000;
const REPORT_PERIOD: Duration = Duration::from_millis(300);
/// Two things of one name within this distance are taken as one.
const SAME_M: f64 = 2000.0;

#[derive(Clone, Default)]
pub(super) struct Question {
    pub(super) text: String,
    pub(super) near: LonLat,
    pub(super) files: Vec<Arc<TileFile>>,
}

#[derive(Clone)]
pub(super) struct Place {
    pub(super) name: String,
    /// What it is, or where.
    pub(super) detail: String,
    pub(super) place: LonLat,
    /// How much ground to show around it.
    pub(super) around_m: f64,
    kind: NameKind,
    /// Its names as they are compared.
    folded: Vec<String>,
}

#[derive(Default)]
pub(super) struct Answer {
    pub(super) text: String,
    /// The best first.
    pub(super) places: Vec<Place>,
    pub(super) is_complete: bool,
}

/// In lower case, with no accents, and with a space before each word.
fn folded(text: &str) -> String {
    let plain =
        text.nfd().filter(|letter| !is_combining_mark(*letter)).flat_map(char::to_lowercase).collect::<String>();
    let plain = [("ß", "ss"), ("ø", "o"), ("ł", "l"), ("æ", "ae"), ("ı", "i")]
        .into_iter()
        .fold(plain, |text, (from, to)| text.replace(from, to));
    plain
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .flat_map(|word| [" ", word])
        .collect()
}

impl Place {
    fn new(names: &[String], detail: String, place: LonLat, kind: NameKind) -> Self {
        let around_m = match kind {
            NameKind::Country => 400_000.0,
            NameKind::City => 4000.0,
            NameKind::Town | NameKind::Water => 1000.0,
            NameKind::District => 400.0,
            _ => 2.0 * AROUND_M,
        };
        Self {
            name: names[0].clone(),
            detail,
            place,
            around_m,
            kind,
            folded: names.iter().map(|name| folded(name)).collect(),
        }
    }

    /// 0 for the very name, 1 for its start, and 2 if each word starts one of its words.
    fn fit(&self, wanted: &str) -> Option<u8> {
        let fit = |name: &String| match name.strip_prefix(wanted) {
            Some(rest) => Some(u8::from(!rest.is_empty())),
            None => wanted
                .split_whitespace()
                .all(|word| name.split_whitespace().any(|own| own.starts_with(word)))
                .then_some(2),
        };
        self.folded.iter().filter_map(fit).min()
    }
}

struct Search<'a> {
    question: &'a Question,
    wanted: String,
    found: Vec<(u8, Place)>,
}

impl Search<'_> {
    /// A later source is finer, so its place for a name replaces an earlier one.
    fn offer(&mut self, places: &[Place]) {
        for place in places {
            let Some(fit) = place.fit(&self.wanted) else { continue };
            let reach_m = SAME_M.max(place.around_m);
            self.found.retain(|(_, old)| {
                (&old.name, old.kind) != (&place.name, place.kind) || old.place.distance_m(place.place) > reach_m
            });
            self.found.push((fit, place.clone()));
            if self.found.len() > 8 * MOST_FOUND {
                self.sort();
                self.found.truncate(4 * MOST_FOUND);
            }
        }
    }

    /// What is in the search area comes before what is far off, and there the more important comes first.
    fn sort(&mut self) {
        let near = self.question.near;
        self.found.sort_by_key(|(fit, place)| {
            let distance_m = near.distance_m(place.place);
            (*fit > 0, distance_m > 100_000.0, *fit, place.kind, distance_m as u64)
        });
    }

    fn report(&mut self, job: &Job, is_complete: bool) {
        self.sort();
        let places = self.found.iter().take(MOST_FOUND).map(|(_, place)| place.clone()).collect();
        job.send(MapCommand::Found(Answer { text: self.question.text.clone(), places, is_complete }));
    }
}

fn world_places() -> Result<Vec<Place>> {
    let world = world::get()?;
    let countries = world
        .countries
        .iter()
        .map(|it| Place::new(std::slice::from_ref(&it.name), "country".into(), it.place, NameKind::Country));
    let towns = world.towns.iter().map(|town| {
        let kind = if town.people > 500_000 { NameKind::City } else { NameKind::Town };
        // The built-in world is not drawn closer in than this.
        Place {
            around_m: 40_000.0,
            ..Place::new(std::slice::from_ref(&town.name), town.country.clone(), town.place, kind)
        }
    });
    Ok(countries.chain(towns).collect())
}

/// The file's tiles around a place, or around the nearest place that it covers. Coarse levels come first.
fn tiles_near(file: &TileFile, near: LonLat) -> Vec<TileId> {
    let [low, high] = file.bounds.filter(|it| it.west < it.east).map_or([[0.0; 2], [1.0; 2]], |bounds| {
        let [_, south_east, _, north_west] = bounds.corners();
        [north_west, south_east].map(mercator::project)
    });
    let level = |zoom: u8| {
        let count = mercator::tiles_across(zoom);
        let [columns, rows] = [0, 1].map(|axis| {
            let [first, middle, last] =
                [low, mercator::project(near), high].map(|at| (at[axis] * count).clamp(0.0, count - 1.0) as i64);
            let middle = middle.max(first).min(last);
            first.max(middle - REACH_TILES)..=last.min(middle + REACH_TILES)
        });
        rows.flat_map(move |y| columns.clone().map(move |x| TileId { x: x as u32, y: y as u32, zoom }))
    };
    (file.zooms[0]..=file.zooms[1]).flat_map(level).collect()
}

/// A tile that cannot be read has no names. Drawing it says why.
async fn places_in(file: &TileFile, id: TileId) -> Vec<Place> {
    let Ok(Some(bytes)) = file.bytes(id).await else { return Vec::new() };
    block_in_place(|| {
        let named = Shapes::decode(bytes).unwrap_or_default().named.into_iter();
        named
            .map(|it| Place::new(&it.names, it.what, mercator::place_in(id, it.at.map(f64::from)), it.kind))
            .filter(|it| it.place.is_on_earth())
            .collect()
    })
}

pub(super) async fn keep_answering(job: Job, mut questions: watch::Receiver<Question>) -> Result<()> {
    let (mut world, mut tiles) = (Vec::new(), HashMap::<(PathBuf, TileId), Vec<Place>>::new());
    'questions: loop {
        questions.changed().await?;
        let question = questions.borrow_and_update().clone();
        let mut search = Search { wanted: folded(&question.text), question: &question, found: Vec::new() };
        if world.is_empty() {
            world = block_in_place(world_places)?;
        }
        if tiles.len() > MOST_KEPT_TILES {
            tiles.clear();
        }
        if !search.wanted.is_empty() {
            search.offer(&world);
            let mut reported = Instant::now();
            for (file, id) in Vec::from_iter(
                question
                    .files
                    .iter()
                    .flat_map(|file| tiles_near(file, question.near).into_iter().map(move |id| (file, id))),
            ) {
                let key = (file.path.clone(), id);
                if !tiles.contains_key(&key) {
                    tiles.insert(key.clone(), places_in(file, id).await);
                }
                search.offer(&tiles[&key]);
                if questions.has_changed()? {
                    continue 'questions;
                }
                if reported.elapsed() > REPORT_PERIOD {
                    search.report(&job, false);
                    reported = Instant::now();
                }
            }
        }
        search.report(&job, true);
    }
}
