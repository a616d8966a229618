//! Valid models that are hard on a solver or a learner.

use std::fmt::Write;

use tare_rl::{Options, solve, train};

use crate::support::{Desk, HEADER, assert_close, problem, value};

/// Both commands give state `a` this value, to a share of its size.
#[track_caller]
fn assert_value(rows: &str, gamma: f64, expected: f64) {
    let problem = problem(&Desk::new().write("m.csv", HEADER.to_owned() + rows));
    let options = Options::new().gamma(gamma);
    assert_close(value(&solve(&problem, &options).unwrap(), "a"), expected, 1e-7 * expected.abs());
    for options in [options.clone(), options.samples(1_000_000)] {
        let trained = train(&problem, &options).unwrap();
        assert_close(
            value(&trained, "a"),
            expected,
            if trained.samples == 1_000_000 { 0.02 } else { 0.6 } * expected.abs(),
        );
        assert!(trained.loss.exact.unwrap() <= 0.01 * expected.abs(), "{trained}");
    }
}

#[test]
fn one_state_and_one_action() {
    for gamma in [0.0, 1e-12, 0.5, 1.0 - 1e-9] {
        assert_value("a,x,a,1,2,0\n", gamma, 2.0 / (1.0 - gamma));
    }
}

#[test]
fn equal_rewards_and_exact_ties() {
    for reward in [0.0, -1.0, 3.0] {
        let rows = ["a,x,a,0.5", "a,x,b,0.5", "a,y,b,1", "b,x,a,1", "b,y,b,1"]
            .map(|row| format!("{row},{reward},0\n"));
        assert_value(&rows.concat(), 0.9, 10.0 * reward);
    }
}

#[test]
fn rewards_of_any_size() {
    for unit in [1e-200, 1e-12, 1e12, 1e200] {
        let rows = format!("a,x,a,0.5,{unit},0\na,x,b,0.5,{unit},0\na,y,a,1,0,0\nb,x,a,1,0,0\n");
        assert_value(&rows, 0.5, 1.6 * unit);
    }
}

#[test]
fn a_periodic_model_near_gamma_one() {
    let gamma = 0.999_999;
    assert_value("a,x,b,1,1,0\na,y,a,1,0.4,0\nb,x,a,1,0,0\n", gamma, 1.0 / (1.0 - gamma * gamma));
}

#[test]
fn thousands_of_actions_and_a_part_out_of_reach() {
    let rows = (0..3000)
        .fold(String::new(), |rows, action| rows + &format!("a,{action},x,1,{},1\n", (action * 7) % 3000));
    assert_value(&(rows + "island,x,island,1,1,0\n"), 0.9, 2999.0);
}

#[test]
fn a_chain_of_a_hundred_thousand_states() {
    let name = |state: u32| if state == 0 { "a".to_owned() } else { state.to_string() };
    let mut rows = String::new();
    for state in 0..100_000u32 {
        let (own, last) = (name(state), u8::from(state == 99_999));
        writeln!(
            rows,
            "{own},back,{},1,0,0\n{own},on,{},1,{last},{last}",
            name(state.saturating_sub(1)),
            state + 1
        )
        .unwrap();
    }
    assert_value(&rows, 1.0, 1.0);
    assert_value(&rows, 0.99999, 0.99999f64.powi(99_999));
}
