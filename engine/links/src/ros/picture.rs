//! Camera frames, from `Image` and `CompressedImage`.

use image::{
    ExtendedColorType, ImageDecoder,
    codecs::jpeg::{JpegDecoder, JpegEncoder},
};
use muster_data::sensors::CameraFrame;

use super::{Parsed, cdr::Cdr, messages::Header};

const JPEG_QUALITY: u8 = 90;
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";
/// What `compressedDepth` puts before its PNG.
const DEPTH_HEADER_BYTES: usize = 12;

pub(super) struct Picture {
    pub(super) topic: String,
    /// Its `file` is filled in when it joins a recording.
    pub(super) frame: CameraFrame,
    pub(super) bytes: Vec<u8>,
}

impl Picture {
    /// A camera is known by its frame, which its pictures and its `CameraInfo` have in common.
    fn new(header: Header, [width, height, step]: [u32; 3], encoding: String, compression: &str, bytes: &[u8]) -> Self {
        let Header { topic, time: timestamp, frame } = header;
        let (sensor, compression, file) = (frame.clone(), compression.into(), String::new());
        let frame = CameraFrame { timestamp, sensor, frame, width, height, encoding, step, compression, file };
        Self { topic, frame, bytes: bytes.to_vec() }
    }

    pub(super) fn read_raw(header: Header, cdr: &mut Cdr) -> Parsed<Self> {
        let ([height, width], encoding, _big_endian) = (cdr.array(Cdr::u32)?, cdr.text()?, cdr.u8()?);
        let (step, data) = (cdr.u32()?, cdr.bytes()?);
        if height == 0 || width == 0 || step < width || u64::from(step) * u64::from(height) > data.len() as u64 {
            return Err("its pixels do not fill its width and height".into());
        }
        Ok(Self::new(header, [width, height, step], encoding, "raw", data))
    }

    /// The `format` that it claims is often wrong, so the bytes decide.
    pub(super) fn read_compressed(header: Header, cdr: &mut Cdr) -> Parsed<Self> {
        let (_format, data) = (cdr.text()?, cdr.bytes()?);
        let png = [0, DEPTH_HEADER_BYTES]
            .into_iter()
            .find_map(|skip| data.get(skip..)?.strip_prefix(PNG_START)?.first_chunk());
        if let Some(&[w0, w1, w2, w3, h0, h1, h2, h3, bits, colour]) = png {
            let [width, height] = [[w0, w1, w2, w3], [h0, h1, h2, h3]].map(u32::from_be_bytes);
            let encoding = format!("{}{bits}", if colour & 2 == 0 { "mono" } else { "rgb" });
            let start = if data.starts_with(PNG_START) { 0 } else { DEPTH_HEADER_BYTES };
            return Ok(Self::new(header, [width, height, 0], encoding, "png", &data[start..]));
        }
        let jpeg = JpegDecoder::new(std::io::Cursor::new(data)).map_err(|_| "it is neither JPEG nor PNG")?;
        let ((width, height), coloured) = (jpeg.dimensions(), jpeg.color_type().has_color());
        let (encoding, step) = if coloured { ("rgb8", 3 * width) } else { ("mono8", width) };
        Ok(Self::new(header, [width, height, step], encoding.into(), "jpeg", data))
    }

    /// Plain 8-bit pixels become a JPEG, which the station can show. Depth, Bayer and the like stay as they are.
    pub(super) fn compress(&mut self) {
        let (pixel_bytes, channels): (usize, &[usize]) = match self.frame.encoding.as_str() {
            _ if self.frame.compression != "raw" => return,
            "mono8" => (1, &[0]),
            "rgb8" => (3, &[0, 1, 2]),
            "bgr8" => (3, &[2, 1, 0]),
            "rgba8" => (4, &[0, 1, 2]),
            "bgra8" => (4, &[2, 1, 0]),
            _ => return,
        };
        let CameraFrame { width, height, step, .. } = self.frame;
        let rows = self.bytes.chunks_exact(step as usize).take(height as usize);
        let pixels = rows.flat_map(|row| row.chunks_exact(pixel_bytes).take(width as usize));
        let packed = Vec::from_iter(pixels.flat_map(|pixel| channels.iter().map(|channel| pixel[*channel])));
        let (colour, encoding) =
            if channels.len() == 1 { (ExtendedColorType::L8, "mono8") } else { (ExtendedColorType::Rgb8, "rgb8") };
        let (whole, mut jpeg) =
            (packed.len() as u64 == u64::from(width) * u64::from(height) * channels.len() as u64, Vec::new());
        if whole
            && JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY).encode(&packed, width, height, colour).is_ok()
        {
            (self.frame.encoding, self.frame.compression) = (encoding.into(), "jpeg".into());
            (self.frame.step, self.bytes) = (width * channels.len() as u32, jpeg);
        }
    }
}
