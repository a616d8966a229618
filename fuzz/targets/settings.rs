#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = (tare_envs::Map::parse(text), tare_rl::internal::decode_suite(text));
    let mut limits = tare_rl::Limits::default();
    (limits.states, limits.pairs, limits.transitions) = (300, 3000, 30_000);
    // A map would name a file of this machine.
    for builtin in tare_envs::BUILTINS.iter().filter(|_| !text.contains("map")) {
        let _ = tare_rl::Problem::parse(&format!("{}:{text}", builtin.name), &tare_rl::Options::new().limits(limits));
    }
});
