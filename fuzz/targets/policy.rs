#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let _ = tare_files::start::read(file.path(), &mut Default::default());
    let _ = tare_rl::Solution::load(file.path()).map(|solution| solution.to_string());
    let _ = tare_files::policy::PolicyFile::read(file.path(), &mut Default::default());
});
