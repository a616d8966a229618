//! `solve` against values from an independent solver.

use tare_rl::{ErrorKind, Options, Solution, evaluate, solve};

use crate::support::{Desk, HEADER, assert_close, problem, repository, value};

/// The solution under every law that exists at this discount, with symmetry on and off.
/// Each policy is scored apart, and must earn the values that it claims.
fn every_way(env: &str, gamma: f64) -> impl Iterator<Item = Solution> {
    let laws = ["", "ideal", "safe", "output", "damped", "span"]
        .into_iter()
        .filter(move |&law| gamma < 1.0 || law != "span");
    let problem = problem(env);
    laws.flat_map(|law| [(law, true), (law, false)]).map(move |(law, symmetry)| {
        let options = Options::new().gamma(gamma).symmetry(symmetry);
        let solution =
            solve(&problem, &if law.is_empty() { options } else { options.with("law", law).unwrap() })
                .unwrap();
        let scored = evaluate(&problem, &solution, &Options::new().symmetry(false)).unwrap();
        for decision in scored.decisions() {
            assert_close(decision.value, value(&solution, &decision.state), 1e-6);
        }
        solution
    })
}

#[test]
fn built_ins_have_their_reference_values() {
    type Values = &'static [(&'static str, f64)];
    let references: [(&str, f64, Values); 10] = [
        ("corridor", 0.9, &[("x1", -4.736842), ("x2", -5.263158), ("x3", -4.736842)]),
        ("corridor:length=15,slip=0.3", 0.95, &[("x1", -16.713808), ("x8", -14.172552)]),
        ("two-state", 0.8, &[("x1", -6.090909), ("x2", -8.212121)]),
        ("gridworld:map=lake-8x8,slip=2/3", 0.99, &[("r0c0", 0.414640)]),
        ("gridworld:map=lake-4x4,slip=2/3", 0.99, &[("r0c0", 0.542026)]),
        ("tic-tac-toe", 0.99, &[(".........", 0.9734128594)]),
        ("tic-tac-toe", 1.0, &[(".........", 191.0 / 192.0)]),
        ("tic-tac-toe:opponent=perfect", 0.99, &[(".........", 0.0)]),
        ("fleet", 0.95, &[("[0,0,0,0]", 64.831233), ("[3,3,3,3]", 55.219902)]),
        ("river-swim", 0.95, &[("0", 2.801580), ("5", 5.683893)]),
    ];
    for (env, gamma, values) in references {
        for solution in every_way(env, gamma) {
            values
                .iter()
                .for_each(|&(state, expected)| assert_close(value(&solution, state), expected, 1e-6));
        }
    }
}

#[test]
fn tables_have_their_reference_values() {
    for (name, gamma) in
        [("frozen-lake-8x8", 0.99), ("cliff-slippery", 0.95), ("taxi-rainy", 0.95), ("garnet-100", 0.95)]
    {
        let values =
            std::fs::read_to_string(repository(&format!("tests/tare/fixtures/values/{name}.values.csv")))
                .unwrap();
        for solution in every_way(repository(&format!("data/{name}.csv")).to_str().unwrap(), gamma) {
            assert_eq!(solution.decisions().count(), values.lines().count() - 1);
            for (state, expected) in values.lines().skip(1).filter_map(|line| line.split_once(',')) {
                assert_close(value(&solution, state), expected.parse().unwrap(), 1e-6);
            }
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn craam_files_have_their_reference_values() {
    let file = |name: &str| repository(&format!("../shared/public/craam/{name}.csv")).display().to_string();
    let references = [
        ("riverswim_mdp", 1530.963998, 9875.275470),
        ("machine_replacement_mdp", -5.338297, -5.175090),
        ("simple_mdp", -12.775844, -4.714682),
    ];
    for (name, first, last) in references {
        for solution in every_way(&file(name), 0.9) {
            assert_close(solution.decisions().next().unwrap().value, first, 1e-6);
            assert_close(solution.decisions().last().unwrap().value, last, 1e-6);
        }
    }
    Desk::new().fails(&format!("solve {}", file("small_oneaction")), 2, &["more than one model"]);
}

#[test]
fn quotients_have_their_sizes() {
    let sizes = [
        ("corridor", [3, 6, 2, 3]),
        ("tic-tac-toe", [2423, 8631, 338, 1121]),
        ("fleet", [256, 1280, 35, 115]),
        ("fleet:machines=12", [16_777_216, 218_103_808, 455, 1911]),
    ];
    for (env, expected) in sizes {
        let size = solve(&problem(env), &Options::new()).unwrap().size;
        assert_eq!(
            [size.states.unwrap(), size.pairs.unwrap(), size.state_orbits, size.pair_orbits],
            expected
        );
    }
}

#[test]
fn two_state_has_its_advantages() {
    let advantages =
        [[-0.584848, -0.3, -0.190909, -0.419697, 0.0], [-0.284848, 0.0, -0.818182, -0.424242, -0.833333]];
    for solution in every_way("two-state", 0.8) {
        for (decision, expected) in solution.decisions().zip(advantages) {
            decision
                .advantages
                .iter()
                .zip(expected)
                .for_each(|(found, expected)| assert_close(found.1, expected, 1e-6));
        }
    }
}

#[test]
fn the_policy_is_carried_back_with_the_right_action() {
    for env in ["tic-tac-toe", "fleet", "gridworld:map=plaza,slip=0.2", "corridor:length=8,slip=0.1"] {
        let [pooled, plain] =
            [true, false].map(|on| solve(&problem(env), &Options::new().symmetry(on)).unwrap());
        assert!(pooled.size.pair_orbits < plain.size.pair_orbits);
        assert_eq!(pooled.decisions().count(), plain.decisions().count());
        for decision in pooled.decisions() {
            let truth = plain.decision(&decision.state).unwrap().advantages;
            assert_close(truth.iter().find(|known| known.0 == decision.action).unwrap().1, 0.0, 1e-8);
        }
    }
}

#[test]
fn gamma_one_is_solved_where_the_optimum_is_finite() {
    let desk = Desk::new();
    let solved = |rows: &str| {
        solve(&problem(&desk.write("m.csv", HEADER.to_owned() + rows)), &Options::new().gamma(1.0))
    };
    let leaves = solved("a,stay,a,1,-1,0\na,go,b,1,-2,0\nb,idle,b,1,0,0\nb,quit,x,1,5,1\n").unwrap();
    assert_eq!((value(&leaves, "a"), leaves.action("b").unwrap()), (3.0, "quit".to_owned()));
    assert_eq!(value(&solved("a,idle,a,1,0,0\na,quit,x,1,-1,1\n").unwrap(), "a"), 0.0);

    let error = solved("a,go,mint,1,0,0\nmint,coin,mint,1,1,0\nmint,quit,x,1,0,1\n").unwrap_err();
    assert!(error.kind() == ErrorKind::Unbounded && error.to_string().contains("`mint`"), "{error}");
}

#[test]
fn an_iteration_limit_is_no_convergence() {
    Desk::new().fails("solve river-swim --law output --max-rounds 5", 1, &["not converged"]);
}
