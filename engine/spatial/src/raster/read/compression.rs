//! Unpacking one strip or tile of a TIFF file.

use std::io::{Cursor, Read};

use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions},
};

use crate::{cloud::CloudError, guarded};

pub(super) fn not_read(what: &str) -> CloudError {
    CloudError::Unsuited(format!(
        "it has {what} that is not read; save it again in deflated tiles, with colours of 8 or 16 bits or heights of 16 or 32"
    ))
}

pub(super) enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    /// With the tables that all chunks share, and whether they are stored as YCbCr.
    Jpeg(Vec<u8>, bool),
    WebP,
}

/// What one chunk must unpack to.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) width: usize,
    pub(super) rows: usize,
    pub(super) row_bytes: usize,
}

impl Compression {
    pub(super) fn of(code: u64, jpeg_tables: Vec<u8>, is_ycbcr: bool) -> Result<Self, CloudError> {
        let name = match code {
            7 => return Ok(Self::Jpeg(jpeg_tables, is_ycbcr)),
            _ if is_ycbcr && code != 6 => return Err(not_read("YCbCr colours outside JPEG, an encoding")),
            1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            50000 => return Ok(Self::Zstd),
            50001 => return Ok(Self::WebP),
            2..=4 => "CCITT fax".into(),
            6 => "old-style JPEG".into(),
            33003 | 33005 | 34712 => "JPEG 2000".into(),
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            50002 | 52546 => "JPEG XL".into(),
            _ => format!("number {code}"),
        };
        Err(not_read(&format!("a compression ({name})")))
    }

    pub(super) fn is_picture(&self) -> bool {
        matches!(self, Self::Jpeg(..) | Self::WebP)
    }

    /// At least `shape.rows` rows.
    pub(super) fn unpack(&self, packed: Vec<u8>, shape: Shape) -> Result<Vec<u8>, String> {
        let length = shape.rows * shape.row_bytes;
        let read = |source: &mut dyn Read| {
            let mut bytes = vec![0; length];
            source.read_exact(&mut bytes).map(|()| bytes).map_err(|error| error.to_string())
        };
        let bytes = guarded(|| match self {
            Self::None => Ok(packed),
            Self::Lzw => lzw(&packed, length),
            Self::Deflate => read(&mut flate2::bufread::ZlibDecoder::new(&packed[..])),
            Self::PackBits => Ok(pack_bits(&packed, length)),
            Self::Zstd => read(&mut zstd::Decoder::with_buffer(&packed[..]).map_err(|error| error.to_string())?),
            Self::Jpeg(tables, is_ycbcr) => jpeg(tables, *is_ycbcr, &packed, shape),
            Self::WebP => webp(&packed, shape),
        })?;
        if bytes.len() < length { Err("it holds too few pixels".into()) } else { Ok(bytes) }
    }
}

fn lzw(mut packed: &[u8], length: usize) -> Result<Vec<u8>, String> {
    let mut decoder = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8)
        .with_yield_on_full_buffer(true)
        .build();
    let (mut bytes, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(packed, &mut bytes[filled..]);
        (packed, filled) = (&packed[step.consumed_in..], filled + step.consumed_out);
        step.status.map_err(|error| error.to_string())?;
        if step.consumed_in + step.consumed_out == 0 {
            break;
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

fn pack_bits(packed: &[u8], length: usize) -> Vec<u8> {
    let (mut source, mut bytes) = (packed.iter().copied(), Vec::new());
    while let Some(header) = source.next().filter(|_| bytes.len() < length) {
        match header {
            0..128 => bytes.extend(source.by_ref().take(usize::from(header) + 1)),
            128 => {}
            _ => bytes.extend(source.next().into_iter().cycle().take(257 - usize::from(header))),
        }
    }
    bytes
}

/// Whether a picture is as wide as its chunk, and not much taller. The last chunk may be padded.
fn check_size([width, height]: [usize; 2], shape: Shape) -> Result<(), String> {
    (width == shape.width && height <= shape.rows.max(width).max(4096))
        .then_some(())
        .ok_or("it has the wrong size".into())
}

fn jpeg(tables: &[u8], is_ycbcr: bool, packed: &[u8], shape: Shape) -> Result<Vec<u8>, String> {
    // The tables are a JPEG of their own, so their end and the chunk's start are cut off.
    let whole = match (tables.split_last_chunk::<2>(), packed.split_first_chunk::<2>()) {
        (Some((tables, _)), Some((_, rest))) => [tables, rest].concat(),
        _ => packed.to_vec(),
    };
    let options = DecoderOptions::default().set_max_width(u16::MAX.into()).set_max_height(u16::MAX.into());
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(whole), options);
    decoder.decode_headers().map_err(|error| error.to_string())?;
    check_size(decoder.dimensions().unwrap_or_default().into(), shape)?;
    let wanted = if is_ycbcr { Some(ColorSpace::RGB) } else { decoder.input_colorspace() };
    let wanted = wanted
        .filter(|space| space.num_components() * shape.width == shape.row_bytes)
        .ok_or("it has the wrong number of bands")?;
    decoder.set_options(options.jpeg_set_out_colorspace(wanted));
    decoder.decode().map_err(|error| error.to_string())
}

fn webp(packed: &[u8], shape: Shape) -> Result<Vec<u8>, String> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(packed)).map_err(|error| error.to_string())?;
    check_size(<[u32; 2]>::from(decoder.dimensions()).map(|pixels| pixels as usize), shape)?;
    let mut bytes = vec![0; decoder.output_buffer_size().unwrap_or(0)];
    decoder.read_image(&mut bytes).map_err(|error| error.to_string())?;
    // A chunk that is opaque all over is stored with no alpha.
    match (decoder.has_alpha(), shape.row_bytes / shape.width) {
        (false, 3) | (true, 4) => Ok(bytes),
        (false, 4) => Ok(bytes.as_chunks().0.iter().flat_map(|&[red, green, blue]| [red, green, blue, 255]).collect()),
        _ => Err("it has the wrong number of bands".into()),
    }
}
