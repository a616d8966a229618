//! The envelope of a checkpoint: a mark, a version, some sections, and a checksum of it all.

use std::io::{self, Write};

use tare_core::{Error, Result};

const MARK: &[u8] = b"tare checkpoint\n";
const FORMAT: u32 = 2;

/// Writes the sections, each after its length.
pub fn write(out: &mut dyn Write, sections: &[&[u8]]) -> io::Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        out.write_all(bytes)
    };
    put(MARK)?;
    put(&FORMAT.to_le_bytes())?;
    for section in sections {
        put(&(section.len() as u64).to_le_bytes())?;
        put(section)?;
    }
    out.write_all(&checksum.finalize().to_le_bytes())
}

/// The format of a checkpoint, and the sections that [`write`] was given.
pub fn read(bytes: &[u8]) -> Result<(u32, Vec<&[u8]>)> {
    let (body, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let (format, mut rest) =
        body.strip_prefix(MARK).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
    let format = u32::from_le_bytes(*format);
    if format > FORMAT {
        let message =
            format!("the checkpoint has format {format}, from a newer tare; this one reads format {FORMAT}");
        return Err(Error::input(message));
    }
    if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    let mut sections = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk() {
        let section;
        (section, rest) = after.split_at_checked(u64::from_le_bytes(*length) as usize).ok_or_else(damaged)?;
        sections.push(section);
    }
    Ok((format, sections))
}

/// The error for bytes that are not what tare wrote.
pub fn damaged() -> Error {
    Error::input("the checkpoint is damaged, or is no checkpoint")
}
