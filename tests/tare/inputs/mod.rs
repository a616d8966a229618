//! What users hand to tare: files, logs and programs.

mod awkward;
mod columns;
mod files;
mod logs;
pub(crate) mod programs;
mod umb;
