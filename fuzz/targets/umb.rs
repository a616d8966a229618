#![no_main]

use tare_files::umb::{Query, read};

// A tar header has a checksum, so a change to one is refused. The files between the headers are what is fuzzed.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut reading = tare_files::Reading::default();
    (reading.limits.states, reading.limits.pairs, reading.limits.transitions) = (1 << 14, 1 << 14, 1 << 14);
    reading.limits.line_bytes = 1 << 16;
    for reward in [None, Some("cost")] {
        let query = Query { goal: Some("done | !deadlock & done"), reward, keeps_all: reward.is_some() };
        let _ = read(std::io::Cursor::new(bytes), query, &mut reading);
    }
});
