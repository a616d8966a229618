//! Hands a run its folder, and any checkpoint that is there.

use tare_core::{Error, Result};
use tare_files::Folder;

use crate::observer::Warnings;
use crate::settings::Saving;
use crate::solution::files::CHECKPOINT;
use crate::train::checkpoint::{Checkpoint, Identity};
use crate::train::run::Run;
use crate::train::watch::checkpoints::Checkpoints;

/// The checkpoint that `--resume` goes on from, if there is one.
pub(super) fn earlier_checkpoint(saving: &Saving) -> Result<Option<Checkpoint>> {
    let path = saving.out.as_ref().map(|folder| folder.join(CHECKPOINT));
    let Some(path) = path.filter(|path| saving.resume && path.exists()) else { return Ok(None) };
    let bytes = std::fs::read(&path).map_err(|error| Error::input(format!("cannot be read: {error}")));
    bytes.and_then(|bytes| Checkpoint::decode(&bytes)).map(Some).map_err(|error| error.at(path.display()))
}

/// Takes the folder over. With `--resume`, it puts the run where the checkpoint left off.
pub(super) fn keep_checkpoints(
    run: &mut Run,
    earlier: Option<Checkpoint>,
    folder: Folder,
    identity: Identity,
    saving: &Saving,
    warnings: &mut Warnings,
) -> Result<()> {
    let path = folder.path(CHECKPOINT);
    if let Some(checkpoint) = earlier {
        let resumed = checkpoint.check_identity(&identity).and_then(|()| run.resume(checkpoint));
        resumed.map_err(|error| error.at(path.display()))?;
    } else if saving.resume {
        warnings.add(format!(
            "there is no checkpoint at {} yet, so the run starts from the beginning",
            path.display()
        ));
    }
    run.observers.checkpoints = Some(Checkpoints::new(folder, identity, saving));
    Ok(())
}
