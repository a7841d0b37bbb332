//! Reading MCAP (<https://mcap.dev/spec>) from front to back. The index is not used, since a crash leaves none.

use std::{
    collections::HashMap,
    io::{self, BufReader, Read},
    path::Path,
};

use super::{Parsed, bag::Reading};

pub(super) const MAGIC: &[u8] = b"\x89MCAP0\r\n";
/// For a record, and for a chunk once it is unpacked.
const MAX_RECORD_BYTES: u64 = 256 << 20;
const MAX_NAME_BYTES: usize = 1024;

const FOOTER: u8 = 0x02;
const SCHEMA: u8 = 0x03;
const CHANNEL: u8 = 0x04;
const MESSAGE: u8 = 0x05;
const CHUNK: u8 = 0x06;
const ATTACHMENT: u8 = 0x09;

/// The part of a record that is still to be read.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn id(&mut self) -> Option<u16> {
        self.bytes().map(u16::from_le_bytes)
    }

    fn name(&mut self) -> Option<&'a str> {
        let length = Some(u32::from_le_bytes(self.bytes()?) as usize).filter(|length| *length <= MAX_NAME_BYTES)?;
        str::from_utf8(self.0.split_off(..length)?).ok()
    }

    /// A record within a chunk.
    fn record(&mut self) -> Option<(u8, Self)> {
        let ([opcode], length) = (self.bytes()?, u64::from_le_bytes(self.bytes()?));
        Some((opcode, Self(self.0.split_off(..usize::try_from(length).ok()?)?)))
    }

    /// The records of a chunk. Of one that is not `whole`, as many bytes as can be unpacked.
    fn unpacked(mut self, whole: bool) -> Parsed<Vec<u8>> {
        let mut start = || Some((self.bytes::<16>()?, self.bytes()?, self.bytes()?, self.name()?, self.bytes::<8>()?));
        let (_times, size, crc, compression, _packed_size) = start().ok_or("its start is damaged")?;
        let (size, crc, mut records) = (u64::from_le_bytes(size), u32::from_le_bytes(crc), Vec::new());
        if size > MAX_RECORD_BYTES {
            return Err(format!("it unpacks to more than {} MiB", MAX_RECORD_BYTES >> 20));
        }
        let unpacker: Box<dyn Read> = match compression {
            "" => Box::new(self.0),
            "lz4" => Box::new(lz4_flex::frame::FrameDecoder::new(self.0)),
            "zstd" => Box::new(zstd::Decoder::with_buffer(self.0).map_err(|error| error.to_string())?),
            other => return Err(format!("it is compressed with {other:?}, and not with zstd or lz4")),
        };
        let read = unpacker.take(size).read_to_end(&mut records).is_ok_and(|bytes| bytes as u64 == size);
        let sound = read && (crc == 0 || crc == crc32fast::hash(&records));
        if sound || !whole { Ok(records) } else { Err("it is damaged".into()) }
    }
}

#[derive(Default)]
struct Names {
    types: HashMap<u16, String>,
    /// Each channel's place among the reading's topics.
    topics: HashMap<u16, usize>,
}

impl Names {
    fn record(&mut self, opcode: u8, mut fields: Fields, reading: &mut Reading) -> Parsed<()> {
        let mut read = || {
            match opcode {
                SCHEMA => drop(self.types.insert(fields.id()?, fields.name()?.to_owned())),
                CHANNEL => {
                    let (id, schema, topic, encoding) = (fields.id()?, fields.id()?, fields.name()?, fields.name()?);
                    let type_name = self.types.get(&schema).map_or("", String::as_str);
                    self.topics.extend(reading.topic(topic, type_name, encoding).map(|topic| (id, topic)));
                }
                MESSAGE => {
                    let (topic, _sequence) = (*self.topics.get(&fields.id()?)?, fields.bytes::<4>()?);
                    let (logged, _published) = (i64::from_le_bytes(fields.bytes()?), fields.bytes::<8>()?);
                    return Some(reading.message(topic, logged, fields.0));
                }
                _ => {}
            }
            Some(Ok(()))
        };
        read().unwrap_or_else(|| {
            reading.warnings.add("a damaged record was left out".into());
            Ok(())
        })
    }
}

pub(super) fn read(path: &Path, reading: &mut Reading) -> Parsed<()> {
    let failed = |error: io::Error| error.to_string();
    let (mut file, mut names) = (BufReader::new(std::fs::File::open(path).map_err(failed)?), Names::default());
    file.seek_relative(MAGIC.len() as i64).map_err(failed)?;
    loop {
        let (mut start, mut body) = (Vec::new(), Vec::new());
        file.by_ref().take(9).read_to_end(&mut start).map_err(failed)?;
        let Ok([opcode, length @ ..]) = <[u8; 9]>::try_from(start) else { break };
        let length = u64::from_le_bytes(length);
        reading.advance(length)?;
        match opcode {
            FOOTER => return Ok(()),
            // A power cut can leave zeros where the rest of the file should be.
            0 => break,
            SCHEMA | CHANNEL | MESSAGE | CHUNK if length <= MAX_RECORD_BYTES => {}
            other => {
                if other == MESSAGE || other == CHUNK {
                    reading.warnings.add(format!("a record of more than {} MiB was left out", MAX_RECORD_BYTES >> 20));
                } else if other == ATTACHMENT {
                    reading.warnings.add("an attached file was left out".into());
                }
                io::copy(&mut file.by_ref().take(length), &mut io::sink()).map_err(failed)?;
                continue;
            }
        }
        let whole = file.by_ref().take(length).read_to_end(&mut body).map_err(failed)? as u64 == length;
        match opcode {
            CHUNK => match Fields(&body).unpacked(whole) {
                Ok(records) => {
                    let mut records = Fields(&records);
                    while let Some((opcode, fields)) = records.record() {
                        names.record(opcode, fields, reading)?;
                    }
                    if whole && !records.0.is_empty() {
                        reading.warnings.add("the end of a damaged chunk was left out".into());
                    }
                }
                Err(why) => reading.warnings.add(format!("a chunk was left out: {why}")),
            },
            _ if whole => names.record(opcode, Fields(&body), reading)?,
            _ => {}
        }
    }
    reading.warnings.add("it has no end, as when a recorder crashes, and was read as far as it goes".into());
    Ok(())
}
