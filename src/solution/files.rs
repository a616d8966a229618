//! The folder of `--out`, and the files that a solution leaves in it.

use std::io::{self, Write};

use tare_core::Result;
use tare_files::{Folder, SafeCsv};

use super::{Solution, report};
use crate::settings::Saving;

pub(crate) const CHECKPOINT: &str = "checkpoint.tare";
const RESULT: &str = "result.json";
const POLICY: &str = "policy.csv";
const REPORT: &str = "report.html";
pub(crate) const FILES: [&str; 4] = [CHECKPOINT, RESULT, POLICY, REPORT];

impl Solution {
    fn write_policy(&self, out: impl Write) -> io::Result<()> {
        let mut table = SafeCsv::new(out, &["state", "action", "value"])?;
        for decision in self.decisions() {
            table.row(&[&decision.state, &decision.action], &[&format!("{:?}", decision.value)])?;
        }
        table.finish()
    }

    pub(crate) fn write_files(&self, folder: &Folder) -> Result<()> {
        folder.write(POLICY, |out| self.write_policy(out))?;
        folder.write(REPORT, |out| out.write_all(report::page(self).html().as_bytes()))?;
        folder.write(RESULT, |out| self.write_json(out))
    }

    /// Saves a solution that has no checkpoint, in place of any that had one.
    pub(crate) fn kept_in(self, folder: Option<Folder>) -> Result<Self> {
        if let Some(folder) = folder {
            self.write_files(&folder)?;
            folder.remove(&[CHECKPOINT])?;
        }
        Ok(self)
    }
}

/// Locks the folder of `--out`, if there is one, and makes sure that none of `files` is lost unasked.
pub(crate) fn claim_folder(saving: &Saving, files: &[&str]) -> Result<Option<Folder>> {
    let Some(path) = &saving.out else { return Ok(None) };
    let folder = Folder::open(path)?;
    let has_checkpoint = folder.path(CHECKPOINT).exists();
    if !(saving.overwrite || (saving.resume && has_checkpoint)) {
        let advice = if has_checkpoint && files.contains(&CHECKPOINT) { "go on with --resume, " } else { "" };
        folder.must_lack(files, &format!("{advice}replace it with --overwrite, or choose another --out"))?;
    }
    Ok(Some(folder))
}
