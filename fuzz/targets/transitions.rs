#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = tare_files::Contents::parse("fuzz", bytes, &mut Default::default());
});
