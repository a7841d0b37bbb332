//! Finding packets among bytes. The library's own reader neither counts what it skips nor says where a packet lay.

use mavlink::{
    MAV_STX, MAV_STX_V2, MavlinkVersion, Message, calculate_crc, dialects::common::MavMessage, error::ParserError,
};

const SIGNED: u8 = 1;
const SIGNATURE_BYTES: usize = 13;
const CHECKSUM_BYTES: usize = 2;

pub(super) struct Packet {
    pub(super) system: u8,
    pub(super) component: u8,
    pub(super) version: MavlinkVersion,
    pub(super) message: MavMessage,
}

/// What stands at the start of some bytes, with its length.
pub(super) enum Frame {
    Known(Box<Packet>, usize),
    /// It is sound, and has a value that only another dialect knows.
    Unread(usize),
    /// It may be a message of another dialect. Without that dialect its checksum cannot be checked.
    Unchecked(usize),
    Incomplete,
    Junk,
}

impl Frame {
    pub(super) fn at_start_of(bytes: &[u8]) -> Self {
        let (version, header, signature, system, component, id) = match *bytes {
            [MAV_STX, _, _, system, component, id, ..] => (MavlinkVersion::V1, 6, 0, system, component, id.into()),
            [MAV_STX_V2, _, flags @ (0 | SIGNED), _, _, system, component, low, middle, high, ..] => {
                let id = u32::from_le_bytes([low, middle, high, 0]);
                (MavlinkVersion::V2, 10, usize::from(flags) * SIGNATURE_BYTES, system, component, id)
            }
            [] | [MAV_STX, ..] | [MAV_STX_V2] | [MAV_STX_V2, _] | [MAV_STX_V2, _, 0 | SIGNED, ..] => {
                return Self::Incomplete;
            }
            _ => return Self::Junk,
        };
        let end = header + usize::from(bytes[1]);
        let length = end + CHECKSUM_BYTES + signature;
        if bytes.len() < length {
            return Self::Incomplete;
        }
        if calculate_crc(&bytes[1..end], MavMessage::extra_crc(id)).to_le_bytes() != bytes[end..end + CHECKSUM_BYTES] {
            return if MavMessage::default_message_from_id(id).is_some() {
                Self::Junk
            } else {
                Self::Unchecked(length)
            };
        }
        let payload = &bytes[header..end];
        let message = MavMessage::parse(version, id, payload).or_else(|error| match error {
            // A newer sender has added fields.
            ParserError::InvalidPayloadSize { maximum, .. } => {
                MavMessage::parse(version, id, &payload[..maximum.min(payload.len())])
            }
            error => Err(error),
        });
        match message {
            Ok(message) => Self::Known(Packet { system, component, version, message }.into(), length),
            Err(_) => Self::Unread(length),
        }
    }
}

/// Takes one sender's bytes as they come.
#[derive(Default)]
pub(super) struct Scanner {
    waiting: Vec<u8>,
    is_in_junk: bool,
}

impl Scanner {
    /// Returns the packets that are now whole, and the number of stretches of bytes that were no packet.
    pub(super) fn take(&mut self, bytes: &[u8]) -> (Vec<Packet>, u64) {
        let (mut packets, mut dropped, mut at) = (Vec::new(), 0, 0);
        // A packet that was cut short must not hold up the whole one behind it.
        if !self.waiting.is_empty() && matches!(Frame::at_start_of(bytes), Frame::Known(..)) {
            self.waiting.clear();
            dropped += u64::from(!self.is_in_junk);
        }
        self.waiting.extend_from_slice(bytes);
        loop {
            let rest = &self.waiting[at..];
            let length = match Frame::at_start_of(rest) {
                Frame::Known(packet, length) => {
                    packets.push(*packet);
                    length
                }
                Frame::Unread(length) => length,
                Frame::Unchecked(length)
                    if !self.is_in_junk && matches!(rest.get(length), None | Some(&MAV_STX | &MAV_STX_V2)) =>
                {
                    length
                }
                Frame::Incomplete => break,
                Frame::Unchecked(_) | Frame::Junk => {
                    dropped += u64::from(!std::mem::replace(&mut self.is_in_junk, true));
                    at += 1;
                    continue;
                }
            };
            (at, self.is_in_junk) = (at + length, false);
        }
        self.waiting.drain(..at);
        self.is_in_junk &= !self.waiting.is_empty();
        (packets, dropped)
    }
}
