//! Reading the Point Cloud Library's PCD: text, binary and compressed.

use std::collections::HashMap;

use super::{
    Format, Reading, damaged,
    fields::{Fields, Kind, Scalar},
    quantise::{self, Rows},
    stream::{Lines, Stream},
};
use crate::cloud::{CloudError, pile::PiledCloud};

pub(super) const FORMAT: Format = Format {
    name: "PCD",
    extensions: &["pcd"],
    has_signature: Some(|head| starts(&head.text)),
    read: |file, head, reading| read(Stream::new(file, &head.bytes, reading), reading),
};

/// Descriptors have up to a few thousand numbers for each point.
const MAX_VALUES: usize = 8192;
/// LZF makes at most 264 bytes of 3.
const MAX_EXPANSION: u64 = 88;

/// A name, its type, and how many values it has.
type Field = (String, Scalar, usize);

fn starts(head: &str) -> bool {
    let keywords = head.split(['\n', '\r']).filter_map(|line| line.split_whitespace().next());
    let keywords = Vec::from_iter(keywords.filter(|word| !word.starts_with('#')).take(16));
    ["fields", "size"].iter().all(|wanted| keywords.iter().any(|word| word.eq_ignore_ascii_case(wanted)))
}

/// Each keyword's values.
struct Header(HashMap<String, Vec<String>>);

impl Header {
    fn read(stream: &mut Stream) -> Result<Self, CloudError> {
        let mut lines = HashMap::new();
        while !lines.contains_key("data") {
            let mut words = stream.header_words()?.into_iter();
            lines.extend(words.next().map(|keyword| (keyword, words.collect())));
        }
        Ok(Self(lines))
    }

    fn word(&self, keyword: &str, at: usize) -> Option<&str> {
        self.0.get(keyword)?.get(at).map(String::as_str)
    }

    fn points(&self) -> Option<u64> {
        let number = |keyword| self.word(keyword, 0)?.parse::<u64>().ok();
        number("points").or_else(|| number("width")?.checked_mul(number("height").unwrap_or(1)))
    }

    fn fields(&self) -> Option<Vec<Field>> {
        let field = |(at, name): (usize, &String)| {
            let kind = match self.word("type", at)? {
                "u" => Kind::Unsigned,
                "i" => Kind::Signed,
                "f" => Kind::Float,
                _ => return None,
            };
            let count = if self.0.contains_key("count") { self.word("count", at)?.parse::<u16>().ok()? } else { 1 };
            Some((name.clone(), Scalar::new(kind, self.word("size", at)?.parse().ok()?)?, count.into()))
        };
        let fields: Vec<Field> = self.0.get("fields")?.iter().enumerate().map(field).collect::<Option<_>>()?;
        (fields.iter().map(|field| field.2).sum::<usize>() <= MAX_VALUES).then_some(fields)
    }
}

fn read(mut stream: Stream, reading: &Reading<'_>) -> Result<PiledCloud, CloudError> {
    let header = Header::read(&mut stream)?;
    let points = header.points().ok_or_else(|| damaged("its header gives no number of points"))?;
    if points == 0 {
        return Err(CloudError::NoPoints);
    }
    let declared = header.fields().ok_or_else(|| damaged("its FIELDS, SIZE, TYPE and COUNT do not fit together"))?;
    let singly = declared.iter().flat_map(|(name, scalar, count)| {
        (0..*count).map(move |number| (if *count == 1 { name.clone() } else { format!("{name}_{number}") }, *scalar))
    });
    let fields = Fields::new(singly.collect(), reading)?;
    let (crs, stride) = (reading.crs(|| Ok(None))?, fields.stride() as u64);
    let binary = |bytes: Vec<u8>| Ok(fields.read_binary(&bytes, false));
    let cloud = match header.word("data", 0) {
        Some("ascii") => {
            let decode = |lines: Lines| {
                let mut rows = Rows::default();
                lines.each(|line| fields.read_words(&Vec::from_iter(line.split_whitespace()), &mut rows)).map(|()| rows)
            };
            quantise::gather(crs, &fields.extras, stream.lines(Some(points)), decode, reading)
        }
        Some("binary") => {
            let parts = fields.blocks(points).map(|(_, count)| {
                let mut bytes = Vec::new();
                stream.append(count * stride, &mut bytes).map(|()| bytes)
            });
            quantise::gather(crs, &fields.extras, parts, binary, reading)
        }
        Some("binary_compressed") => {
            let columns = unpack(&mut stream, points.saturating_mul(stride))?;
            let parts = fields.blocks(points).map(|(first, count)| Ok(first as usize..(first + count) as usize));
            let decode = |range| binary(interleave(&columns, &declared, points as usize, range));
            quantise::gather(crs, &fields.extras, parts, decode, reading)
        }
        _ => Err(stream.fault("DATA must be ascii, binary or binary_compressed")),
    }?;
    stream.check_end(reading)?;
    Ok(cloud)
}

/// The format has one LZF block, so this cannot be done piecemeal.
fn unpack(stream: &mut Stream, expected: u64) -> Result<Vec<u8>, CloudError> {
    let (mut sizes, mut packed) = (Vec::new(), Vec::new());
    stream.append(8, &mut sizes)?;
    let [packed_bytes, plain_bytes] = [0, 1].map(|word| u64::from(u32::from_le_bytes(sizes.as_chunks().0[word])));
    stream.append(packed_bytes, &mut packed)?;
    let sound = plain_bytes == expected && plain_bytes <= packed_bytes * MAX_EXPANSION;
    let plain = sound.then(|| crate::guarded(|| lzf::decompress(&packed, expected as usize)).ok()).flatten();
    plain.filter(|plain| plain.len() as u64 == expected).ok_or_else(|| damaged("its points cannot be decompressed"))
}

/// Compressed data holds one field of all the points, and then the next. This gives some of them point by point.
fn interleave(columns: &[u8], fields: &[Field], points: usize, wanted: std::ops::Range<usize>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for point in wanted {
        let mut column = columns;
        for size in fields.iter().map(|(_, scalar, count)| scalar.size * count) {
            bytes.extend_from_slice(&column[point * size..][..size]);
            column = &column[points * size..];
        }
    }
    bytes
}
