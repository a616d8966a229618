//! What users hand to tare: files, logs and programs.

mod awkward;
mod columns;
mod files;
mod logs;
mod long;
pub(crate) mod programs;
mod umb;
