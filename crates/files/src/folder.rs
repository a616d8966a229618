use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tare_core::{Error, Result};

/// The folder that a run writes to. No other run can open it meanwhile, and each file appears whole or not at all.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    /// The system drops the lock when the process ends, however it ends.
    lock: File,
}

impl Folder {
    /// Makes the folder if need be, and locks it.
    pub fn open(path: &Path) -> Result<Self> {
        let refused = |why: String| Error::input(why).at(path.display());
        let lock = fs::create_dir_all(path).and_then(|()| File::create(path.join(".lock")));
        let lock =
            lock.map_err(|error| refused(format!("cannot be used as a folder for results: {error}")))?;
        // Some network file systems have no locks. That is no reason to refuse the run.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(refused("another run is using this folder".to_owned()));
        }
        Ok(Self { path: path.to_owned(), lock })
    }

    /// Where a file of the folder is.
    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Refuses to go on if any of these files is there. `advice` says what to do instead.
    pub fn must_lack(&self, names: &[&str], advice: &str) -> Result<()> {
        match names.iter().map(|name| self.path(name)).find(|path| path.exists()) {
            Some(path) => Err(Error::input(format!("{} already exists; {advice}", path.display()))),
            None => Ok(()),
        }
    }

    /// Removes those of these files that are there.
    pub fn remove(&self, names: &[&str]) -> Result<()> {
        names.iter().map(|name| self.path(name)).filter(|path| path.exists()).try_for_each(|path| {
            fs::remove_file(&path)
                .map_err(|error| Error::failed(format!("cannot remove {}: {error}", path.display())))
        })
    }

    /// Writes a file. If that fails, say on a full disk, the one that was there stays as it was.
    pub fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        replace(&self.path(name), fill)
    }
}

/// Writes a file beside its place, and moves it there once it is whole.
pub(crate) fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let partial = path.with_file_name(format!(".{}.partial", path.file_name().unwrap_or_default().display()));
    let written = File::create(&partial).and_then(|file| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        fill(&mut out)?;
        out.into_inner()?.sync_all()?;
        fs::rename(&partial, path)
    });
    written.map_err(|error| {
        let _ = fs::remove_file(&partial);
        Error::failed(format!("cannot write {}: {error}", path.display())).caused_by(error)
    })
}

impl Drop for Folder {
    /// Closing the file is not enough: a process forked meanwhile, as by a pool, would keep the lock.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}
