//! Reading the Common Data Representation, in which ROS 2 sends and stores messages.

use super::Parsed;

const MAX_TEXT_BYTES: usize = 1024;

pub(super) struct Cdr<'a> {
    /// What follows the four header bytes. Alignment is counted from here.
    body: &'a [u8],
    at: usize,
    big_endian: bool,
}

impl<'a> Cdr<'a> {
    pub(super) fn new(payload: &'a [u8]) -> Parsed<Self> {
        match payload {
            [0, order @ (0 | 1), _, _, body @ ..] => Ok(Self { body, at: 0, big_endian: *order == 0 }),
            _ => Err("it is not in plain CDR".into()),
        }
    }

    fn take(&mut self, count: usize) -> Parsed<&'a [u8]> {
        let bytes = self.body.get(self.at..).and_then(|rest| rest.get(..count)).ok_or("it ends too soon")?;
        self.at += count;
        Ok(bytes)
    }

    /// The bytes of a number, least significant first.
    fn number<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        self.at = self.at.next_multiple_of(N);
        let bytes = self.take(N)?;
        Ok(std::array::from_fn(|place| bytes[if self.big_endian { N - 1 - place } else { place }]))
    }

    pub(super) fn u8(&mut self) -> Parsed<u8> {
        self.number().map(u8::from_le_bytes)
    }

    pub(super) fn u16(&mut self) -> Parsed<u16> {
        self.number().map(u16::from_le_bytes)
    }

    pub(super) fn u32(&mut self) -> Parsed<u32> {
        self.number().map(u32::from_le_bytes)
    }

    pub(super) fn f32(&mut self) -> Parsed<f32> {
        self.number().map(f32::from_le_bytes)
    }

    pub(super) fn f64(&mut self) -> Parsed<f64> {
        self.number().map(f64::from_le_bytes)
    }

    pub(super) fn bytes(&mut self) -> Parsed<&'a [u8]> {
        let count = self.u32()?;
        self.take(count as usize)
    }

    pub(super) fn text(&mut self) -> Parsed<String> {
        match self.bytes()? {
            bytes if bytes.len() > MAX_TEXT_BYTES => Err(format!("a name in it is longer than {MAX_TEXT_BYTES} bytes")),
            bytes => Ok(String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()),
        }
    }

    pub(super) fn array<T: Copy + Default, const N: usize>(
        &mut self,
        item: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<[T; N]> {
        let mut items = [T::default(); N];
        for place in &mut items {
            *place = item(self)?;
        }
        Ok(items)
    }

    /// Memory is taken as items are read, never on the word of their count.
    pub(super) fn list<T>(&mut self, most: usize, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        match self.u32()? as usize {
            count if count > most => Err(format!("a list in it has more than {most} items")),
            count => (0..count).map(|_| item(self)).collect(),
        }
    }
}
