//! What a benchmark leaves in the folder of `--out`.

use std::io::{self, Write};

use serde::Serialize;
use tare_core::Result;
use tare_files::Folder;
use tare_report::Page;

const JSON: &str = "bench.json";
const CSV: &str = "bench.csv";
const REPORT: &str = "report.html";
pub(super) const SUMMARY: &str = "summary.svg";
pub(super) const FILES: [&str; 4] = [JSON, CSV, REPORT, SUMMARY];

pub(super) fn save(
    folder: &Folder,
    json: &impl Serialize,
    page: &Page,
    csv: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    folder.write(JSON, |out| Ok(serde_json::to_writer(out, json)?))?;
    folder.write(CSV, csv)?;
    folder.write(REPORT, |out| out.write_all(page.html().as_bytes()))
}
