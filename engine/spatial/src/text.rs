//! Decoding text files as people save them, and writing text for them.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Debug, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
pub struct EncodingError {
    line: usize,
    encoding: &'static str,
}

/// Reads a file that is to be held in memory, unless it is longer than `max_bytes`.
pub fn read_file(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > max_bytes { Err(too_large(max_bytes)) } else { read_all(file, max_bytes) }
}

/// The same for a source that does not say how long it is.
pub fn read_all(source: impl Read, max_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(max_bytes + 1).read_to_end(&mut bytes)? as u64 > max_bytes {
        Err(too_large(max_bytes))
    } else {
        Ok(bytes)
    }
}

fn too_large(max_bytes: u64) -> io::Error {
    io::Error::other(format!("it is larger than the limit of {} MiB", max_bytes >> 20))
}

/// UTF-8 or UTF-16, and the length of the byte-order mark.
pub(crate) fn encoding(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or(match bytes {
        [first, 0, ..] if *first != 0 => (UTF_16LE, 0),
        [0, second, ..] if *second != 0 => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed.
pub fn decode(bytes: &[u8]) -> Result<String, EncodingError> {
    let (encoding, mark) = encoding(bytes);
    match encoding.decode_without_bom_handling(&bytes[mark..]) {
        (text, false) => Ok(text.into_owned()),
        (text, true) => {
            let good = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
            Err(EncodingError { line: good.matches('\n').count() + 1, encoding: encoding.name() })
        }
    }
}

/// For files in which only ASCII carries meaning: a name in a legacy code page does no harm there.
pub(crate) fn decode_lossy(bytes: &[u8]) -> String {
    match encoding(bytes) {
        (encoding, 0) if encoding == UTF_8 => from_windows_or_utf8(bytes).into_owned(),
        (encoding, mark) => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
    }
}

/// What is not UTF-8 is read as western Windows text, in which a spreadsheet's space between thousands is kept.
pub(crate) fn from_windows_or_utf8(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        // The start of a longer file may end within a character.
        Err(error) if error.error_len().is_none() => String::from_utf8_lossy(bytes),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// The deepest nesting of brackets. Parsers that recurse are only given text that has passed this check.
pub fn nesting(text: &str) -> usize {
    let step = |(depth, deepest): (usize, usize), byte| match byte {
        b'(' | b'[' | b'{' => (depth + 1, deepest.max(depth + 1)),
        b')' | b']' | b'}' => (depth.saturating_sub(1), deepest),
        _ => (depth, deepest),
    };
    text.bytes().fold((0, 0), step).1
}

/// For the content of an XML element. XML has no way to write most control characters, so they become spaces.
pub fn xml_text(text: &str) -> String {
    let text = text.replace(|c| c != '\n' && matches!(c, '\u{fffe}' | '\u{ffff}' | '\0'..' '), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// For an XML attribute in double quotes, or an element that must stay on one line.
pub fn xml_escaped(text: &str) -> String {
    xml_text(text).replace('"', "&quot;").replace('\n', "&#10;")
}

/// With commas between the thousands.
pub fn count(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Cut to so many characters, with a sign that there were more.
pub fn shortened(text: &str, chars: usize) -> String {
    text.char_indices().nth(chars).map_or(text.into(), |(cut, _)| format!("{}…", &text[..cut]))
}

/// A count and its noun, such as "1 point" or "2000 points". Warnings use plain digits, which scripts may read.
pub fn counted(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Such as "2,000 points".
pub fn counted_with_commas(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    counted(number, noun).replacen(&number.to_string(), &count(number), 1)
}

/// Names for a message, such as "a, b and c". Of very many, the last are only counted.
pub fn listed(names: impl IntoIterator<Item = impl ToString>) -> String {
    const MOST: usize = 20;
    let mut names = names.into_iter();
    let mut shown = Vec::from_iter(names.by_ref().take(MOST).map(|name| format!("{:.80}", name.to_string())));
    let rest = names.count();
    let last = if rest > 0 { format!("{rest} more") } else { shown.pop().unwrap_or_default() };
    if shown.is_empty() { last } else { format!("{} and {last}", shown.join(", ")) }
}
