//! The folder of `--out`, and the files that a solution leaves in it.

use std::io::{self, Write};
use std::path::Path;

use tare_core::Result;
use tare_files::{Folder, SafeCsv};

use super::{Solution, report};
use crate::settings::Saving;

pub(crate) const CHECKPOINT: &str = "checkpoint.tare";
pub(super) const RESULT: &str = "result.json";
const POLICY: &str = "policy.csv";
const REPORT: &str = "report.html";
/// What the Python package keeps beside a result, of the types of its states and actions.
const TYPES: &str = "types.json";
pub(crate) const FILES: [&str; 4] = [CHECKPOINT, RESULT, POLICY, REPORT];

impl Solution {
    /// Writes `result.json`, `policy.csv` and `report.html` to a folder. Results that are there already are an
    /// error, unless `overwrite`.
    pub fn save(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let saving = Saving { out: Some(folder.as_ref().to_owned()), overwrite, ..Saving::default() };
        self.clone().kept_in(claim_folder(&saving, &FILES)?).map(drop)
    }

    fn write_policy(&self, out: impl Write) -> io::Result<()> {
        let header = ["state", "action", "value", "step"];
        let mut table = SafeCsv::new(out, &header[..3 + usize::from(self.details.horizon.is_some())])?;
        for decision in self.decisions() {
            if decision.steps.is_empty() {
                table.row(&[&decision.state, &decision.action], &[&format!("{:?}", decision.value)])?;
            }
            for (step, then) in decision.steps.iter().enumerate() {
                table.row(
                    &[&decision.state, &then.action],
                    &[&format!("{:?}", then.value), &step.to_string()],
                )?;
            }
        }
        table.finish()
    }

    pub(crate) fn write_files(&self, folder: &Folder) -> Result<()> {
        folder.remove(&[TYPES])?;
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
