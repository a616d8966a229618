//! The envelope of a binary file: a mark, a version, some sections, and a checksum of it all.

use std::io::{self, Write};

use tare_core::{Error, Result};

/// One kind of such files.
pub struct Envelope {
    name: &'static str,
    mark: &'static [u8],
    format: u32,
}

/// That of a run which can be resumed.
pub const CHECKPOINT: Envelope = Envelope { name: "checkpoint", mark: b"tare checkpoint\n", format: 2 };
/// That of a model.
pub const MODEL: Envelope = Envelope { name: "model", mark: b"tare model\n", format: 1 };

impl Envelope {
    /// Whether a file that begins with these bytes is of this kind.
    pub fn begins(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(self.mark)
    }

    /// Writes the sections, each after its length.
    pub fn write(&self, out: &mut dyn Write, sections: &[&[u8]]) -> io::Result<()> {
        let mut checksum = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            checksum.update(bytes);
            out.write_all(bytes)
        };
        put(self.mark)?;
        put(&self.format.to_le_bytes())?;
        for section in sections {
            put(&(section.len() as u64).to_le_bytes())?;
            put(section)?;
        }
        out.write_all(&checksum.finalize().to_le_bytes())
    }

    /// The format of a file, and the sections that [`write`](Self::write) was given.
    pub fn read<'a>(&self, bytes: &'a [u8]) -> Result<(u32, Vec<&'a [u8]>)> {
        let damaged = || self.damaged();
        let (body, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
        let (format, mut rest) =
            body.strip_prefix(self.mark).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
        let (format, name, known) = (u32::from_le_bytes(*format), self.name, self.format);
        if format > known {
            let message =
                format!("the {name} has format {format}, from a newer tare; this one reads format {known}");
            return Err(Error::input(message));
        }
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return Err(damaged());
        }
        let mut sections = Vec::new();
        while let Some((length, after)) = rest.split_first_chunk() {
            let section;
            (section, rest) =
                after.split_at_checked(u64::from_le_bytes(*length) as usize).ok_or_else(damaged)?;
            sections.push(section);
        }
        Ok((format, sections))
    }

    /// The error for bytes that are not what tare wrote.
    pub fn damaged(&self) -> Error {
        Error::input(format!("the {0} is damaged, or is no {0}", self.name))
    }
}
