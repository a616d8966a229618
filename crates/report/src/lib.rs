//! Reports: one HTML file each, with nothing to fetch. Whatever is put in stays text.

mod chart;
mod colours;
mod drawing;
mod page;
mod picture;

pub use chart::{Axis, Chart, Series};
pub use page::{Page, Square};
pub use picture::{Cell, Picture, Scale, Slice};
