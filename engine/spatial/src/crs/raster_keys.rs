//! A raster's GeoTIFF keys. Beside what LAS uses, they can hold text, which names a system or a datum that has no code.

use super::{
    Crs, CrsError, Datum,
    geotiff::{
        self, GEOGRAPHIC_CODE, MODEL_GEOGRAPHIC, MODEL_PROJECTED, MODEL_TYPE, PROJECTED_CODE, UNITS, USER_DEFINED,
        VERTICAL_CODE, VERTICAL_UNIT,
    },
};

const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const PROJECTED_NAME: u16 = 3073;
const VERTICAL_NAME: u16 = 4097;
/// Where a key's text is.
const IN_TEXT: u16 = 34737;
/// ArcGIS puts well-known text after this, and GDAL reads it.
const WKT_MARK: &str = "ESRI PE String = ";
/// As a system of heights, this code stands for the WGS84 ellipsoid.
const ELLIPSOID_CODE: u16 = 4979;

#[derive(Default)]
pub(crate) struct RasterKeys {
    pub(crate) directory: Vec<u16>,
    pub(crate) numbers: Vec<f64>,
    /// ASCII.
    pub(crate) text: String,
}

impl RasterKeys {
    fn entry(&self, id: u16) -> Option<[u16; 3]> {
        self.directory
            .as_chunks()
            .0
            .iter()
            .skip(1)
            .find_map(|&[key, place, count, value]| (key == id).then_some([place, count, value]))
    }

    fn text_of(&self, id: u16) -> Option<&str> {
        let [IN_TEXT, count, first] = self.entry(id)? else { return None };
        Some(self.text.get(first.into()..usize::from(first) + usize::from(count))?.trim_end_matches('|'))
    }

    fn directory_bytes(&self) -> Vec<u8> {
        self.directory.iter().flat_map(|number| number.to_le_bytes()).collect()
    }

    /// Whether the tags place the middles of cells, and not their corners.
    pub(crate) fn places_middles(&self) -> bool {
        self.entry(RASTER_TYPE).is_some_and(|[_, _, kind]| kind == PIXEL_IS_POINT)
    }

    pub(crate) fn has_unit_of_heights(&self) -> bool {
        self.entry(VERTICAL_UNIT).is_some()
    }

    /// `None` if they name no system.
    pub(crate) fn crs(&self) -> Result<Option<Crs>, CrsError> {
        let numbers = Vec::from_iter(self.numbers.iter().flat_map(|number| number.to_le_bytes()));
        let is_coded = self.entry(PROJECTED_CODE).is_some_and(|[_, _, code]| code != USER_DEFINED && code != 0);
        let wkt = self.text.split('|').find_map(|text| Some(text.split_once(WKT_MARK)?.1)).filter(|_| !is_coded);
        let crs = match wkt.map(Crs::from_wkt) {
            Some(Ok(crs)) => Some(crs),
            unusable => match geotiff::read(&self.directory_bytes(), &numbers)? {
                None => unusable.transpose()?,
                crs => crs,
            },
        };
        Ok(crs.map(|crs| self.with_heights(crs)))
    }

    pub(crate) fn with_heights(&self, crs: Crs) -> Crs {
        let crs = geotiff::with_heights(crs, &self.directory_bytes());
        let name =
            self.text_of(VERTICAL_NAME).and_then(|text| text.trim_start_matches("VCS Name = ").split('|').next());
        match name.filter(|_| crs.height_datum.is_none()) {
            Some(name) => crs.with_height_datum(name),
            None => crs,
        }
    }

    fn add(&mut self, id: u16, code: u16) {
        self.directory.extend([id, 0, 1, code]);
    }

    fn add_text(&mut self, id: u16, text: &str) {
        let text = text.replace(|letter: char| !letter.is_ascii() || letter.is_control() || letter == '|', " ") + "|";
        self.directory.extend([id, IN_TEXT, text.len() as u16, self.text.len() as u16]);
        self.text += &text;
    }
}

/// The keys for a system, in GeoTIFF 1.1.
pub(crate) fn write(crs: &Crs, has_heights: bool) -> Result<RasterKeys, CrsError> {
    let mut keys = RasterKeys { directory: vec![1, 1, 1, 0], ..RasterKeys::default() };
    let (model, key) = if crs.projector()?.is_in_degrees() {
        (MODEL_GEOGRAPHIC, GEOGRAPHIC_CODE)
    } else {
        (MODEL_PROJECTED, PROJECTED_CODE)
    };
    keys.add(MODEL_TYPE, crs.horizontal_epsg().map_or(USER_DEFINED, |_| model));
    keys.add(RASTER_TYPE, PIXEL_IS_AREA);
    match (crs.horizontal_epsg(), crs.horizontal_wkt()) {
        (Some(code), _) => keys.add(key, code),
        (None, wkt) if (1..30_000).contains(&wkt.len()) => keys.add_text(PROJECTED_NAME, &format!("{WKT_MARK}{wkt}")),
        _ => return Err(super::unusable(&crs.name, "a GeoTIFF cannot name it; choose another")),
    }
    if has_heights {
        match (crs.datum(), crs.vertical_epsg()) {
            (Datum::Unknown, _) => {}
            (Datum::Ellipsoid, _) => keys.add(VERTICAL_CODE, ELLIPSOID_CODE),
            (Datum::SeaLevel, Some(code)) => keys.add(VERTICAL_CODE, code),
            (Datum::SeaLevel, None) => {
                keys.add(VERTICAL_CODE, USER_DEFINED);
                keys.add_text(VERTICAL_NAME, &format!("{:.200}", crs.name_of_heights()));
            }
        }
        if let Some((code, _)) = UNITS.iter().find(|(_, metres)| (metres - crs.metres_per_z_unit).abs() < 1e-9) {
            keys.add(VERTICAL_UNIT, *code);
        }
    }
    keys.directory[3] = (keys.directory.len() / 4 - 1) as u16;
    Ok(keys)
}
