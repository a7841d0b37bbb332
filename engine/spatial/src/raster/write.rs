//! Writing a tiled GeoTIFF: colours with alpha, or heights as 32-bit floats.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::Path,
};

use flate2::{Compression, write::ZlibEncoder};
use jiff::Timestamp;
use tiff::{
    TiffResult,
    encoder::{DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard},
    tags::Tag,
};

use super::{Cell, Grid, TILE, Tile, Values};
use crate::{cloud::CloudError, crs::raster_keys, draft};

pub(super) const NO_HEIGHT: f32 = -32768.0;
/// With more cells than this, a file may outgrow the 4 GiB of classic TIFF.
const MOST_CLASSIC_CELLS: u64 = 900_000_000;
const DEFLATE: u16 = 8;
const DIFFERENCES: u16 = 2;

impl<C: Cell> Tile<C> {
    /// Its bytes in a file that [`Grid::write`] makes.
    pub fn for_tiff(&self) -> Result<Vec<u8>, CloudError> {
        let mut bytes = Vec::with_capacity(4 * self.cells.len());
        for row in self.cells.chunks(TILE as usize) {
            let mut left = [0; 4];
            for own in row.iter().map(|cell| cell.tiff_bytes()) {
                bytes.extend(match C::VALUES {
                    Values::Colours => [0, 1, 2, 3].map(|channel| own[channel].wrapping_sub(left[channel])),
                    Values::Heights => u32::from_le_bytes(own).wrapping_sub(u32::from_le_bytes(left)).to_ne_bytes(),
                });
                left = own;
            }
        }
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
        encoder.write_all(&bytes)?;
        Ok(encoder.finish()?)
    }
}

impl Grid {
    /// `tiles` gives those of level 0, row by row, with `None` for one that has no data. If they end early or are all empty,
    /// an older file stays as it was.
    pub fn write<C: Cell>(
        &self,
        path: &Path,
        captured: Option<Timestamp>,
        tiles: impl Iterator<Item = Option<Vec<u8>>>,
    ) -> Result<(), CloudError> {
        let write = || {
            let draft = draft::beside(path)?;
            let mut file = BufWriter::new(draft.reopen()?);
            if u64::from(self.size[0]) * u64::from(self.size[1]) > MOST_CLASSIC_CELLS {
                self.write_as::<C, TiffKindBig>(&mut file, captured, tiles)?;
            } else {
                self.write_as::<C, TiffKindStandard>(&mut file, captured, tiles)?;
            }
            file.flush()?;
            Ok(draft::finish(draft, path)?)
        };
        write().map_err(|error: CloudError| error.in_file(path))
    }

    fn write_as<C: Cell, K: TiffKind>(
        &self,
        file: &mut BufWriter<File>,
        captured: Option<Timestamp>,
        tiles: impl Iterator<Item = Option<Vec<u8>>>,
    ) -> Result<(), CloudError> {
        let failed = |error: tiff::TiffError| CloudError::Unwritable(error.to_string());
        let keys = raster_keys::write(&self.crs, C::VALUES == Values::Heights)?;
        let mut encoder = TiffEncoder::<_, K>::new_generic(file).map_err(failed)?;
        let mut directory = encoder.image_directory().map_err(failed)?;
        let empty = Tile::<C>::unknown().for_tiff()?;
        let (mut offsets, mut lengths, mut has_data) = (Vec::new(), Vec::new(), false);
        for tile in tiles {
            has_data |= tile.is_some();
            let bytes = tile.as_deref().unwrap_or(&empty);
            offsets.push(directory.write_data(bytes).and_then(K::convert_offset).map_err(failed)?);
            lengths.push(bytes.len() as u32);
        }
        if offsets.len() as u32 != self.tiles(0).iter().product::<u32>() {
            return Err(CloudError::Cancelled);
        }
        if !has_data {
            return Err(CloudError::Unwritable("those datasets have nothing in the region".into()));
        }
        let finish = || {
            directory.write_tag(Tag::TileOffsets, K::convert_slice(&offsets))?;
            directory.write_tag(Tag::TileByteCounts, &lengths[..])?;
            directory.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
            if !keys.text.is_empty() {
                directory.write_tag(Tag::GeoAsciiParamsTag, keys.text.as_str())?;
            }
            // The day on which it is written would make an old survey pass for a new one.
            if let Some(time) = captured {
                directory.write_tag(Tag::DateTime, time.strftime("%Y:%m:%d %H:%M:%S+00:00").to_string().as_str())?;
            }
            self.write_layout(&mut directory, C::VALUES)?;
            self.write_position(&mut directory)?;
            directory.finish()
        };
        finish().map_err(failed)
    }

    fn write_layout<W: Write + std::io::Seek, K: TiffKind>(
        &self,
        directory: &mut DirectoryEncoder<'_, W, K>,
        values: Values,
    ) -> TiffResult<()> {
        for (tag, cells) in [
            (Tag::ImageWidth, self.size[0]),
            (Tag::ImageLength, self.size[1]),
            (Tag::TileWidth, TILE),
            (Tag::TileLength, TILE),
        ] {
            directory.write_tag(tag, cells)?;
        }
        let samples: &[(Tag, &[u16])] = match values {
            // RGB, with an alpha that is not multiplied in.
            Values::Colours => &[
                (Tag::SamplesPerPixel, &[4]),
                (Tag::BitsPerSample, &[8; 4]),
                (Tag::PhotometricInterpretation, &[2]),
                (Tag::ExtraSamples, &[2]),
            ],
            // One band of floats.
            Values::Heights => &[
                (Tag::SamplesPerPixel, &[1]),
                (Tag::BitsPerSample, &[32]),
                (Tag::PhotometricInterpretation, &[1]),
                (Tag::SampleFormat, &[3]),
            ],
        };
        for (tag, numbers) in samples {
            directory.write_tag(*tag, *numbers)?;
        }
        if values == Values::Heights {
            directory.write_tag(Tag::GdalNodata, NO_HEIGHT.to_string().as_str())?;
        }
        directory.write_tag(Tag::Compression, DEFLATE)?;
        directory.write_tag(Tag::Predictor, DIFFERENCES)
    }

    fn write_position<W: Write + std::io::Seek, K: TiffKind>(
        &self,
        directory: &mut DirectoryEncoder<'_, W, K>,
    ) -> TiffResult<()> {
        let Self { origin: [x, y], across, down, .. } = *self;
        if across[1] == 0.0 && down[0] == 0.0 && across[0] > 0.0 && down[1] < 0.0 {
            directory.write_tag(Tag::ModelPixelScaleTag, &[across[0], -down[1], 0.0][..])?;
            directory.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, x, y, 0.0][..])
        } else {
            let matrix = [[across[0], down[0], 0.0, x], [across[1], down[1], 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            directory.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())
        }
    }
}
