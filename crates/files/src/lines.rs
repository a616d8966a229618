//! A reader that holds lines to their limit, and can tidy them for the CSV parser.

use std::io::{self, Read};

use tare_core::text::grouped;

/// Where a reader of CSV stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    CellStart,
    Plain,
    Quoted,
    /// After a quote within quotes, which ends them unless another follows.
    Closing,
    AfterReturn,
}

pub(crate) struct Lines<R> {
    inner: R,
    limit: usize,
    line: u64,
    length: usize,
    /// About how many bytes the present quotes have held.
    quoted: usize,
    tidy: Option<(u8, Place)>,
}

impl<R: Read> Lines<R> {
    pub fn untouched(inner: R, limit: usize) -> Self {
        Self { inner, limit, line: 1, length: 0, quoted: 0, tidy: None }
    }

    /// From here on, outside quotes, every line ending becomes `\n` and blanks before a cell are dropped.
    /// The parser can then count lines, and sees the quote in `a, "b"`.
    pub fn tidied(self, delimiter: u8) -> Self {
        Self { tidy: Some((delimiter, Place::CellStart)), ..self }
    }

    fn measure(&mut self, bytes: &[u8]) -> io::Result<()> {
        for &byte in bytes {
            self.line += u64::from(byte == b'\n');
            self.length = if matches!(byte, b'\n' | b'\r') { 0 } else { self.length + 1 };
            if self.length > self.limit {
                let (line, limit) = (self.line, grouped(self.limit as u64));
                let message =
                    format!("line {line} is past the limit of {limit} bytes; --max-line-bytes raises it");
                return Err(io::Error::other(message));
            }
        }
        Ok(())
    }
}

/// Tidies `bytes` in place, and returns how many are left.
fn tidy(bytes: &mut [u8], delimiter: u8, place: &mut Place) -> usize {
    let mut kept = 0;
    for at in 0..bytes.len() {
        let (byte, next) = match (*place, bytes[at]) {
            (Place::Quoted, byte) => (Some(byte), if byte == b'"' { Place::Closing } else { Place::Quoted }),
            (Place::AfterReturn, b'\n') => (None, Place::CellStart),
            (_, b'\r') => (Some(b'\n'), Place::AfterReturn),
            (Place::CellStart | Place::AfterReturn, b' ' | b'\t') if delimiter == b' ' => {
                (None, Place::CellStart)
            }
            (_, b'\t') if delimiter == b' ' => (Some(b' '), Place::CellStart),
            (_, byte) if byte == b'\n' || byte == delimiter => (Some(byte), Place::CellStart),
            (Place::CellStart | Place::AfterReturn, b' ' | b'\t') => (None, Place::CellStart),
            (Place::CellStart | Place::AfterReturn | Place::Closing, b'"') => (Some(b'"'), Place::Quoted),
            (_, byte) => (Some(byte), Place::Plain),
        };
        *place = next;
        if let Some(byte) = byte {
            bytes[kept] = byte;
            kept += 1;
        }
    }
    kept
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.inner.read(buffer)?;
            let Some((delimiter, place)) = &mut self.tidy else {
                return self.measure(&buffer[..read]).map(|()| read);
            };
            let kept = tidy(&mut buffer[..read], *delimiter, place);
            self.quoted = if *place == Place::Quoted { self.quoted + read } else { 0 };
            if self.quoted > self.limit.max(1 << 20) || (self.quoted > 0 && read == 0) {
                return Err(io::Error::other("a quote is opened and never closed"));
            }
            self.measure(&buffer[..kept])?;
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
