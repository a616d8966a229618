//! The tables of the standard suite, as `table:NAME`. `data/README.md` says where they come from.

use tare_core::text::unknown;
use tare_core::{Error, Model, Result, StateId};
use tare_files::{Contents, Reading};

/// Each table's name, its text, and which numbered states an episode starts in.
type Shipped = (&'static str, &'static str, fn(u32) -> bool);

const TABLES: [Shipped; 4] = [
    ("frozen-lake-8x8", include_str!("../../data/frozen-lake-8x8.csv"), |state| state == 0),
    ("cliff-slippery", include_str!("../../data/cliff-slippery.csv"), |state| state == 36),
    // The passenger waits at one of four places, which is not the destination.
    ("taxi-rainy", include_str!("../../data/taxi-rainy.csv"), |state| {
        ![4, state % 4].contains(&(state / 4 % 5))
    }),
    ("garnet-100", include_str!("../../data/garnet-100.csv"), |state| state == 0),
];

pub(crate) fn load(name: &str) -> Result<Model> {
    let found = TABLES.iter().find(|table| table.0 == name);
    let &(_, text, starts) =
        found.ok_or_else(|| Error::input(unknown("table", name, &TABLES.map(|table| table.0))))?;
    let model = Contents::parse(name, text.as_bytes(), &mut Reading::default())?.transitions.into_model()?;
    let starts: Vec<StateId> =
        model.layout().states().filter(|&s| model.state_label(s).parse().is_ok_and(starts)).collect();
    Ok(model.with_start(&starts.iter().map(|&state| (1.0 / starts.len() as f64, state)).collect::<Vec<_>>()))
}
