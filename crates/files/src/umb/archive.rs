//! The files of a tar archive, plain or compressed. They are read into memory, and only at the sizes expected.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Seek};

use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use tare_core::text::{clipped, grouped};
use tare_core::{Error, Interrupt, Result};

use crate::decode::{GZIP, XZ};

/// The most memory that unpacking xz may take, in KiB. Its highest preset needs a quarter of this.
const XZ_MEMORY: u32 = 256 << 10;

/// The size that a file must have.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Exactly(usize),
    AtMost(usize),
}

pub(super) type Files = HashMap<String, Vec<u8>>;

fn damaged(error: io::Error) -> Error {
    Error::input(format!("it is no whole UMB archive: {}", clipped(&error.to_string())))
}

fn unpacked<'a>(source: &'a mut (impl Read + Seek)) -> io::Result<Box<dyn Read + 'a>> {
    source.rewind()?;
    let mut source = BufReader::new(source);
    Ok(match source.fill_buf()? {
        head if head.starts_with(GZIP) => Box::new(MultiGzDecoder::new(source)),
        head if head.starts_with(XZ) => Box::new(XzReader::new_mem_limit(source, true, XZ_MEMORY)),
        _ => Box::new(source),
    })
}

/// Those of the `wanted` files that the archive has. It unpacks at most `allowance` bytes. Unless `is_whole` it stops
/// once it has them all, and so never comes to a checksum.
pub(super) fn extract(
    source: &mut (impl Read + Seek),
    wanted: &HashMap<String, Size>,
    (allowance, is_whole): (usize, bool),
    interrupt: &Interrupt,
) -> Result<Files> {
    let mut archive = tar::Archive::new(unpacked(source).map_err(damaged)?.take(allowance as u64));
    let too_large = || {
        Error::input(format!(
            "it unpacks to more than the limit of {} bytes for such a model",
            grouped(allowance as u64)
        ))
    };
    let mut files = Files::new();
    for entry in archive.entries().map_err(damaged)? {
        interrupt.check()?;
        let mut entry = entry.map_err(damaged)?;
        if entry.raw_file_position().saturating_add(entry.size()) > allowance as u64 {
            return Err(too_large());
        }
        let path = String::from_utf8_lossy(&entry.path_bytes()).trim_start_matches(['.', '/']).to_owned();
        let Some(&size) = wanted.get(&path) else { continue };
        let (fits, expected) = match size {
            Size::Exactly(bytes) => {
                (entry.size() == bytes as u64, format!("should have {}", grouped(bytes as u64)))
            }
            Size::AtMost(bytes) => {
                (entry.size() <= bytes as u64, format!("the limit is {}", grouped(bytes as u64)))
            }
        };
        if !fits || files.contains_key(&path) {
            let fault = if fits {
                "is there twice".to_owned()
            } else {
                format!("has {} bytes, but {expected}", grouped(entry.size()))
            };
            return Err(Error::input(format!("`{}` {fault}", clipped(&path))));
        }
        let mut bytes = Vec::new();
        if entry.read_to_end(&mut bytes).map_err(damaged)? as u64 != entry.size() {
            return Err(damaged(io::ErrorKind::UnexpectedEof.into()));
        }
        files.insert(path, bytes);
        if !is_whole && files.len() == wanted.len() {
            return Ok(files);
        }
    }
    // A plain archive that was cut between two files lacks only the zeros at its end.
    let mut rest = archive.into_inner();
    match io::copy(&mut rest, &mut io::sink()).map_err(damaged)? {
        _ if rest.limit() == 0 => Err(too_large()),
        0 => Err(damaged(io::ErrorKind::UnexpectedEof.into())),
        _ => Ok(files),
    }
}
