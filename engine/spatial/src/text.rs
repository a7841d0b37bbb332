//! Decoding text files as people save them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

#[derive(Debug, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
pub struct EncodingError {
    line: usize,
    encoding: &'static str,
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed.
pub fn decode(bytes: &[u8]) -> Result<String, EncodingError> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [first, 0, ..] if *first != 0 => (UTF_16LE, 0),
        [0, second, ..] if *second != 0 => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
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
    decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into_owned())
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
