//! The folder of `--out`, and the files that a solution leaves in it.

use std::io::{self, Write};

use tare_core::Result;
use tare_files::{Folder, SafeCsv};

use crate::{Options, Solution};

impl Solution {
    pub(crate) const FILES: [&str; 4] = ["checkpoint.tare", "result.json", "policy.csv", "report.html"];

    fn write_policy(&self, out: impl Write) -> io::Result<()> {
        let mut table = SafeCsv::new(out, &["state", "action", "value"])?;
        self.decisions()
            .try_for_each(|row| table.row(&[&row.state, &row.action], &[&format!("{:?}", row.value)]))?;
        table.finish()
    }

    pub(crate) fn save(&self, folder: &Folder) -> Result<()> {
        let [_, result, policy, report] = Self::FILES;
        folder.write(policy, |out| self.write_policy(out))?;
        folder.write(report, |out| out.write_all(crate::report::page(self).html().as_bytes()))?;
        folder.write(result, |out| self.write_json(out))
    }
}

/// Locks the folder of `--out`, if there is one, and makes sure that none of `files` is lost unasked.
pub(crate) fn claim_folder(options: &Options, files: &[&str]) -> Result<Option<Folder>> {
    let Some(path) = &options.out else { return Ok(None) };
    let folder = Folder::open(path)?;
    if !(options.overwrite || (options.resume && folder.path(Solution::FILES[0]).exists())) {
        let can_resume = files.contains(&Solution::FILES[0]) && folder.path(Solution::FILES[0]).exists();
        let advice = if can_resume { "go on with --resume, " } else { "" };
        folder.must_lack(files, &format!("{advice}replace it with --overwrite, or choose another --out"))?;
    }
    Ok(Some(folder))
}

/// Saves a solution that has no checkpoint, in place of any that had one.
pub(crate) fn keep(solution: Solution, folder: Option<Folder>) -> Result<Solution> {
    if let Some(folder) = folder {
        solution.save(&folder)?;
        folder.remove(&Solution::FILES[..1])?;
    }
    Ok(solution)
}
