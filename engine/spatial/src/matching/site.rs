//! The box in which two scans meet, with metres that are the same for both.

use glam::{DVec2, DVec3};

use crate::{Bounds, Crs, Datum, LocalFrame, LonLat, Projector, cloud::CloudError, frame::lon_near, geoid::Geoid};

pub(super) enum Map {
    Local(LocalFrame),
    /// A system in metres, less an origin.
    Projected(Box<Projector>, DVec2),
}

/// Its positions are metres from its middle, and a height: above sea level, or as stored where the datum is unknown.
pub(super) struct Site {
    pub(super) bounds: Bounds,
    /// It reaches this far to each side of the middle.
    pub(super) half: DVec2,
    map: Map,
}

/// Three by three pairs of numbers from -1 to 1, row by row.
fn lattice() -> [DVec2; 9] {
    std::array::from_fn(|number| DVec2::new((number % 3) as f64, (number / 3) as f64) - 1.0)
}

/// The factors of 1, t and t² that give these values at -1, 0 and 1.
fn parabola([a, b, c]: [DVec3; 3]) -> [DVec3; 3] {
    [b, (c - a) / 2.0, (a + c) / 2.0 - b]
}

impl Site {
    /// With east and north as its axes.
    pub(super) fn local(bounds: Bounds) -> Self {
        let frame = LocalFrame::at(bounds.centre());
        Self { bounds, half: frame.local_from(bounds.corners()[2]).into(), map: Map::Local(frame) }
    }

    pub(super) fn new(map: Map, half: DVec2) -> Option<Self> {
        let mut site = Self { bounds: [0.0; 4].into(), half, map };
        let places = lattice().map(|at| site.place(at * half));
        site.bounds = Bounds::around(places.into_iter().collect::<Option<Vec<_>>>()?)?;
        Some(site)
    }

    pub(super) fn flat(&self, place: LonLat) -> Option<DVec2> {
        match &self.map {
            Map::Local(frame) => Some(frame.local_from(place).into()),
            Map::Projected(projector, origin) => Some(DVec2::from(projector.source_from(place)?) - *origin),
        }
    }

    pub(super) fn place(&self, at: DVec2) -> Option<LonLat> {
        match &self.map {
            Map::Local(frame) => Some(frame.lon_lat_from(at.into())),
            Map::Projected(projector, origin) => projector.lon_lat_from((at + *origin).into()),
        }
    }

    pub(super) fn area_m2(&self) -> f64 {
        4.0 * self.half.x * self.half.y
    }

    pub(super) fn flattener(&self, crs: &Crs) -> Result<Flattener, CloudError> {
        let (projector, mut geoid) = (crs.projector()?, Geoid::default());
        let mut make = || {
            let middle = projector.source_from(self.bounds.centre())?;
            let near_lon = projector.is_in_degrees().then_some(middle[0]);
            let (mut low, mut high) = (DVec2::MAX, DVec2::MIN);
            for at in lattice() {
                let [x, y] = projector.source_from(self.place(at * self.half * 1.01)?)?;
                let own = DVec2::new(near_lon.map_or(x, |near| lon_near(x, near)), y);
                (low, high) = (low.min(own), high.max(own));
            }
            let (middle, reach) = ((low + high) / 2.0, (high - low) / 2.0);
            let mut nodes = [DVec3::ZERO; 9];
            for (node, at) in nodes.iter_mut().zip(lattice()) {
                let own = middle + at * reach;
                let place = projector.lon_lat_from([near_lon.map_or(own.x, |_| lon_near(own.x, 0.0)), own.y])?;
                let sea_level = if crs.datum() == Datum::Ellipsoid { geoid.above_ellipsoid_m(place) } else { 0.0 };
                *node = self.flat(place)?.extend(-sea_level);
            }
            let rows = [0, 3, 6].map(|first| parabola([0, 1, 2].map(|column| nodes[first + column])));
            let terms = [0, 1, 2].map(|power| parabola(rows.map(|row| row[power])));
            Some(Flattener {
                middle,
                per_reach: reach.recip(),
                near_lon,
                terms,
                z_unit_m: crs.metres_per_z_unit(),
                half: self.half,
            })
        };
        make().ok_or_else(|| CloudError::misplaced(crs))
    }
}

/// Takes a cloud's own coordinates into a site. It interpolates between nine projected places with parabolas, which is true to
/// a millimetre over 10 km.
pub(super) struct Flattener {
    /// Of the box around the site, in the cloud's system.
    middle: DVec2,
    per_reach: DVec2,
    /// Set if that system is in degrees.
    near_lon: Option<f64>,
    /// By the power of x, and then of y.
    terms: [[DVec3; 3]; 3],
    z_unit_m: f64,
    half: DVec2,
}

impl Flattener {
    /// `None` outside the site.
    #[inline]
    pub(super) fn position(&self, [x, y, z]: [f64; 3]) -> Option<DVec3> {
        let at = (DVec2::new(self.near_lon.map_or(x, |near| lon_near(x, near)), y) - self.middle) * self.per_reach;
        if at.abs().max_element() > 1.0 {
            return None;
        }
        let along_y = |[a, b, c]: &[DVec3; 3]| *a + (*b + *c * at.y) * at.y;
        let [a, b, c] = &self.terms;
        let position = along_y(a) + (along_y(b) + along_y(c) * at.x) * at.x + DVec3::Z * (z * self.z_unit_m);
        position.truncate().abs().cmplt(self.half).all().then_some(position)
    }
}
