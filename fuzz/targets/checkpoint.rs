#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = tare_rl::internal::decode_checkpoint(bytes);
    // With its checksum made right, the damage reaches the decoders behind it.
    if let Some((body, _)) = bytes.split_last_chunk::<4>() {
        let _ = tare_rl::internal::decode_checkpoint(&[body, &crc32fast::hash(body).to_le_bytes()].concat());
    }
});
