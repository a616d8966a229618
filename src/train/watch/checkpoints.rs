//! When and where a run's checkpoint is written.

use std::time::{Duration, Instant};

use tare_core::Result;
use tare_files::Folder;

use crate::solution::files::CHECKPOINT;
use crate::train::checkpoint::{Checkpoint, Identity};

pub(crate) struct Checkpoints {
    pub folder: Folder,
    pub identity: Identity,
    every: Duration,
    due: Instant,
}

impl Checkpoints {
    pub fn new(folder: Folder, identity: Identity, every: Duration) -> Self {
        Self { folder, identity, every, due: Instant::now() + every }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    /// Writes a checkpoint that was `begun` at some time.
    pub fn write(&mut self, checkpoint: &Checkpoint, begun: Instant) -> Result<()> {
        let sections = checkpoint.sections()?;
        let sections = sections.each_ref().map(AsRef::as_ref);
        self.folder.write(CHECKPOINT, |out| tare_files::checkpoint::write(out, &sections))?;
        // However short the interval, at least half of the time goes to the run itself.
        self.due = Instant::now() + self.every.max(begun.elapsed());
        Ok(())
    }
}
