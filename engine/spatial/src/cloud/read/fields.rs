//! The fields of a point in PLY, PCD and text, and what their names mean.

use super::{Reading, number, quantise::Rows};
use crate::cloud::{CloudError, pile::BLOCK_BYTES};

/// So that a point's record stays within what LAS allows, and compresses in reasonable time.
const MAX_EXTRA_FIELDS: usize = 64;

/// The attributes that have a place in a LAS record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    X,
    Y,
    Z,
    Red,
    Green,
    Blue,
    Intensity,
    Class,
    /// Red, green and blue in one word.
    Packed,
}

impl Role {
    /// For a name in lower case.
    pub(super) fn named(name: &str) -> Option<Self> {
        // CloudCompare and older mesh tools put these before a name.
        Some(match name.trim_start_matches("scalar_").trim_start_matches("diffuse_") {
            "x" | "easting" | "east" | "e" => Self::X,
            "y" | "northing" | "north" | "n" => Self::Y,
            "z" | "height" | "elevation" | "elev" | "altitude" | "alt" | "h" | "up" => Self::Z,
            "red" | "r" => Self::Red,
            "green" | "g" => Self::Green,
            "blue" | "b" => Self::Blue,
            "intensity" | "i" => Self::Intensity,
            "classification" | "class" => Self::Class,
            "rgb" | "rgba" => Self::Packed,
            _ => return None,
        })
    }
}

/// A point's values, by [`Role`].
#[derive(Clone, Copy, Default)]
pub(super) struct Values(pub(super) [f64; 8]);

impl Values {
    pub(super) fn set(&mut self, role: Role, value: f64) {
        if role == Role::Packed {
            let [_, red, green, blue] = (value as i64 as u32).to_be_bytes();
            self.0[Role::Red as usize..=Role::Blue as usize].copy_from_slice(&[red, green, blue].map(f64::from));
        } else {
            self.0[role as usize] = value;
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// A number of 1, 2, 4 or 8 bytes.
#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub(super) kind: Kind,
    pub(super) size: usize,
}

impl Scalar {
    pub(super) fn new(kind: Kind, size: usize) -> Option<Self> {
        (matches!(size, 4 | 8) || (matches!(size, 1 | 2) && kind != Kind::Float)).then_some(Self { kind, size })
    }

    pub(super) fn bits(self, bytes: &[u8], big_endian: bool) -> u64 {
        let (bytes, append) = (bytes[..self.size].iter(), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
        if big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) }
    }

    fn value(self, bits: u64) -> f64 {
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Unsigned, _) => bits as f64,
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
        }
    }

    fn bits_of(self, value: f64, text: &str) -> u64 {
        match (self.kind, self.size) {
            (Kind::Float, 4) => (value as f32).to_bits().into(),
            (Kind::Float, _) => value.to_bits(),
            // 64 bits hold more digits than a float does.
            _ => text.parse().unwrap_or(value as i128) as u64,
        }
    }

    /// The type's number in a LAS description of extra bytes.
    pub(super) fn las_type(self) -> u8 {
        let doublings = self.size.ilog2() as u8;
        match self.kind {
            Kind::Unsigned => 1 + 2 * doublings,
            Kind::Signed => 2 + 2 * doublings,
            Kind::Float => 7 + doublings,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    As(Role),
    Extra,
    Skip,
}

/// The fields of a PLY or PCD point, in their order. Those with no role are kept as extra bytes.
pub(super) struct Fields {
    each: Vec<(Scalar, Use)>,
    pub(super) extras: Vec<(String, Scalar)>,
}

/// PCL names padding `_`, and each of several bytes gets a number.
fn is_padding(name: &str) -> bool {
    name.starts_with('_') && name.chars().all(|c| c == '_' || c.is_ascii_digit())
}

impl Fields {
    pub(super) fn new(named: Vec<(String, Scalar)>, reading: &Reading<'_>) -> Result<Self, CloudError> {
        let mut fields = Self { each: Vec::new(), extras: Vec::new() };
        let has = |wanted: &str| named.iter().any(|(name, _)| name == wanted);
        for (name, scalar) in &named {
            // Beside x, y and z, a field such as `height` is something else.
            let is_free = |role: &Role| {
                let own_name = ["x", "y", "z"].get(*role as usize);
                own_name.is_none_or(|own| own == name || !has(own)) && !fields.has(*role)
            };
            let usage = match Role::named(name).filter(is_free) {
                Some(role) => Use::As(role),
                None if name.starts_with('_') || fields.extras.len() == MAX_EXTRA_FIELDS => Use::Skip,
                None => Use::Extra,
            };
            fields.extras.extend((usage == Use::Extra).then(|| (name.clone(), *scalar)));
            fields.each.push((*scalar, usage));
        }
        if ![Role::X, Role::Y, Role::Z].into_iter().all(|role| fields.has(role)) {
            let names = Vec::from_iter(named.iter().take(12).map(|(name, _)| name.as_str())).join(", ");
            return Err(CloudError::Unsuited(format!("its points need the fields x, y and z, and have only: {names}")));
        }
        let skipped = named.iter().zip(&fields.each).filter(|(_, (_, usage))| *usage == Use::Skip);
        reading.left_out("fields", skipped.map(|((name, _), _)| name).filter(|name| !is_padding(name)));
        Ok(fields)
    }

    fn has(&self, role: Role) -> bool {
        self.each.iter().any(|(_, usage)| *usage == Use::As(role))
    }

    pub(super) fn stride(&self) -> usize {
        self.each.iter().map(|(scalar, _)| scalar.size).sum()
    }

    /// The first point and the number of points in each block.
    pub(super) fn blocks(&self, points: u64) -> impl Iterator<Item = (u64, u64)> + Send + use<> {
        let each = (BLOCK_BYTES / self.stride().max(32)).max(1);
        (0..points).step_by(each).map(move |first| (first, (each as u64).min(points - first)))
    }

    pub(super) fn read_binary(&self, bytes: &[u8], big_endian: bool) -> Rows {
        let (mut rows, mut extra) = (Rows::default(), Vec::new());
        for mut point in bytes.chunks_exact(self.stride()) {
            let mut values = Values::default();
            for &(scalar, usage) in &self.each {
                let bits = scalar.bits(point, big_endian);
                point = &point[scalar.size..];
                match usage {
                    // Its bytes are the same whichever type the header gives it.
                    Use::As(Role::Packed) => values.set(Role::Packed, f64::from(bits as u32)),
                    // Some writers call a colour's byte signed.
                    Use::As(role @ (Role::Red | Role::Green | Role::Blue)) if scalar.size == 1 => {
                        values.set(role, bits as f64);
                    }
                    Use::As(role) => values.set(role, scalar.value(bits)),
                    Use::Extra => extra.extend_from_slice(&bits.to_le_bytes()[..scalar.size]),
                    Use::Skip => {}
                }
            }
            rows.add(values, &extra);
            extra.clear();
        }
        rows
    }

    /// Reads one point from the words of a line.
    pub(super) fn read_words(&self, words: &[&str], rows: &mut Rows) -> Result<(), String> {
        if words.len() != self.each.len() {
            return Err(format!("it has {} values, and the header names {}", words.len(), self.each.len()));
        }
        let (mut values, mut extra) = (Values::default(), Vec::new());
        for (&(scalar, usage), word) in self.each.iter().zip(words) {
            let value = number::ungrouped(word).ok_or_else(|| number::fault(word))?;
            match usage {
                // The word is written as a whole number, or as the float that has the same bits.
                Use::As(Role::Packed) if value.fract() != 0.0 || value.abs() > u32::MAX.into() => {
                    values.set(Role::Packed, (value as f32).to_bits().into());
                }
                Use::As(role) => values.set(role, value),
                Use::Extra => extra.extend_from_slice(&scalar.bits_of(value, word).to_le_bytes()[..scalar.size]),
                Use::Skip => {}
            }
        }
        rows.add(values, &extra);
        Ok(())
    }
}
