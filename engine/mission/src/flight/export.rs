//! Flights for an aircraft that runs no agent, as sorties with heights above their take-off places.
//!
//! The take-off place's height comes from the same terrain as the path's, so an error in that terrain's datum cancels.

use muster_base::{Error, Remedy, Result, blocking};
use muster_proto::Identity;
use muster_spatial::{Bounds, LonLat, Region};

use super::{
    CAMERA, Camera, Course, FlightReview, KeepOut, Planner, Surroundings, SwathRule, VehicleState, bounds_of, share_out,
};
use crate::{
    Mission, Platform, Task,
    actions::{Action, Land, Leg, SearchArea, Sequence},
    bidding::{Bidder, Flown},
    tree::{Area, Constraints, Speed},
};

/// Stands for a battery that never ends.
const ENDLESS_SECS: f64 = 1e8;
/// An aircraft of unknown make is not counted on to climb faster.
const CLIMB_M_PER_S: f64 = 3.0;
/// A height that is given for the take-off place may differ by this much from the terrain's without a word.
const TOLERATED_M: f64 = 10.0;
/// A take-off place is looked for at this many places along each side of the flights' box.
const TRIED_ACROSS: u32 = 24;

/// The aircraft that a plan is for.
#[derive(Clone, Debug)]
pub struct Airframe {
    /// Where it takes off, and perhaps that ground's height above sea level. By default under its first flight.
    pub start: Option<(LonLat, Option<f64>)>,
    pub max_speed_m_per_s: f64,
    /// Without it, there is one sortie however long.
    pub endurance_secs: Option<f64>,
    pub camera: Camera,
    /// The least time between two pictures. A search is flown slowly enough for it.
    pub photo_interval_secs: Option<f64>,
    /// The width of its lanes' ground, in place of what the camera sees.
    pub swath_m: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    /// To be flown to in a straight line, with its height above the take-off place. The first is straight above that.
    Waypoint(LonLat, f64),
    Speed(f64),
    /// Take a picture each so many metres from here on, or stop that.
    Pictures(Option<f64>),
}

/// It ends by landing under its last waypoint.
#[derive(Clone, Debug)]
pub struct Sortie {
    pub take_off: LonLat,
    /// Above sea level.
    pub ground_m: Option<f64>,
    pub items: Vec<Item>,
    pub ends_at_home: bool,
    /// From take-off to landing.
    pub secs: f64,
    /// The ground that it searches.
    pub area: Region,
}

impl Sortie {
    /// 1 for one that only goes up and down.
    pub fn first_speed_m_per_s(&self) -> f64 {
        self.items
            .iter()
            .find_map(|item| if let Item::Speed(speed) = item { Some(*speed) } else { None })
            .unwrap_or(1.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct ExportedFlights {
    pub sorties: Vec<Sortie>,
    /// Over all of them.
    pub review: FlightReview,
    /// Those that lie near the flights.
    pub zones: Vec<KeepOut>,
}

struct Exporter<'a> {
    drone: &'a Bidder,
    around: &'a Surroundings,
    home_m: Option<f64>,
    state: VehicleState,
    /// The sortie that is in the air: where it started, and its flights so far, each with its distance between pictures.
    start: VehicleState,
    flights: Vec<(Course, Option<f64>)>,
    areas: Vec<Region>,
    sorties: Vec<Sortie>,
    reviews: Vec<(FlightReview, f64)>,
}

impl Exporter<'_> {
    fn planner(&self) -> Planner<'_> {
        self.drone.planner(self.around)
    }

    fn planned(&self, leg: &Leg<'_>) -> Result<Flown, String> {
        let planner = self.planner();
        let search = planner.search(leg, self.state.departure(), &Region::default())?;
        let flown = Flown::new(planner.platform, planner.course(leg, search, &self.state)?, &self.state);
        self.drone.check(leg, &Constraints::default(), &self.start, &flown).map(|()| flown)
    }

    fn fly(&mut self, action: &Action) -> Result<(), String> {
        let Some(leg) = action.leg().filter(|leg| self.state.is_up() || !leg.goes_home()) else { return Ok(()) };
        let Flown { course, end, .. } = self.planned(&leg)?;
        let length_m = course.flown().map(|way| way.length_m()).sum();
        self.reviews.push((self.planner().review(&leg, &course, self.home_m), length_m));
        self.flights.push((course, self.drone.platform.photo_spacing_m(&leg)));
        self.areas.extend(action.area().map(|area| self.around.zones.outside(area)));
        self.state = end;
        if leg.lands() {
            self.end_sortie(leg.goes_home())?;
        }
        Ok(())
    }

    fn go_home(&mut self) -> Result<(), String> {
        self.fly(&Land::default().into())
    }

    /// A scan is cut into sorties if it must be.
    fn add(&mut self, action: &Action) -> Result<(), String> {
        let (Action::SearchArea(scan), Some(leg)) = (action, action.leg()) else { return self.fly(action) };
        if self.drone.platform.endurance_secs == ENDLESS_SECS {
            return self.fly(action);
        }
        let shared = share_out(&leg, &Constraints::default(), &[(self.drone, self.state.clone())], 1, self.around);
        let areas = match shared.map(|mut shares| shares.pop()) {
            Ok(Some(share)) => share.areas,
            _ if self.state.is_up() => return self.go_home().and_then(|()| self.add(action)),
            // The plain refusal has the figures.
            _ => return self.fly(action),
        };
        for (number, area) in areas.into_iter().enumerate() {
            if number > 0 {
                self.go_home()?;
            }
            self.fly(&SearchArea { area: Area(area), ..scan.clone() }.into())?;
        }
        Ok(())
    }

    fn end_sortie(&mut self, ends_at_home: bool) -> Result<(), String> {
        let take_off = self.start.place;
        let ground_m = if take_off == self.drone.platform.home { self.home_m } else { self.start.level.altitude_m };
        let items = items(&std::mem::take(&mut self.flights), ground_m).ok_or(
            "has terrain under its path, and none where it takes off, so heights above that place cannot be worked out",
        )?;
        let (secs, area) = (self.state.secs - self.start.secs, Region::union(&std::mem::take(&mut self.areas)));
        self.sorties.push(Sortie { take_off, ground_m, items, ends_at_home, secs, area });
        self.state = self.state.made_ready();
        self.start = self.state.clone();
        Ok(())
    }

    /// The worst of each figure.
    fn review(&self) -> FlightReview {
        let reviews = || self.reviews.iter().map(|(review, _)| review);
        let length_m: f64 = self.reviews.iter().map(|(_, length_m)| length_m).sum();
        let unknown_m: f64 = self.reviews.iter().map(|(review, length_m)| review.unknown_share * length_m).sum();
        let mut all = FlightReview {
            least_clearance_m: reviews().filter_map(|it| it.least_clearance_m).reduce(f64::min),
            greatest_height_m: reviews().map(|it| it.greatest_height_m).fold(0.0, f64::max),
            unknown_share: (1e3 * unknown_m / length_m.max(1e-9)).round() / 1e3,
            return_height_m: reviews().filter_map(|it| it.return_height_m).reduce(f64::max),
            resolution_m: reviews().filter_map(|it| it.resolution_m).reduce(f64::max),
            ..FlightReview::default()
        };
        all.warnings = all.own_warnings();
        for warning in
            reviews().flat_map(|review| review.warnings.iter().filter(|it| !review.own_warnings().contains(it)))
        {
            if !all.warnings.contains(warning) {
                all.warnings.push(warning.clone());
            }
        }
        all
    }
}

/// `None` if the path has altitudes and the ground has none.
fn items(flights: &[(Course, Option<f64>)], ground_m: Option<f64>) -> Option<Vec<Item>> {
    let points = flights.iter().flat_map(|(course, _)| course.flown()).flat_map(|way| &way.points);
    let altitudes = Vec::from_iter(points.map(|point| point.altitude_m));
    let (mut items, mut number, mut speed, mut last) = (Vec::new(), 0, None, None);
    for (course, photo_spacing_m) in flights {
        for way in course.flown() {
            let search = course.ways.search.as_ref().filter(|search| std::ptr::eq(&search.lanes, way));
            for (place, point) in way.points.iter().enumerate() {
                let height_m = match point.altitude_m {
                    Some(altitude_m) => altitude_m - ground_m?,
                    // Such an aircraft cannot follow the ground, so it stays as high as it was over what is known.
                    None => {
                        let sides = [
                            altitudes[..number].iter().rev().find_map(|it| *it),
                            altitudes[number..].iter().find_map(|it| *it),
                        ];
                        sides
                            .into_iter()
                            .flatten()
                            .filter_map(|side| Some(side - ground_m?))
                            .fold(way.height_m, f64::max)
                    }
                };
                number += 1;
                let waypoint = Item::Waypoint(point.place, (height_m * 10.0).ceil() / 10.0);
                if last.replace(waypoint) != Some(waypoint) {
                    items.push(waypoint);
                }
                if way.length_m() > 0.0
                    && place == 0
                    && speed.replace(course.speed_m_per_s) != Some(course.speed_m_per_s)
                {
                    items.push(Item::Speed(course.speed_m_per_s));
                }
                if search.is_some_and(|search| search.first_lane == place) {
                    items.push(Item::Pictures(*photo_spacing_m));
                }
            }
            items.extend(search.map(|_| Item::Pictures(None)));
        }
    }
    Some(items)
}

/// Slows a search whose pictures would come faster than the camera can take them, since it would then leave some out.
fn keep_to_camera(action: &mut Action, platform: &Platform, interval_secs: f64) {
    let spacing_m = action.leg().and_then(|leg| platform.photo_spacing_m(&leg));
    if let (Action::SearchArea(scan), Some(spacing_m)) = (action, spacing_m) {
        // Files give the spacing in whole decimetres.
        let most = ((spacing_m - 0.1) / interval_secs).max(0.1);
        if platform.speed(scan.speed) > most {
            scan.speed = Some(Speed::MaxSpeed((most * 10.0).floor() / 10.0));
        }
    }
}

/// Under the first flight. If the terrain is not known there and is elsewhere in the first area, it is the nearest such place.
fn default_start(actions: &[Action], bounds: Bounds, around: &Surroundings) -> Option<LonLat> {
    let place = |action: &Action| {
        action.leg()?.waypoints().first().copied().or_else(|| around.zones.outside(action.area()?).inner_place())
    };
    let (first, area) = actions.iter().find_map(|action| Some((place(action)?, action.area())))?;
    let mut ground = around.ground.reader();
    let at = |cell: u32| {
        let [east, north] =
            [cell % TRIED_ACROSS, cell / TRIED_ACROSS].map(|step| (f64::from(step) + 0.5) / f64::from(TRIED_ACROSS));
        LonLat {
            lon: bounds.west + (bounds.east - bounds.west) * east,
            lat: bounds.south + (bounds.north - bounds.south) * north,
        }
    };
    let others =
        (0..TRIED_ACROSS * TRIED_ACROSS).map(at).filter(|place| area.is_some_and(|area| area.contains(*place)));
    let suits = |place: &LonLat| !around.zones.widened.contains(*place) && ground.highest(*place, 0.0).is_some();
    let suitable = std::iter::once(first).chain(others).filter(suits);
    Some(suitable.min_by(|a, b| a.distance_m(first).total_cmp(&b.distance_m(first))).unwrap_or(first))
}

impl Mission {
    /// Plans flying actions, one after the other, over this home's terrain and round its keep-out zones.
    pub async fn export_flights(&self, mut actions: Vec<Action>, airframe: Airframe) -> Result<ExportedFlights> {
        let nowhere = || Error::refused("none of its flights says where").with(Remedy::GiveTakeOffPlace);
        let named = bounds_of(&Task::new(Sequence {}, actions.iter().cloned().map(Task::leaf).collect()));
        let places = named.iter().flat_map(Bounds::corners).chain(airframe.start.map(|(place, _)| place));
        let bounds = self.flying_bounds(places).ok_or_else(nowhere)?;
        let mut around = self.surroundings(bounds, &[]).await?;
        let guessed = || default_start(&actions, named?, &around).or_else(|| Some(named?.centre()));
        let home = airframe.start.map(|(place, _)| place).or_else(guessed).ok_or_else(nowhere)?;
        let given_m = airframe.start.and_then(|(_, altitude_m)| altitude_m);
        let terrain_m = self.datasets.height(home).await.ok().map(|height| height.height_m);
        let home_m = terrain_m.or(given_m).or_else(|| around.ground.reader().highest(home, 0.0));

        let mut warnings = Vec::new();
        if airframe.start.is_none() {
            let ground = home_m.map(|metres| format!(", at {metres:.0} m")).unwrap_or_default();
            warnings.push(format!(
                "its heights count from a take-off at longitude {:.6}, latitude {:.6}{ground}; from lower ground it flies as much lower",
                home.lon, home.lat
            ));
        }
        if let Some((terrain_m, given_m)) =
            terrain_m.zip(given_m).filter(|(terrain, given)| (terrain - given).abs() > TOLERATED_M)
        {
            warnings.push(format!(
                "the terrain has the take-off place at {terrain_m:.0} m, which is used in place of {given_m} m"
            ));
        }
        let mut platform =
            Platform::new("", home, airframe.max_speed_m_per_s, airframe.endurance_secs.unwrap_or(ENDLESS_SECS));
        platform.climb_m_per_s = CLIMB_M_PER_S;
        platform.sensors = vec![CAMERA.into()];
        platform.sensor_range_m = f64::INFINITY;
        platform.camera = Some(airframe.camera);
        platform.swath_rule = airframe.swath_m.map_or(SwathRule::Camera, SwathRule::Metres);
        if let Some(interval_secs) = airframe.photo_interval_secs {
            actions.iter_mut().for_each(|action| keep_to_camera(action, &platform, interval_secs));
        }

        blocking(move || {
            around.draw_chart(bounds);
            // It runs no agent, so any id will do.
            let drone = Bidder::at_home(Identity::from_secret([0; 32]).id(), platform, 1.0, 0);
            let state = drone.planner(&around).grounded(drone.state.clone());
            let mut exporter = Exporter {
                drone: &drone,
                around: &around,
                home_m,
                start: state.clone(),
                state,
                flights: Vec::new(),
                areas: Vec::new(),
                sorties: Vec::new(),
                reviews: Vec::new(),
            };
            let flown = actions.iter().try_for_each(|action| exporter.add(action)).and_then(|()| exporter.go_home());
            flown.map_err(|why| {
                let error = Error::refused(format_args!("the aircraft {why}"));
                if airframe.start.is_none() && home_m.is_none() && !around.ground.is_empty() {
                    error.with(Remedy::GiveTakeOffPlace)
                } else {
                    error
                }
            })?;
            let mut review = exporter.review();
            review.warnings.extend(warnings);
            let zones = around.zones.all.iter().filter(|zone| zone.region.touches(&bounds)).cloned().collect();
            Ok(ExportedFlights { sorties: exporter.sorties, review, zones })
        })
        .await
    }
}
