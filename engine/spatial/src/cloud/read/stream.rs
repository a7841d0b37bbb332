//! A file from start to end, as lines or as bytes. UTF-16 comes out as UTF-8, and a byte-order mark is left out.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Reading;
use crate::{
    cloud::{CloudError, Workspace, pile::BLOCK_BYTES, workspace::Step},
    text,
};

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_HEADER_LINES: u64 = 10_000;

struct Counted {
    file: File,
    length: u64,
    workspace: Workspace,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).inspect(|count| self.workspace.advance(Step::Read, *count, self.length))
    }
}

pub(super) struct Stream {
    reader: BufReader<Box<dyn Read + Send>>,
    /// The number of the last line that was read.
    line: u64,
}

/// Lines that are not blank, each with its number.
#[derive(Default)]
pub(super) struct Lines {
    bytes: Vec<u8>,
    ends: Vec<(u64, usize)>,
}

impl Lines {
    /// Stops at the first line that `read` finds fault with.
    pub(super) fn each(&self, mut read: impl FnMut(&str) -> Result<(), String>) -> Result<(), CloudError> {
        let mut start = 0;
        self.ends.iter().try_for_each(|&(line, end)| {
            let bytes = &self.bytes[std::mem::replace(&mut start, end)..end];
            read(&text::from_windows_or_utf8(bytes)).map_err(|cause| CloudError::Line { line, cause })
        })
    }
}

impl Stream {
    pub(super) fn new(file: File, head: &[u8], reading: &Reading<'_>) -> Self {
        let counted = Counted { file, length: reading.length, workspace: reading.workspace.clone() };
        let wide = Some(text::encoding(head).0).filter(|encoding| *encoding != encoding_rs::UTF_8);
        let decoded = DecodeReaderBytesBuilder::new().encoding(wide).utf8_passthru(true).strip_bom(true).build(counted);
        Self { reader: BufReader::with_capacity(1 << 16, Box::new(decoded)), line: 0 }
    }

    /// An error about the last line that was read.
    pub(super) fn fault(&self, cause: impl ToString) -> CloudError {
        CloudError::Line { line: self.line, cause: cause.to_string() }
    }

    /// Appends a line without its end, which may be that of Unix, Windows or an old Mac. False if there is none.
    fn append_line(&mut self, to: &mut Vec<u8>) -> Result<bool, CloudError> {
        let start = to.len();
        self.line += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            to.extend_from_slice(&buffer[..length]);
            self.reader.consume(length + usize::from(ending.is_some()));
            if ending == Some(b'\r') && self.reader.fill_buf()?.first() == Some(&b'\n') {
                self.reader.consume(1);
            }
            if to.len() - start > MAX_LINE_BYTES {
                return Err(self.fault("it is too long to be a line of a point cloud"));
            }
            if ending.is_some() || length == 0 {
                return Ok(ending.is_some() || to.len() > start);
            }
        }
    }

    pub(super) fn skip_lines(&mut self, count: usize) -> Result<(), CloudError> {
        (0..count).try_for_each(|_| self.append_line(&mut Vec::new()).map(drop))
    }

    /// The words of a header's next line, in lower case.
    pub(super) fn header_words(&mut self) -> Result<Vec<String>, CloudError> {
        let mut line = Vec::new();
        if !self.append_line(&mut line)? {
            return Err(CloudError::Truncated("it ends within its header".into()));
        }
        if self.line > MAX_HEADER_LINES {
            return Err(self.fault("its header does not end"));
        }
        Ok(text::from_windows_or_utf8(&line).split_whitespace().map(str::to_ascii_lowercase).collect())
    }

    /// Blocks of the lines that follow: exactly `promised` of them, or all.
    pub(super) fn lines(&mut self, promised: Option<u64>) -> impl Iterator<Item = Result<Lines, CloudError>> + Send {
        let mut taken = 0;
        let mut block = move || {
            let mut lines = Lines::default();
            while lines.bytes.len() < BLOCK_BYTES / 4 && promised != Some(taken) {
                let start = lines.bytes.len();
                if !self.append_line(&mut lines.bytes)? {
                    promised.map_or(Ok(()), |promised| Err(cut_short(taken, promised)))?;
                    break;
                }
                // DOS ended a text with 0x1a.
                if lines.bytes[start..].iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1a) {
                    lines.bytes.truncate(start);
                } else {
                    lines.ends.push((self.line, lines.bytes.len()));
                    taken += 1;
                }
            }
            Ok((!lines.ends.is_empty()).then_some(lines))
        };
        std::iter::from_fn(move || block().transpose())
    }

    /// Warns if anything but padding follows the points that the header promised.
    pub(super) fn check_end(&mut self, reading: &Reading<'_>) -> Result<(), CloudError> {
        let mut bytes = 0;
        let mut has_content = false;
        while let buffer @ [_, ..] = self.reader.fill_buf()? {
            has_content |= buffer.iter().any(|byte| !byte.is_ascii_whitespace() && ![0, 0x1a].contains(byte));
            let length = buffer.len();
            self.reader.consume(length);
            bytes += length;
        }
        if has_content {
            reading.warn(format!(
                "left out: {bytes} bytes after the points that its header counts; the count may be too low"
            ));
        }
        Ok(())
    }

    /// Appends `count` bytes. Memory grows only with bytes that really are there.
    pub(super) fn append(&mut self, count: u64, to: &mut Vec<u8>) -> Result<(), CloudError> {
        let read = self.reader.by_ref().take(count).read_to_end(to)?;
        (read as u64 == count).then_some(()).ok_or(CloudError::Truncated("it ends before its points do".into()))
    }
}

fn cut_short(taken: u64, promised: u64) -> CloudError {
    CloudError::Truncated(format!("it has {taken} of the {promised} points that its header promises"))
}
