//! Reading the vertices of a PLY file, as text or in either byte order. Faces are left out.

use super::{
    Format, Reading,
    fields::{Fields, Kind, Scalar},
    quantise::{self, Rows},
    stream::{Lines, Stream},
};
use crate::{
    Crs, Datum,
    cloud::{CloudError, Placement, pile::PiledCloud},
};

pub(super) const FORMAT: Format = Format {
    name: "PLY",
    extensions: &["ply"],
    has_signature: Some(|head| starts(&head.text)),
    read: |file, head, reading| read(Stream::new(file, &head.bytes, reading), reading),
};

struct Property {
    name: String,
    scalar: Scalar,
    /// For a list, the type of its length.
    length: Option<Scalar>,
}

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

#[derive(Default)]
struct Header {
    /// `None` for text.
    big_endian: Option<bool>,
    elements: Vec<Element>,
    crs: Option<Crs>,
    /// Their datum, and the length of their unit.
    heights: Option<(Datum, f64)>,
}

fn starts(head: &str) -> bool {
    head.trim_start().split(['\n', '\r']).next().is_some_and(|line| line.trim().eq_ignore_ascii_case("ply"))
}

fn scalar(name: &str) -> Result<Scalar, String> {
    let (kind, size) = match name {
        "char" | "int8" => (Kind::Signed, 1),
        "uchar" | "uint8" => (Kind::Unsigned, 1),
        "short" | "int16" => (Kind::Signed, 2),
        "ushort" | "uint16" => (Kind::Unsigned, 2),
        "int" | "int32" => (Kind::Signed, 4),
        "uint" | "uint32" => (Kind::Unsigned, 4),
        "int64" => (Kind::Signed, 8),
        "uint64" => (Kind::Unsigned, 8),
        "float" | "float32" => (Kind::Float, 4),
        "double" | "float64" => (Kind::Float, 8),
        _ => return Err(format!("PLY has no type {name:.40}")),
    };
    Ok(Scalar { kind, size })
}

impl Header {
    /// Takes in one line. True at the last.
    fn add(&mut self, words: &[&str]) -> Result<bool, String> {
        let mut property = |name: &[&str], scalar, length| {
            let element = self.elements.last_mut().ok_or("a property stands before any element")?;
            element.properties.push(Property { name: name.join("_"), scalar, length });
            Ok::<_, String>(())
        };
        match words {
            ["property", "list", length, item, name @ ..] => property(name, scalar(item)?, Some(scalar(length)?))?,
            ["property", kind, name @ ..] => property(name, scalar(kind)?, None)?,
            ["format", "ascii", ..] => self.big_endian = None,
            ["format", "binary_little_endian", ..] => self.big_endian = Some(false),
            ["format", "binary_big_endian", ..] => self.big_endian = Some(true),
            ["element", name, count] => {
                let count = count.parse().map_err(|_| format!("{count:.40} is not a count"))?;
                self.elements.push(Element { name: (*name).to_owned(), count, properties: Vec::new() });
            }
            ["comment", "crs", code] => self.crs = code.parse().ok(),
            ["comment", "heights", datum @ ("sea-level" | "ellipsoid" | "unknown"), metres] => {
                let metres = metres.parse().ok().filter(|metres| (0.001..=1000.0).contains(metres));
                self.heights = metres.map(|metres| (Datum::named(&datum.replace('-', " ")), metres));
            }
            [] | ["ply" | "comment" | "obj_info", ..] => {}
            ["end_header"] => return Ok(true),
            _ => return Err(format!("\"{:.60}\" does not belong in a PLY header", words.join(" "))),
        }
        Ok(false)
    }
}

impl Element {
    /// The bytes of `count` items, without their lists.
    fn bytes(&self, stream: &mut Stream, count: u64, big_endian: bool) -> Result<Vec<u8>, CloudError> {
        let mut bytes = Vec::new();
        if self.properties.iter().all(|property| property.length.is_none()) {
            let stride: usize = self.properties.iter().map(|property| property.scalar.size).sum();
            return stream.append(count.saturating_mul(stride as u64), &mut bytes).map(|()| bytes);
        }
        for Property { scalar, length, .. } in (0..count).flat_map(|_| &self.properties) {
            let start = bytes.len();
            stream.append(length.unwrap_or(*scalar).size as u64, &mut bytes)?;
            if let Some(length) = length {
                let items = length.bits(&bytes[start..], big_endian);
                stream.append(items.saturating_mul(scalar.size as u64), &mut bytes)?;
                bytes.truncate(start);
            }
        }
        Ok(bytes)
    }

    /// The words of one item, without its lists.
    fn words<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let (mut words, mut kept) = (line.split_whitespace(), Vec::with_capacity(self.properties.len()));
        for property in &self.properties {
            match (words.next(), property.length) {
                (word, None) => kept.extend(word),
                (length, Some(_)) => {
                    words.by_ref().take(length.and_then(|length| length.parse().ok()).unwrap_or(0)).for_each(drop);
                }
            }
        }
        kept.extend(words);
        kept
    }
}

fn read(mut stream: Stream, reading: &Reading<'_>) -> Result<PiledCloud, CloudError> {
    let mut header = Header::default();
    while !header
        .add(&Vec::from_iter(stream.header_words()?.iter().map(String::as_str)))
        .map_err(|cause| stream.fault(cause))?
    {}
    let at = header.elements.iter().position(|element| element.name == "vertex" && element.count > 0);
    let (before, vertex) = at.map(|at| (&header.elements[..at], &header.elements[at])).ok_or(CloudError::NoPoints)?;
    let plain = vertex.properties.iter().filter(|property| property.length.is_none());
    let fields = Fields::new(plain.map(|property| (property.name.clone(), property.scalar)).collect(), reading)?;
    let mut crs = reading.crs(|| Ok(header.crs.clone()))?;
    let is_given = matches!(reading.placement, Placement::Crs(given) if given.datum() != Datum::Unknown);
    if let Some((datum, metres)) = header.heights.filter(|_| !is_given) {
        crs = crs.with_datum(datum).with_z_unit(metres);
    }
    let others = header.elements.iter().filter(|element| !std::ptr::eq(*element, vertex) && element.count > 0);
    reading.left_out("elements", others.map(|element| format!("{} ({})", element.name, element.count)));
    let lists = vertex.properties.iter().filter(|property| property.length.is_some());
    reading.left_out("lists", lists.map(|list| &list.name));

    for element in before.iter().filter(|element| !element.properties.is_empty()) {
        match header.big_endian {
            Some(big_endian) => (fields.blocks(element.count))
                .try_for_each(|(_, count)| element.bytes(&mut stream, count, big_endian).map(drop))?,
            None => stream.lines(Some(element.count)).try_for_each(|lines| lines.map(drop))?,
        }
    }
    let cloud = if let Some(big_endian) = header.big_endian {
        let parts = fields.blocks(vertex.count).map(|(_, count)| vertex.bytes(&mut stream, count, big_endian));
        quantise::gather(crs, &fields.extras, parts, |bytes| Ok(fields.read_binary(&bytes, big_endian)), reading)?
    } else {
        let decode = |lines: Lines| {
            let mut rows = Rows::default();
            lines.each(|line| fields.read_words(&vertex.words(line), &mut rows)).map(|()| rows)
        };
        quantise::gather(crs, &fields.extras, stream.lines(Some(vertex.count)), decode, reading)?
    };
    if header.elements[before.len() + 1..].iter().all(|element| element.count == 0) {
        stream.check_end(reading)?;
    }
    Ok(cloud)
}
