//! A tile's bytes. They are stored for good, so they must never change their meaning.
//!
//! Each starts with a mask: the length of the rest of it as a little-endian `u32`, and then a zstd frame with one bit for
//! each cell, set where there is data. A tile with data everywhere has a length of 0.
//!
//! Colours follow as a JPEG. Heights follow as a zstd frame of variable-length integers: a step in centimetres, and then
//! for each cell with data how many steps it is from what its neighbours to the left and above suggest.

use jpeg_encoder::{ColorType, Encoder, SamplingFactor};
use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions},
};

use super::{Cell, Colour, TILE, Tile};
use crate::{cloud::CloudError, guarded};

const SIDE: usize = TILE as usize;
const CELLS: usize = SIDE * SIDE;
const JPEG_QUALITY: u8 = 90;
const JPEG_BLOCK: usize = 8;
const ZSTD_LEVEL: i32 = 3;
const MAX_INTEGER_BYTES: usize = 5;

fn damaged(cause: impl ToString) -> CloudError {
    CloudError::Damaged(format!("a tile cannot be read: {}", cause.to_string()))
}

fn mask<C: Cell>(tile: &Tile<C>) -> Result<Vec<u8>, CloudError> {
    if tile.cells.iter().fold(true, |all, cell| all & cell.is_known()) {
        return Ok(vec![0; 4]);
    }
    let byte = |cells: &[C]| cells.iter().rev().fold(0, |byte, cell| byte << 1 | u8::from(cell.is_known()));
    let packed = zstd::bulk::compress(&Vec::from_iter(tile.cells.chunks(8).map(byte)), ZSTD_LEVEL)?;
    Ok([&(packed.len() as u32).to_le_bytes()[..], &packed].concat())
}

/// A test of whether a cell has data, and the bytes after the mask.
fn unmask(bytes: &[u8]) -> Result<(impl Fn(usize) -> bool, &[u8]), CloudError> {
    let cut_short = || damaged("it is cut short");
    let (length, rest) = bytes.split_first_chunk().ok_or_else(cut_short)?;
    let (packed, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or_else(cut_short)?;
    let bits = if packed.is_empty() {
        vec![255; CELLS / 8]
    } else {
        zstd::bulk::decompress(packed, CELLS / 8).map_err(damaged)?
    };
    if bits.len() != CELLS / 8 {
        return Err(cut_short());
    }
    Ok((move |cell: usize| bits[cell / 8] >> (cell % 8) & 1 == 1, rest))
}

pub(super) fn encode_colours(tile: &Tile<Colour>) -> Result<Vec<u8>, CloudError> {
    let mut bytes = mask(tile)?;
    let filled = (bytes.len() > 4).then(|| with_gaps_filled(tile));
    let mut encoder = Encoder::new(&mut bytes, JPEG_QUALITY);
    // A jacket of a few pixels must keep its colour.
    encoder.set_sampling_factor(SamplingFactor::R_4_4_4);
    let pixels = filled.as_ref().unwrap_or(&tile.cells).as_flattened();
    encoder.encode(pixels, TILE as u16, TILE as u16, ColorType::Rgba).map_err(std::io::Error::other)?;
    Ok(bytes)
}

/// JPEG would smear black from the cells with no data into their neighbours, so they take their block's mean colour.
fn with_gaps_filled(tile: &Tile<Colour>) -> Vec<Colour> {
    let mut cells = tile.cells.clone();
    let corners =
        (0..SIDE).step_by(JPEG_BLOCK).flat_map(|top| (0..SIDE).step_by(JPEG_BLOCK).map(move |left| top * SIDE + left));
    for corner in corners {
        let block = || (0..JPEG_BLOCK * JPEG_BLOCK).map(|cell| corner + cell / JPEG_BLOCK * SIDE + cell % JPEG_BLOCK);
        let known = || block().map(|cell| tile.cells[cell]).filter(|colour| colour.is_known());
        let count = known().count();
        if (1..JPEG_BLOCK * JPEG_BLOCK).contains(&count) {
            let mean =
                [0, 1, 2, 3].map(|channel| (known().map(|it| usize::from(it[channel])).sum::<usize>() / count) as u8);
            for cell in block().filter(|cell| !tile.cells[*cell].is_known()) {
                cells[cell] = mean;
            }
        }
    }
    cells
}

pub(super) fn decode_colours(bytes: &[u8]) -> Result<Tile<Colour>, CloudError> {
    let (has_data, jpeg) = unmask(bytes)?;
    let options =
        DecoderOptions::default().set_max_width(SIDE).set_max_height(SIDE).jpeg_set_out_colorspace(ColorSpace::RGB);
    let rgb = guarded(|| JpegDecoder::new_with_options(ZCursor::new(jpeg), options).decode()).map_err(damaged)?;
    if rgb.len() != 3 * CELLS {
        return Err(damaged("it has the wrong size"));
    }
    let colour = |(cell, &[red, green, blue]): (usize, &[u8; 3])| {
        if has_data(cell) { [red, green, blue, 255] } else { Colour::UNKNOWN }
    };
    Ok(Tile { cells: rgb.as_chunks().0.iter().enumerate().map(colour).collect() })
}

/// What a cell is expected to be, from those before it. A cell with no data counts as what was expected of it.
fn expected(before: &[i32]) -> i32 {
    let cell = before.len();
    match (cell % SIDE, cell / SIDE) {
        (0, 0) => 0,
        (_, 0) => before[cell - 1],
        (0, _) => before[cell - SIDE],
        _ => before[cell - 1].wrapping_add(before[cell - SIDE]).wrapping_sub(before[cell - SIDE - 1]),
    }
}

fn put_integer(bytes: &mut Vec<u8>, number: i32) {
    let mut rest = (number << 1 ^ number >> 31) as u32;
    while rest >= 0x80 {
        bytes.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes.push(rest as u8);
}

fn take_integer(bytes: &mut impl Iterator<Item = u8>) -> Result<i32, CloudError> {
    let mut number = 0u32;
    for (position, byte) in bytes.take(MAX_INTEGER_BYTES).enumerate() {
        number |= u32::from(byte & 0x7f) << (7 * position);
        if byte < 0x80 {
            return Ok((number >> 1) as i32 ^ -((number & 1) as i32));
        }
    }
    Err(damaged("it is cut short"))
}

pub(super) fn encode_heights(tile: &Tile<f32>) -> Result<Vec<u8>, CloudError> {
    let centimetres =
        || tile.cells.iter().map(|cell| cell.height().map(|metres| (f64::from(metres) * 100.0).round() as i32));
    let divides_all = |step: &i32| centimetres().flatten().all(|height| height % step == 0);
    let step = [100, 25, 10].into_iter().find(divides_all).unwrap_or(1);
    let (mut numbers, mut steps) = (Vec::new(), Vec::with_capacity(CELLS));
    put_integer(&mut numbers, step);
    for height in centimetres() {
        let expected = expected(&steps);
        if let Some(height) = height {
            put_integer(&mut numbers, (height / step).wrapping_sub(expected));
        }
        steps.push(height.map_or(expected, |height| height / step));
    }
    Ok([mask(tile)?, zstd::bulk::compress(&numbers, ZSTD_LEVEL)?].concat())
}

pub(super) fn decode_heights(bytes: &[u8]) -> Result<Tile<f32>, CloudError> {
    let (has_data, packed) = unmask(bytes)?;
    let mut numbers = zstd::bulk::decompress(packed, (CELLS + 1) * MAX_INTEGER_BYTES).map_err(damaged)?.into_iter();
    let step_m = f64::from(take_integer(&mut numbers)?) / 100.0;
    let mut steps = Vec::with_capacity(CELLS);
    for cell in 0..CELLS {
        let difference = if has_data(cell) { take_integer(&mut numbers)? } else { 0 };
        steps.push(expected(&steps).wrapping_add(difference));
    }
    let height =
        |(cell, steps): (usize, i32)| if has_data(cell) { (f64::from(steps) * step_m) as f32 } else { f32::UNKNOWN };
    Ok(Tile { cells: steps.into_iter().enumerate().map(height).collect() })
}
