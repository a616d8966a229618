//! When and where a run's checkpoint is written.

use std::time::{Duration, Instant};

use tare_core::{Error, Result};
use tare_files::Folder;

use crate::settings::Saving;
use crate::solution::files::{CHECKPOINT, FILES};
use crate::train::checkpoint::{Checkpoint, Identity};

pub(crate) struct Checkpoints {
    pub folder: Folder,
    pub identity: Identity,
    every: Duration,
    due: Instant,
    /// Whether the folder holds the results of another run, which go once this one has something to show.
    has_old_results: bool,
    /// Why none can be written, if a run goes on without.
    pub failure: Option<Error>,
}

impl Checkpoints {
    pub fn new(folder: Folder, identity: Identity, saving: &Saving) -> Self {
        let every = saving.checkpoint_every.0;
        Self {
            folder,
            identity,
            every,
            due: Instant::now() + every,
            has_old_results: saving.overwrite,
            failure: None,
        }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    /// Tries no more until the run is over.
    pub fn give_up(&mut self, failure: Error) {
        const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        (self.failure, self.due) = (Some(failure), Instant::now() + A_YEAR);
    }

    /// Writes a checkpoint that was `begun` at some time.
    pub fn write(&mut self, checkpoint: &Checkpoint, begun: Instant) -> Result<()> {
        let sections = checkpoint.sections()?;
        let sections = sections.each_ref().map(AsRef::as_ref);
        self.folder.write(CHECKPOINT, |out| tare_files::envelope::CHECKPOINT.write(out, &sections))?;
        if std::mem::take(&mut self.has_old_results) {
            self.folder.remove(&FILES[1..])?;
        }
        // However short the interval, at least half of the time goes to the run itself.
        self.due = Instant::now() + self.every.max(begun.elapsed());
        Ok(())
    }
}
