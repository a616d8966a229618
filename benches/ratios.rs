//! tare beside a bare loop, beside rurel and beside itself, by turns in one run: `cargo bench --bench ratios`.
//!
//! Words after `--` choose the comparisons whose names hold one of them.

use std::hint::black_box;
use std::time::Instant;

use rurel::mdp::{Agent, State};
use rurel::strategy::explore::RandomExploration;
use rurel::strategy::learn::QLearning;
use rurel::strategy::terminate::FixedIterations;
use tare_rl::theory::PairId;
use tare_rl::{Env, Model, Options, Problem, Rng, Step};

const TURNS: usize = 15;

fn is_wanted(name: &str) -> bool {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    words.is_empty() || words.iter().any(|word| name.contains(word))
}

/// Prints how many times as fast `ours` is. Each side returns the work that it did.
fn compare(name: &str, mut ours: impl FnMut() -> u64, mut theirs: impl FnMut() -> u64) {
    if !is_wanted(name) {
        return;
    }
    let rate = |work: &mut dyn FnMut() -> u64| {
        let began = Instant::now();
        work() as f64 / began.elapsed().as_secs_f64()
    };
    let mut turns: Vec<_> =
        (0..TURNS).map(|_| (rate(&mut ours), rate(&mut theirs))).map(|(a, b)| (a / b, a, b)).collect();
    turns.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (least, (median, ours, theirs), most) = (turns[0].0, turns[TURNS / 2], turns[TURNS - 1].0);
    println!("{name}: {median:.2} ({least:.2} to {most:.2}); {ours:.2e} against {theirs:.2e} a second");
}

/// Draws and counts from 500 alias tables of five columns. Its speed does not depend on their numbers.
fn bare_loop(draws: u64) -> u64 {
    let mut rng = Rng::new(0);
    let tables: Vec<[(u32, u32); 5]> =
        (0..500).map(|_| [(); 5].map(|()| (rng.seed() as u32, rng.below(5) as u32))).collect();
    let mut counts = vec![[0u32; 5]; 500];
    for (table, counts) in tables.iter().zip(&mut counts) {
        for _ in 0..draws / 500 {
            let bits = rng.seed();
            let column = (((bits >> 32) * 5) >> 21) as usize;
            let (threshold, alias) = table[column];
            counts[std::hint::select_unpredictable((bits as u32) < threshold, column, alias as usize)] += 1;
        }
    }
    black_box(counts);
    draws
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Place(u32);

impl State for Place {
    type A = u32;

    fn reward(&self) -> f64 {
        f64::from(self.0) / 100.0
    }

    fn actions(&self) -> Vec<u32> {
        (0..5).collect()
    }
}

struct Walker<'a>(Place, &'a Model, Rng);

impl Agent<Place> for Walker<'_> {
    fn current_state(&self) -> &Place {
        &self.0
    }

    fn take_action(&mut self, action: &u32) {
        let successors = self.1.mdp().successors(PairId(5 * self.0.0 + action));
        self.0 = Place(self.2.pick(successors.map(|(next, chance)| (chance, next.0))).unwrap());
    }
}

/// About a microsecond a step.
struct Costly;

impl Env for Costly {
    type State = usize;
    type Action = usize;

    fn start(&self, _rng: &mut Rng) -> usize {
        0
    }

    fn actions(&self, _state: &usize) -> Vec<usize> {
        (0..5).collect()
    }

    fn step(&self, state: &usize, action: &usize, rng: &mut Rng) -> Step<usize> {
        Step::to((state * 7 + action + rng.below(5)) % 100, (0..900).map(|_| rng.uniform()).sum())
    }
}

/// Steps of [`Costly`] on threads that share nothing: what this machine's cores can give.
fn bare_threads(threads: u64, steps: u64) -> u64 {
    std::thread::scope(|scope| {
        for seed in 0..threads {
            let mut rng = Rng::new(seed);
            scope.spawn(move || {
                (0..steps / threads).for_each(|_| _ = black_box(Costly.step(&0, &0, &mut rng)))
            });
        }
    });
    steps
}

fn main() -> tare_rl::Result<()> {
    let one = Options::new().sampling(tare_rl::Sampling::Plain).workers(1);
    let garnet = Problem::parse("garnet", &one)?;
    let model = garnet.model(&one)?;
    let train = |problem: &Problem, options: &Options| tare_rl::train(problem, options).unwrap().samples;

    let even = one.clone().samples(500_000_000).with("even", "true")?;
    let singly = even.clone().with("single-draws", "true")?;
    compare("single draws, over a bare loop", || train(&garnet, &singly), || bare_loop(500_000_000));
    compare("multinomial draws, over a bare loop", || train(&garnet, &even), || bare_loop(100_000_000));

    let mut walker = Walker(Place(0), &model, Rng::new(0));
    let rurel = || {
        let (rule, mut limit) = (QLearning::new(0.1, 0.95, 0.0), FixedIterations::new(3_000_000));
        rurel::AgentTrainer::new().train(&mut walker, &rule, &mut limit, &RandomExploration::new());
        3_000_000
    };
    compare(
        "Q-learning, over rurel",
        || train(&garnet, &one.clone().agent("q-learning").samples(100_000_000)),
        rurel,
    );

    let (costly, budget) = (Problem::from_env(Costly), one.clone().samples(2_000_000));
    compare(
        "two workers, over one",
        || train(&costly, &budget.clone().workers(2)),
        || train(&costly, &budget),
    );
    compare("two bare threads, over one", || bare_threads(2, 2_000_000), || bare_threads(1, 2_000_000));

    for branch in [2, 20, 200].into_iter().filter(|_| is_wanted("branch")) {
        let (folder, problem) = (
            tempfile::tempdir().unwrap(),
            Problem::parse(&format!("garnet:states=1000,branch={branch}"), &one)?,
        );
        let stored = ["streaming", "balancer"].map(|agent| {
            train(&problem, &one.clone().agent(agent).samples(5_000_000).out(folder.path().join(agent)));
            folder.path().join(agent).join("checkpoint.tare").metadata().unwrap().len() / 5000
        });
        println!("branch {branch}: streaming keeps {} bytes a pair, and balancer {}", stored[0], stored[1]);
    }
    Ok(())
}
