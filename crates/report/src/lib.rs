//! Reports: one HTML file each, with no script and nothing to fetch. Whatever is put in stays text.

mod chart;
mod page;

pub use chart::{Axis, Chart, Series};
pub use page::{Page, Square};
