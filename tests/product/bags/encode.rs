//! Writing CDR and MCAP, sound or not. That Muster reads other people's bytes is shown in `ros_robot.rs`.

use std::io::Write;

/// A message, from its four header bytes on.
pub(crate) struct Cdr(pub(crate) Vec<u8>);

impl Cdr {
    pub(crate) fn new(big_endian: bool) -> Self {
        Self(vec![0, u8::from(!big_endian), 0, 0])
    }

    fn number<const N: usize>(mut self, mut little_endian: [u8; N]) -> Self {
        self.0.resize(4 + (self.0.len() - 4).next_multiple_of(N), 0xee);
        if self.0[1] == 0 {
            little_endian.reverse();
        }
        self.0.extend(little_endian);
        self
    }

    pub(crate) fn u8(self, value: u8) -> Self {
        self.number([value])
    }

    pub(crate) fn u32s(self, values: &[u32]) -> Self {
        values.iter().fold(self, |cdr, value| cdr.number(value.to_le_bytes()))
    }

    pub(crate) fn f32s(self, values: &[f32]) -> Self {
        values.iter().fold(self, |cdr, value| cdr.number(value.to_le_bytes()))
    }

    pub(crate) fn f64s(self, values: &[f64]) -> Self {
        values.iter().fold(self, |cdr, value| cdr.number(value.to_le_bytes()))
    }

    pub(crate) fn bytes(self, bytes: &[u8]) -> Self {
        let mut cdr = self.u32s(&[bytes.len() as u32]);
        cdr.0.extend(bytes);
        cdr
    }

    pub(crate) fn text(self, text: &str) -> Self {
        self.bytes(format!("{text}\0").as_bytes())
    }

    pub(crate) fn header(self, millis: u32, frame: &str) -> Self {
        self.u32s(&[1_750_000_000 + millis / 1000, millis % 1000 * 1_000_000]).text(frame)
    }
}

/// Its topic, its type and its payload.
pub(crate) type Message = (&'static str, &'static str, Vec<u8>);

/// Each field has a name, an offset and a type. `shape` is the height, the width and the two steps.
pub(crate) fn cloud(start: Cdr, fields: &[(&str, u32, u8)], big_endian: bool, shape: [u32; 4], data: &[u8]) -> Message {
    let start = start.u32s(&shape[..2]).u32s(&[fields.len() as u32]);
    let cdr =
        fields.iter().fold(start, |cdr, (name, offset, kind)| cdr.text(name).u32s(&[*offset]).u8(*kind).u32s(&[1]));
    ("/points", "sensor_msgs/msg/PointCloud2", cdr.u8(big_endian.into()).u32s(&shape[2..]).bytes(data).u8(0).0)
}

pub(crate) fn sweep(millis: u32, frame: &str, points: &[[f32; 3]]) -> Message {
    let (count, data) =
        (points.len() as u32, Vec::from_iter(points.as_flattened().iter().flat_map(|it| it.to_le_bytes())));
    let fields = [("x", 0, 7), ("y", 4, 7), ("z", 8, 7)];
    cloud(Cdr::new(false).header(millis, frame), &fields, false, [1, count, 12, 12 * count], &data)
}

pub(crate) fn fix(millis: u32, [lon, lat, altitude]: [f64; 3]) -> Message {
    let cdr = Cdr::new(false).header(millis, "gps").u8(0).number([1, 0]).f64s(&[lat, lon, altitude]);
    ("/fix", "sensor_msgs/msg/NavSatFix", cdr.f64s(&[0.0; 9]).u8(0).0)
}

pub(crate) fn odometry(millis: u32, at: [f64; 3]) -> Message {
    let cdr = Cdr::new(false).header(millis, "odom").text("base_link").f64s(&at).f64s(&[0.0, 0.0, 0.0, 1.0]);
    ("/odom", "nav_msgs/msg/Odometry", cdr.f64s(&[0.0; 78]).0)
}

pub(crate) fn mount(parent: &str, child: &str, at: [f64; 3]) -> Message {
    let cdr = Cdr::new(false).u32s(&[1]).header(0, parent).text(child).f64s(&at).f64s(&[0.0, 0.0, 0.0, 1.0]);
    ("/tf_static", "tf2_msgs/msg/TFMessage", cdr.0)
}

pub(crate) fn record(opcode: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[opcode][..], &(body.len() as u64).to_le_bytes(), &body].concat()
}

pub(crate) fn name(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

fn chunk(records: &[u8], compression: &str) -> Vec<u8> {
    let packed = match compression {
        "zstd" => zstd::encode_all(records, 1).unwrap(),
        "lz4" => {
            let mut packer = lz4_flex::frame::FrameEncoder::new(Vec::new());
            packer.write_all(records).unwrap();
            packer.finish().unwrap()
        }
        _ => records.to_vec(),
    };
    let ([size, packed_size], crc) =
        ([records.len(), packed.len()].map(|it| (it as u64).to_le_bytes()), crc32fast::hash(records));
    record(6, &[&[0; 16], &size, &crc.to_le_bytes(), &name(compression), &packed_size, &packed])
}

pub(crate) const MAGIC: &[u8] = b"\x89MCAP0\r\n";

/// `chunks` is their compression, and the number of messages in each.
pub(crate) fn mcap(messages: &[Message], chunks: Option<(&str, usize)>) -> Vec<u8> {
    mcap_received(messages, chunks, std::iter::repeat(0))
}

/// With each message's time of receipt, in nanoseconds since 1970.
pub(crate) fn mcap_received(
    messages: &[Message],
    chunks: Option<(&str, usize)>,
    mut received: impl Iterator<Item = u64>,
) -> Vec<u8> {
    let (mut file, mut topics) = ([MAGIC, &record(1, &[&name("ros2"), &name("")])].concat(), Vec::new());
    for batch in messages.chunks(chunks.map_or(1, |(_, count)| count)) {
        let mut records = Vec::new();
        for (topic, type_name, payload) in batch {
            let known = topics.iter().position(|known| known == topic);
            let id = (known.unwrap_or(topics.len()) as u16 + 1).to_le_bytes();
            if known.is_none() {
                topics.push(*topic);
                records.extend(record(3, &[&id, &name(type_name), &name("ros2msg"), &name("")]));
                records.extend(record(4, &[&id, &id, &name(topic), &name("cdr"), &name("")]));
            }
            records.extend(record(5, &[&id, &[0; 4], &received.next().unwrap().to_le_bytes(), &[0; 8], payload]));
        }
        file.extend(chunks.map_or(records.clone(), |(compression, _)| chunk(&records, compression)));
    }
    [&file[..], &record(2, &[&[0; 20]]), MAGIC].concat()
}
