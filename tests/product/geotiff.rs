//! Making GeoTIFF files for tests, with the `tiff` crate's encoder.

use std::io::{Cursor, Seek, Write};

use muster_spatial::{Crs, LonLat};
use tiff::{
    encoder::{TiffEncoder, TiffValue, colortype},
    tags::Tag,
};

/// Where a file lies, with north up, and what else its tags say.
#[derive(Clone)]
pub(crate) struct GeoTiff {
    /// With 0 it names no system.
    pub(crate) epsg: u16,
    /// With `None` it has no position.
    pub(crate) north_west: Option<[f64; 2]>,
    pub(crate) cell: f64,
    pub(crate) size: [u32; 2],
    pub(crate) vertical_epsg: Option<u16>,
    pub(crate) time: Option<&'static str>,
}

impl GeoTiff {
    /// In UTM zone 33N, above EGM96, with cells of a metre.
    pub(crate) fn of(size: [u32; 2]) -> Self {
        Self {
            epsg: 32633,
            north_west: Some([533_000.0, 6_473_000.0]),
            cell: 1.0,
            size,
            vertical_epsg: Some(5773),
            time: None,
        }
    }

    /// Of a position in cells.
    pub(crate) fn place(&self, [column, row]: [f64; 2]) -> LonLat {
        let [west, north] = self.north_west.unwrap();
        let projector = Crs::from_epsg(self.epsg.into()).unwrap().projector().unwrap();
        projector.lon_lat_from([west + column * self.cell, north - row * self.cell]).unwrap()
    }

    /// The same, as `height` takes it.
    pub(crate) fn at(&self, position: [f64; 2]) -> String {
        let LonLat { lon, lat } = self.place(position);
        format!("{lon},{lat}")
    }

    /// The cells between two positions, as WKT.
    pub(crate) fn region(&self, [left, top]: [f64; 2], [right, bottom]: [f64; 2]) -> String {
        let corners = [[left, top], [left, bottom], [right, bottom], [right, top], [left, top]];
        format!("POLYGON(({}))", corners.map(|corner| self.at(corner).replace(',', " ")).join(","))
    }

    fn cells(&self) -> impl Iterator<Item = [u32; 2]> {
        (0..self.size[1]).flat_map(|row| (0..self.size[0]).map(move |column| [column, row]))
    }

    pub(crate) fn heights(&self, height: impl Fn([u32; 2]) -> f32) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        self.write::<colortype::Gray32Float>(&mut bytes, self.cells().map(height));
        bytes.into_inner()
    }

    pub(crate) fn picture(&self, colour: impl Fn([u32; 2]) -> [u8; 4]) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        Self { vertical_epsg: None, ..self.clone() }
            .write::<colortype::RGBA8>(&mut bytes, self.cells().flat_map(colour));
        bytes.into_inner()
    }

    fn write<C: colortype::ColorType>(&self, file: impl Write + Seek, samples: impl Iterator<Item = C::Inner>)
    where
        [C::Inner]: TiffValue,
    {
        let mut encoder = TiffEncoder::new(file).unwrap();
        let mut image = encoder.new_image::<C>(self.size[0], self.size[1]).unwrap();
        let tags = image.encoder();
        if let Some([west, north]) = self.north_west {
            tags.write_tag(Tag::ModelPixelScaleTag, &[self.cell, self.cell, 0.0][..]).unwrap();
            tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, west, north, 0.0][..]).unwrap();
        }
        let system = [(3072, Some(self.epsg).filter(|code| *code != 0)), (4096, self.vertical_epsg)];
        let keys = Vec::from_iter(system.into_iter().filter_map(|(key, code)| Some([key, 0, 1, code?])));
        tags.write_tag(Tag::GeoKeyDirectoryTag, &[&[[1, 1, 1, keys.len() as u16]], &keys[..]].concat().concat()[..])
            .unwrap();
        if let Some(time) = self.time {
            tags.write_tag(Tag::DateTime, time).unwrap();
        }
        image.write_data(&Vec::from_iter(samples)).unwrap();
    }
}
