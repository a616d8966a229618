#![no_main]

use tare_rl::{Limits, Options, Problem};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With its checksum made right, the damage reaches the reader behind it.
    let Some((body, _)) = bytes.split_last_chunk::<4>() else { return };
    let mended = [body, &crc32fast::hash(body).to_le_bytes()].concat();
    // Whatever the reader lets through must be safe to solve.
    if let Ok(model) = tare_files::model::decode(&mended, Limits::default()) {
        let solved = tare_rl::solve(&Problem::from_model(model), &Options::new().gamma(0.5).workers(1));
        let _ = solved.map(|solution| (solution.to_string(), solution.model()));
    }
});
