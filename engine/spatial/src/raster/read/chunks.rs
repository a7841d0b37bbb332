//! The strips or tiles of one image in a TIFF file, and reading them a band of rows at a time.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    path::Path,
    sync::{Mutex, PoisonError},
};

use rayon::prelude::*;
use tiff::tags::Tag;

use super::{
    compression::{Compression, Shape, not_read},
    tags::Tags,
};
use crate::{cloud::CloudError, raster::grid::MAX_SIDE};

const MAX_CHUNK_BYTES: usize = 256 << 20;
/// A whole row of chunks is in memory at once.
const MAX_ROW_BYTES: usize = 1 << 30;
/// Strips that are not compressed are read in parts of this many rows, however tall they are.
const PLAIN_ROWS: usize = 16;
pub(super) const YCBCR: u64 = 6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Number {
    Unsigned,
    Signed,
    Float,
}

pub(super) struct Image {
    file: Mutex<File>,
    pub(super) size: [usize; 2],
    pub(super) bands: usize,
    pub(super) bits: usize,
    pub(super) number: Number,
    chunk: [usize; 2],
    /// 1 if each chunk has all the bands, and else their number.
    planes: usize,
    /// The offset and the length of each chunk, plane after plane. One with no length has no data.
    places: Vec<(u64, u64)>,
    compression: Compression,
    predictor: u64,
    is_big_endian: bool,
}

/// A chunk's pixels, each made into a `T`.
pub(super) struct Block<T> {
    pub(super) columns: Range<usize>,
    pub(super) rows: Range<usize>,
    /// From one row to the next. A tile at the edge is wider than its columns.
    stride: usize,
    cells: Vec<T>,
}

impl<T> Block<T> {
    /// Some cells of a row, by the image's own numbers.
    pub(super) fn part(&self, row: usize, columns: &Range<usize>) -> &[T] {
        &self.cells[(row - self.rows.start) * self.stride + columns.start - self.columns.start..][..columns.len()]
    }
}

impl Image {
    pub(super) fn new(path: &Path, tags: &Tags) -> Result<Self, CloudError> {
        let count = |tag| tags.integer(tag).map(|number| number.min(u32::MAX.into()) as usize);
        let size = [Tag::ImageWidth, Tag::ImageLength].map(|tag| count(tag).unwrap_or(0));
        if size.iter().any(|side| !(1..=MAX_SIDE as usize).contains(side)) {
            return Err(CloudError::Unsuited(format!(
                "it has {} by {} pixels, and a side may have 1 to {MAX_SIDE}",
                size[0], size[1]
            )));
        }
        let (bands, bits) =
            (count(Tag::SamplesPerPixel).unwrap_or(1).clamp(1, 1024), count(Tag::BitsPerSample).unwrap_or(1));
        let number = match (tags.integer(Tag::SampleFormat).unwrap_or(1), bits) {
            (1, 1 | 2 | 4) if bands == 1 => Number::Unsigned,
            (1 | 4, 8 | 16 | 32) => Number::Unsigned,
            (2, 8 | 16 | 32) => Number::Signed,
            (3, 32 | 64) => Number::Float,
            (format, _) => {
                let kind = ["integers", "integers", "floats"]
                    .get((format as usize).wrapping_sub(1))
                    .unwrap_or(&"complex numbers");
                return Err(not_read(&format!("a kind of number ({bits}-bit {kind})")));
            }
        };
        let tables = Vec::from_iter(tags.integers(Tag::JPEGTables).into_iter().map(|byte| byte as u8));
        let compression = Compression::of(
            tags.integer(Tag::Compression).unwrap_or(1),
            tables,
            tags.integer(Tag::PhotometricInterpretation) == Some(YCBCR),
        )?;
        let (chunk, offsets, lengths) = match count(Tag::TileWidth).zip(count(Tag::TileLength)) {
            Some(tile) => (tile.into(), Tag::TileOffsets, Tag::TileByteCounts),
            None => (
                [size[0], count(Tag::RowsPerStrip).unwrap_or(size[1]).min(size[1])],
                Tag::StripOffsets,
                Tag::StripByteCounts,
            ),
        };
        let mut image = Self {
            file: File::open(path)?.into(),
            size,
            bands,
            bits,
            number,
            chunk,
            planes: if tags.integer(Tag::PlanarConfiguration) == Some(2) { bands } else { 1 },
            places: tags.integers(offsets).into_iter().zip(tags.integers(lengths)).collect(),
            predictor: tags
                .integer(Tag::Predictor)
                .filter(|_| !compression.is_picture() && !matches!(compression, Compression::None))
                .unwrap_or(1),
            compression,
            is_big_endian: tags.is_big_endian,
        };
        if chunk.contains(&0)
            || chunk[0] > MAX_SIDE as usize
            || image.places.len() != image.counts().iter().product::<usize>() * image.planes
        {
            return Err(CloudError::Damaged("its strips or tiles do not fit its size".into()));
        }
        let length = std::fs::metadata(path)?.len();
        if image.places.iter().any(|(offset, bytes)| offset.saturating_add(*bytes) > length) {
            return Err(CloudError::Truncated("some of its pixels are missing".into()));
        }
        if offsets == Tag::StripOffsets && matches!(image.compression, Compression::None) {
            image.split_strips();
        }
        let chunk_bytes = image.row_bytes().max(chunk[0]).saturating_mul(image.chunk[1]).saturating_mul(image.planes);
        if chunk_bytes > MAX_CHUNK_BYTES || chunk_bytes * image.counts()[0] > MAX_ROW_BYTES {
            return Err(not_read("a size of strip or tile (over 256 MiB)"));
        }
        Ok(image)
    }

    fn split_strips(&mut self) {
        let (rows, strips, row_bytes) = (self.chunk[1], self.counts()[1], self.row_bytes() as u64);
        let part = (1..=PLAIN_ROWS.min(rows)).rev().find(|part| rows % part == 0 || strips == 1).unwrap_or(1);
        let starts = (0..self.planes).flat_map(|plane| (0..self.size[1]).step_by(part).map(move |row| (plane, row)));
        let places = starts.map(|(plane, row)| {
            let ((offset, length), skipped) =
                (self.places[plane * strips + row / rows], (row % rows) as u64 * row_bytes);
            // A part that its strip is too short for gets one byte, so that it fails and does not pass for a gap.
            (offset + skipped, length.saturating_sub(skipped).min(part as u64 * row_bytes).max(length.min(1)))
        });
        (self.places, self.chunk[1]) = (places.collect(), part);
    }

    /// How many chunks there are across and down.
    pub(super) fn counts(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk[axis]))
    }

    pub(super) fn is_jpeg(&self) -> bool {
        matches!(self.compression, Compression::Jpeg(..))
    }

    fn row_bytes(&self) -> usize {
        (self.chunk[0] * (self.bands / self.planes) * self.bits).div_ceil(8)
    }

    /// The bytes that a sample takes in what [`Self::blocks`] hands over.
    pub(super) fn sample_bytes(&self) -> usize {
        self.bits.div_ceil(8)
    }

    /// Reads some rows of chunks. `convert` is given the pixels of each, band after band, as little-endian whole bytes.
    pub(super) fn blocks<T: Send>(
        &self,
        rows: Range<usize>,
        convert: impl Fn(&[u8]) -> Vec<T> + Sync,
    ) -> Result<Vec<Block<T>>, CloudError> {
        let [across, down] = self.counts();
        let block = |number: usize| {
            let [columns, rows] = [0, 1].map(|axis| {
                let start = [number % across, number / across][axis] * self.chunk[axis];
                start..(start + self.chunk[axis]).min(self.size[axis])
            });
            let planes = (0..self.planes).map(|plane| self.samples(plane * across * down + number, rows.len()));
            let planes = planes.collect::<Result<Option<Vec<_>>, _>>()?;
            Ok(planes.map(|planes| Block {
                columns,
                rows,
                stride: self.chunk[0],
                cells: convert(&interleaved(planes, self.sample_bytes())),
            }))
        };
        (rows.start * across..rows.end.min(down) * across)
            .into_par_iter()
            .map(block)
            .filter_map(Result::transpose)
            .collect()
    }

    fn samples(&self, chunk: usize, rows: usize) -> Result<Option<Vec<u8>>, CloudError> {
        let (offset, length) = self.places[chunk];
        if length == 0 {
            return Ok(None);
        }
        let mut packed = Vec::with_capacity((length as usize).min(MAX_CHUNK_BYTES));
        {
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset))?;
            (&mut *file).take(length.min(2 * MAX_CHUNK_BYTES as u64)).read_to_end(&mut packed)?;
        }
        let shape = Shape { width: self.chunk[0], rows, row_bytes: self.row_bytes() };
        let unreadable = |cause| CloudError::Damaged(format!("strip or tile {chunk} cannot be read: {cause}"));
        let mut bytes = self.compression.unpack(packed, shape).map_err(unreadable)?;
        bytes.truncate(rows * shape.row_bytes);
        if self.bits < 8 {
            return Ok(Some(
                bytes
                    .chunks(shape.row_bytes)
                    .flat_map(|row| (0..shape.width).map(|column| self.small_sample(row, column)))
                    .collect(),
            ));
        }
        for row in bytes.chunks_mut(shape.row_bytes) {
            self.undo_prediction(row);
        }
        Ok(Some(bytes))
    }

    fn small_sample(&self, row: &[u8], column: usize) -> u8 {
        let bit = column * self.bits;
        row[bit / 8] >> (8 - self.bits - bit % 8) & ((1 << self.bits) - 1)
    }

    /// It also makes the samples little-endian.
    fn undo_prediction(&self, row: &mut [u8]) {
        let (size, bands) = (self.sample_bytes(), self.bands / self.planes);
        if self.predictor == 3 {
            // Floats are split into their bytes, the most significant of all first, before the differences are taken.
            add_up::<1>(row, bands);
            let (split, samples) = (row.to_vec(), row.len() / size);
            for (number, byte) in row.iter_mut().enumerate() {
                *byte = split[(size - 1 - number % size) * samples + number / size];
            }
            return;
        }
        if self.is_big_endian {
            row.chunks_mut(size).for_each(<[u8]>::reverse);
        }
        match (self.predictor, size) {
            (2, 1) => add_up::<1>(row, bands),
            (2, 2) => add_up::<2>(row, bands),
            (2, 4) => add_up::<4>(row, bands),
            (2, _) => add_up::<8>(row, bands),
            _ => {}
        }
    }
}

/// Turns differences from the pixel to the left into values, for little-endian integers of `N` bytes.
fn add_up<const N: usize>(row: &mut [u8], bands: usize) {
    let number = |bytes: [u8; N]| bytes.iter().rev().fold(0u64, |number, byte| number << 8 | u64::from(*byte));
    let samples = row.as_chunks_mut::<N>().0;
    for sample in bands..samples.len() {
        let sum = number(samples[sample]).wrapping_add(number(samples[sample - bands])).to_le_bytes();
        samples[sample].copy_from_slice(&sum[..N]);
    }
}

fn interleaved(mut planes: Vec<Vec<u8>>, sample_bytes: usize) -> Vec<u8> {
    if planes.len() == 1 {
        return planes.swap_remove(0);
    }
    let starts = (0..planes[0].len()).step_by(sample_bytes);
    starts.flat_map(|start| planes.iter().flat_map(move |plane| &plane[start..start + sample_bytes])).copied().collect()
}

/// Keeps the blocks that reach into a band of rows, as that moves down an image.
pub(super) struct Window<'a, T> {
    image: &'a Image,
    pub(super) blocks: Vec<Block<T>>,
    /// The first row of chunks that has not been read.
    next: usize,
}

impl<'a, T: Send> Window<'a, T> {
    pub(super) fn new(image: &'a Image) -> Self {
        Self { image, blocks: Vec::new(), next: 0 }
    }

    pub(super) fn move_to(
        &mut self,
        rows: &Range<usize>,
        convert: impl Fn(&[u8]) -> Vec<T> + Sync,
    ) -> Result<(), CloudError> {
        self.blocks.retain(|block| block.rows.end > rows.start);
        let end = rows.end.div_ceil(self.image.chunk[1]);
        self.blocks.extend(self.image.blocks(std::mem::replace(&mut self.next, end)..end, convert)?);
        Ok(())
    }
}
