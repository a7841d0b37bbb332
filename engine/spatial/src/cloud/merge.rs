//! The one system, datum and layout that several clouds get in a file, and moving points into them.

use super::{
    CloudError, ExportPart, Schema, place,
    schema::{ColourDepth, Vlr},
};
use crate::{Crs, Datum, Projector, geoid::Geoid, text::listed};

pub(super) struct Merged {
    pub(super) schema: Schema,
    /// What known heights are converted to.
    pub(super) datum: Datum,
    pub(super) warnings: Vec<String>,
    /// About attributes that only LAS would hold.
    pub(super) las_warnings: Vec<String>,
}

/// The first cloud's schema, changed only as far as it must be to hold all the points.
pub(super) fn merged(parts: &[ExportPart<'_>], crs: Option<&Crs>) -> Result<Merged, CloudError> {
    let first = &parts.first().ok_or(CloudError::NoPoints)?.index.schema;
    let mut merged =
        Merged { schema: first.clone(), datum: Datum::Unknown, warnings: Vec::new(), las_warnings: Vec::new() };
    if let Some(crs) = crs.filter(|crs| !crs.agrees_with(&first.crs) || crs.datum() != Datum::Unknown) {
        merged.schema.crs = crs.clone();
    }
    merged.choose_datum(parts);
    if merged.schema.crs != first.crs {
        merged.schema.vlrs.retain(|vlr| !vlr.is_crs());
    }
    merged.choose_layout(parts);
    merged.choose_kind_of_time(parts);
    merged.choose_grid(parts, first)?;
    Ok(merged)
}

fn names(parts: &[ExportPart<'_>], test: impl Fn(&Schema) -> bool) -> Option<String> {
    let names = Vec::from_iter(parts.iter().filter(|part| test(&part.index.schema)).map(|part| part.name));
    (!names.is_empty()).then(|| listed(names))
}

impl Merged {
    /// That of the file's system, or else of the first cloud that has one.
    fn choose_datum(&mut self, parts: &[ExportPart<'_>]) {
        let own = self.schema.crs.clone();
        let systems = || parts.iter().map(|part| &part.index.schema.crs);
        let known = std::iter::once(&own).chain(systems()).find(|crs| crs.datum() != Datum::Unknown);
        self.datum = known.map_or(Datum::Unknown, Crs::datum);
        let Some(unknown) = names(parts, |schema| schema.crs.datum() == Datum::Unknown) else {
            if let Some(name) = known.and_then(Crs::height_datum).filter(|_| own.datum() == Datum::Unknown) {
                self.schema.crs = own.clone().with_height_datum(name);
            }
            return;
        };
        self.schema.crs = own.clone().with_datum(Datum::Unknown);
        let left = format!(
            "the heights of {unknown} have no known datum, so they are left as they are, and the file names none"
        );
        // Clouds in one system with no datum are most often tiles of one survey.
        let first = &parts[0].index.schema.crs;
        let is_lined_up = parts.iter().all(|part| part.anchor == parts[0].anchor);
        if !is_lined_up && systems().any(|crs| crs.datum() != Datum::Unknown || !crs.agrees_with(first)) {
            self.warnings.push(format!(
                "{left}. The clouds may lie tens of metres apart: align them, or import again with a height datum"
            ));
        } else if known.is_some() {
            self.warnings.push(format!("{left}. To convert them, import again with a height datum"));
        }
    }

    fn choose_layout(&mut self, parts: &[ExportPart<'_>]) {
        let schemas = || parts.iter().map(|part| &part.index.schema);
        let layout = |schema: &Schema| {
            let extras = schema.vlrs.iter().filter(|vlr| vlr.describes_extra_bytes() && schema.extra_bytes() > 0);
            // The type and the name of each. Their ranges differ from file to file.
            let fields =
                extras.flat_map(|vlr| vlr.data.chunks_exact(192)).map(|field| (field[2], field[4..36].to_vec()));
            (schema.format, schema.record_bytes, Vec::from_iter(fields))
        };
        if schemas().any(|schema| layout(schema) != layout(&self.schema)) {
            let infrared = schemas().any(|schema| matches!(schema.format, 8 | 10));
            let extended = schemas().any(Schema::is_extended);
            self.schema.set_format(if infrared {
                8
            } else if extended {
                7
            } else {
                3
            });
            // The other records describe extra bytes and waveforms, which a common layout has no room for.
            self.schema.vlrs.retain(Vlr::is_crs);
            if let Some(names) =
                names(parts, |schema| schema.extra_bytes() > 0 || matches!(schema.format, 4 | 5 | 9 | 10))
            {
                self.las_warnings
                    .push(format!("left out: the extra fields of {names}, since the clouds' point formats differ"));
            }
        }
        let depths = [ColourDepth::Bits16, ColourDepth::Bits8];
        self.schema.colour = depths
            .into_iter()
            .find(|depth| schemas().any(|schema| schema.colour == *depth))
            .unwrap_or(ColourDepth::None);
    }

    /// A file has one kind. Seconds of the week do not say which week, so they cannot become standard time.
    fn choose_kind_of_time(&mut self, parts: &[ExportPart<'_>]) {
        let of_kind =
            |standard| names(parts, |schema| schema.gps_time_at().is_some() && schema.standard_time == standard);
        match (of_kind(true), of_kind(false)) {
            (Some(standard), Some(weekly)) => {
                self.schema.standard_time = false;
                self.las_warnings.push(format!(
                    "the GPS times of {weekly} are seconds of the week, so those of {standard} are written so too, and lose their date"
                ));
            }
            (None, None) => {}
            (standard, _) => self.schema.standard_time = standard.is_some(),
        }
    }

    /// The finest steps that any cloud has, and an offset from which they reach every point.
    fn choose_grid(&mut self, parts: &[ExportPart<'_>], first: &Schema) -> Result<(), CloudError> {
        let merged = &mut self.schema;
        let fine = if merged.crs.projector()?.is_in_degrees() { [1e-8, 1e-8, 1e-3] } else { [1e-3; 3] };
        let (mut low, mut high, mut scale) = ([f64::MAX; 3], [f64::MIN; 3], [f64::MAX; 3]);
        for part in parts {
            let schema = &part.index.schema;
            let mut mover = Mover::new(&schema.crs, &merged.crs, self.datum)?;
            let corners = mover.corners(part).ok_or_else(|| {
                CloudError::Unwritable(format!(
                    "the points lie outside {}; choose another coordinate system",
                    merged.crs.name()
                ))
            })?;
            let in_place = schema.crs.agrees_with(&merged.crs);
            for axis in 0..3 {
                low[axis] = corners.iter().map(|corner| corner[axis]).fold(low[axis], f64::min);
                high[axis] = corners.iter().map(|corner| corner[axis]).fold(high[axis], f64::max);
                let steps_apart = (schema.offset[axis] - first.offset[axis]) / schema.scale[axis];
                let on_grid = in_place && (steps_apart - steps_apart.round()).abs() < 1e-3;
                let own = if in_place { schema.scale[axis] } else { f64::MAX };
                scale[axis] = scale[axis].min(if on_grid { own } else { own.min(fine[axis]) });
            }
        }
        for axis in 0..3 {
            let fits = |offset: f64, scale: f64| {
                (low[axis] - offset).abs().max((high[axis] - offset).abs()) / scale < f64::from(i32::MAX)
            };
            if !fits(merged.offset[axis], scale[axis]) || !merged.crs.agrees_with(&first.crs) {
                let steps = ((low[axis] + high[axis]) / 2.0 - merged.offset[axis]) / scale[axis];
                merged.offset[axis] += steps.round() * scale[axis];
            }
            let mut coarser = std::iter::successors(Some(scale[axis]), |scale| Some(scale * 10.0)).take(20);
            merged.scale[axis] = coarser.find(|&scale| fits(merged.offset[axis], scale)).unwrap_or(scale[axis]);
        }
        Ok(())
    }
}

/// Takes positions from one system and datum to another.
pub(super) struct Mover {
    from: Projector,
    to: Projector,
    reprojects: bool,
    /// The lengths of the two systems' units of height.
    z_units_m: [f64; 2],
    /// 1 if the height of sea level above the ellipsoid is added, -1 if it is taken off, and otherwise 0.
    geoid_sign: f64,
    geoid: Geoid,
}

impl Mover {
    pub(super) fn new(from: &Crs, to: &Crs, datum: Datum) -> Result<Self, CloudError> {
        let geoid_sign = match (from.datum(), datum) {
            (Datum::SeaLevel, Datum::Ellipsoid) => 1.0,
            (Datum::Ellipsoid, Datum::SeaLevel) => -1.0,
            _ => 0.0,
        };
        Ok(Self {
            from: from.projector()?,
            to: to.projector()?,
            reprojects: !from.agrees_with(to),
            z_units_m: [from, to].map(Crs::metres_per_z_unit),
            geoid_sign,
            geoid: Geoid::default(),
        })
    }

    pub(super) fn moves(&self) -> bool {
        self.reprojects || self.geoid_sign != 0.0
    }

    /// `None` where either system has no meaning.
    pub(super) fn moved(&mut self, [x, y, z]: [f64; 3]) -> Option<[f64; 3]> {
        if !self.moves() {
            return Some([x, y, z]);
        }
        let place = self.from.lon_lat_from([x, y])?;
        let [x, y] = if self.reprojects { self.to.source_from(place)? } else { [x, y] };
        let rise_m = if self.geoid_sign == 0.0 { 0.0 } else { self.geoid_sign * self.geoid.above_ellipsoid_m(place) };
        Some([x, y, (z * self.z_units_m[0] + rise_m) / self.z_units_m[1]])
    }

    /// Where the corners of a cloud go. If its strays cannot be moved, it is those of the rest.
    fn corners(&mut self, part: &ExportPart<'_>) -> Option<Vec<[f64; 3]>> {
        let (schema, extent) = (&part.index.schema, part.index.extent);
        let all =
            (0..8).map(|corner| self.moved(schema.scaled([0, 1, 2].map(|axis| extent[corner >> axis & 1][axis]))));
        let all = all.collect::<Option<Vec<_>>>();
        all.filter(|_| !self.moves() || place::bounds_of(schema, &self.from, extent).is_ok()).or_else(|| {
            let (places, heights) = (part.bounds?.corners(), extent.map(|corner| schema.scaled(corner)[2]));
            let corner = |corner: usize| {
                let [x, y] = self.from.source_from(places[corner / 2])?;
                self.moved([x, y, heights[corner % 2]])
            };
            (0..8).map(corner).collect()
        })
    }
}
