#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    use tare_process::protocol::{Actions, Hello, Outcome, Outcomes, Reset, parse};
    let limits = Default::default();
    let _ = (parse::<Hello>(text, &limits), parse::<Reset>(text, &limits), parse::<Actions>(text, &limits));
    let _ = (parse::<Outcome>(text, &limits), parse::<Outcomes>(text, &limits));
    let _ = tare_files::symmetry::parse(text, &Default::default());
    if let Ok(solution) = tare_rl::Solution::from_json(text) {
        let _ = (solution.to_string(), solution.write_json(std::io::sink()), solution.rules(None));
    }
});
