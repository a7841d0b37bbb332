//! The built-in map of the world: coasts, borders and larger towns. `assets/world` says where they are from.

use std::{io::Read, sync::LazyLock};

use anyhow::{Context, Result};
use geo::{Area, Centroid, LineString, Polygon};
use muster_spatial::LonLat;
use serde::Deserialize;

use super::vector::{Class, Figure, Painting};
use crate::station::{
    context::MapTile,
    ui::{
        mercator::{self, TileId},
        names::{MapName, NameKind},
        theme::Look,
    },
};

/// Its coasts can be kilometres off, so closer in they would put a search area in the sea.
pub(super) const MAX_ZOOM: u8 = 9;
pub(super) const CREDIT: &str = "Natural Earth, GeoNames";
const TOWNS_IN_TILE: usize = 10;

pub(super) struct Town {
    pub(super) name: String,
    pub(super) country: String,
    pub(super) place: LonLat,
    pub(super) people: u32,
    /// In the map's projection.
    at: [f64; 2],
}

pub(super) struct Country {
    pub(super) name: String,
    /// The middle of its largest part.
    pub(super) place: LonLat,
    /// That part's, as a share of the map's square.
    pub(super) area: f64,
}

pub(super) struct World {
    figures: Vec<Figure>,
    pub(super) countries: Vec<Country>,
    /// The largest first.
    pub(super) towns: Vec<Town>,
}

static WORLD: LazyLock<Result<World, String>> = LazyLock::new(|| World::read().map_err(|error| format!("{error:#}")));

/// The first call reads it, and may block.
pub(super) fn get() -> Result<&'static World> {
    WORLD.as_ref().map_err(|cause| anyhow::anyhow!("The built-in map cannot be read: {cause}"))
}

/// As much of TopoJSON as the file uses.
#[derive(Deserialize)]
struct Topology {
    transform: Transform,
    /// Each place is a step from the one before.
    arcs: Vec<Vec<[f64; 2]>>,
    objects: std::collections::HashMap<String, Collection>,
}

#[derive(Deserialize)]
struct Transform {
    scale: [f64; 2],
    translate: [f64; 2],
}

#[derive(Deserialize)]
struct Collection {
    geometries: Vec<Object>,
}

#[derive(Deserialize)]
struct Object {
    arcs: Polygons,
    #[serde(default)]
    properties: std::collections::HashMap<String, String>,
}

/// A ring is a list of arcs. The bits of an arc's number are flipped where it runs backwards.
#[derive(Deserialize)]
#[serde(untagged)]
enum Polygons {
    One(Vec<Vec<i32>>),
    Many(Vec<Vec<Vec<i32>>>),
}

impl Object {
    fn polygons(&self) -> &[Vec<Vec<i32>>] {
        match &self.arcs {
            Polygons::One(polygon) => std::slice::from_ref(polygon),
            Polygons::Many(polygons) => polygons,
        }
    }
}

fn unpacked(bytes: &[u8]) -> Result<String> {
    let mut text = String::new();
    flate2::read::GzDecoder::new(bytes).read_to_string(&mut text)?;
    Ok(text)
}

/// A line that goes on past the antimeridian, in place of jumping across the map.
fn unbroken(mut line: Vec<[f32; 2]>) -> Vec<[f32; 2]> {
    for number in 1..line.len() {
        line[number][0] -= (line[number][0] - line[number - 1][0]).round();
    }
    line
}

impl World {
    fn read() -> Result<Self> {
        let topology: Topology =
            serde_json::from_str(&unpacked(include_bytes!("../../../../../assets/world/countries.json.gz"))?)?;
        let Transform { scale, translate } = topology.transform;
        let decoded = |steps: &Vec<[f64; 2]>| {
            let places = steps.iter().scan([0.0; 2], |sum, step| {
                *sum = [sum[0] + step[0], sum[1] + step[1]];
                Some(LonLat { lon: sum[0] * scale[0] + translate[0], lat: sum[1] * scale[1] + translate[1] })
            });
            Vec::from_iter(places.map(|place| mercator::project(place).map(|share| share as f32)))
        };
        let arcs = Vec::from_iter(topology.arcs.iter().map(decoded));
        let ring = |numbers: &Vec<i32>| {
            let mut ring = Vec::new();
            for &number in numbers {
                let arc = arcs.get(number.max(!number) as usize).into_iter().flatten();
                if number < 0 { ring.extend(arc.rev()) } else { ring.extend(arc) }
            }
            let mut ring = unbroken(ring);
            // Antarctica's coast goes all the way round.
            if let [first, .., last] = ring[..]
                && (first[0] - last[0]).abs() > 0.5
            {
                ring.extend([[last[0], 2.0], [first[0], 2.0]]);
            }
            ring
        };
        let objects = |name: &str| topology.objects.get(name).map(|it| &it.geometries).context("a layer is missing");
        let mut figures = Vec::new();
        for polygon in objects("land")?.iter().flat_map(Object::polygons) {
            let mut rings = polygon.iter().map(ring);
            figures.extend(rings.next().into_iter().flat_map(|outline| copies(Class::Land, outline)));
            figures.extend(
                rings.filter(|hole| hole.iter().all(|at| at[1] < 1.0)).flat_map(|hole| copies(Class::Water, hole)),
            );
        }
        let (mut uses, mut countries) = (vec![0; arcs.len()], Vec::new());
        for country in objects("countries")? {
            for number in country.polygons().iter().flatten().flatten() {
                uses[*number.max(&!number) as usize] += 1;
            }
            let outlines = country.polygons().iter().filter_map(|polygon| polygon.first());
            let parts = outlines.map(|outline| Polygon::new(LineString::from(ring(outline)), Vec::new()));
            let largest = parts.max_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()));
            if let Some((name, part, middle)) = country
                .properties
                .get("name")
                .zip(largest)
                .and_then(|(name, part)| Some((name, part.unsigned_area(), part.centroid()?)))
            {
                let place =
                    mercator::unproject([f64::from(middle.x()).rem_euclid(1.0), f64::from(middle.y()).min(0.95)]);
                countries.push(Country { name: name.clone(), place, area: part.into() });
            }
        }
        let borders = arcs.iter().zip(uses).filter(|(_, uses)| *uses > 1);
        figures.extend(borders.map(|(arc, _)| Figure::new(Class::Border, false, vec![unbroken(arc.clone())])));
        let town = |line: &str| {
            let [name, country, lon, lat, people] = Vec::from_iter(line.split('\t')).try_into().ok()?;
            let place = LonLat { lon: lon.parse().ok()?, lat: lat.parse().ok()? };
            Some(Town {
                name: name.into(),
                country: country.into(),
                place,
                people: people.parse().ok()?,
                at: mercator::project(place),
            })
        };
        let towns = unpacked(include_bytes!("../../../../../assets/world/towns.tsv.gz"))?
            .lines()
            .map(town)
            .collect::<Option<_>>();
        Ok(Self { figures, countries, towns: towns.context("a town is not sound")? })
    }

    pub(super) fn tile(&self, id: TileId, look: Look) -> Result<MapTile> {
        let (corner, side) = mercator::part_of(id, 0);
        let mut painting = Painting::new(look, id.zoom, corner, side)?;
        painting.fill_all(Class::Water);
        painting.draw(&self.figures);
        let is_inside = |at: [f64; 2]| (0..2).all(|axis| (0.0..side).contains(&(at[axis] - corner[axis])));
        let name = |text: &str, place, kind, rank| MapName { text: text.into(), place, kind, rank, along: None };
        // A country is named while it is neither a speck nor wider than the view.
        let fits = |country: &&Country| {
            (0.012..6.0).contains(&(country.area / (side * side))) && is_inside(mercator::project(country.place))
        };
        let countries = self
            .countries
            .iter()
            .filter(fits)
            .map(|it| name(&it.name.to_uppercase(), it.place, NameKind::Country, (1.0 / it.area) as u32));
        let towns = self
            .towns
            .iter()
            .filter(|town| id.zoom > 2 && is_inside(town.at))
            .take(TOWNS_IN_TILE.min(usize::from(id.zoom)));
        let kind = |town: &Town| if town.people > 1_000_000 && id.zoom > 4 { NameKind::City } else { NameKind::Town };
        let towns = towns.map(|town| name(&town.name, town.place, kind(town), u32::MAX - town.people));
        Ok(MapTile { picture: Some(painting.finish()), names: countries.chain(towns).collect(), is_opaque: true })
    }
}

/// A figure that reaches past the antimeridian is drawn on both sides of the map.
fn copies(class: Class, line: Vec<[f32; 2]>) -> Vec<Figure> {
    let shifts = [(0.0, true), (1.0, line.iter().any(|at| at[0] < 0.0)), (-1.0, line.iter().any(|at| at[0] > 1.0))];
    let shifted = |shift: f32| Figure::new(class, true, vec![line.iter().map(|[x, y]| [x + shift, *y]).collect()]);
    shifts.into_iter().filter(|(_, is_needed)| *is_needed).map(|(shift, _)| shifted(shift)).collect()
}
