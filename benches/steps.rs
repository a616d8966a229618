//! The steps of a run, one by one: `cargo bench --bench steps`.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput};
use tare_agents::{AGENTS, AgentSettings, Task};
use tare_core::balance::Balancing;
use tare_core::law::Output;
use tare_core::samples::{Batch, Samples};
use tare_core::solve::Solver;
use tare_core::{Context, Objective};
use tare_evidence::{Counts, Design, Estimate, Evidence, Scope};
use tare_rl::{Options, Problem};
use tare_sampler::{Drawing, Job, Table, Work};

fn table(env: &str) -> Table {
    Table::plain(&Problem::parse(env, &Options::new()).unwrap().model(&Options::new()).unwrap())
}

fn draw(table: &mut Table, count: u32) -> Batch {
    let jobs: Vec<_> = table
        .model
        .layout()
        .all_pairs()
        .map(|pair| Job { pair, slice: None, draws: tare_core::random::Draws::plain(pair.0.into(), count) })
        .collect();
    let mut batch = Batch::default();
    table.draw(&jobs, &Work::new(&Context::default()), &mut batch).unwrap();
    batch
}

fn drawing(criterion: &mut Criterion) {
    let (mut group, mut table) = (criterion.benchmark_group("drawing"), table("garnet"));
    group.throughput(Throughput::Elements(500 * 10_000));
    for (name, single_draws) in [("single", true), ("multinomial", false)] {
        table.single_draws = single_draws;
        group.bench_function(name, |bencher| bencher.iter(|| draw(&mut table, 10_000)));
    }
}

fn one_round(criterion: &mut Criterion) {
    let (mut table, context, gamma) = (table("garnet:states=10000"), Context::default(), 0.95);
    let samples = Samples { batch: draw(&mut table, 32), ..Samples::default() };
    let (mdp, layout, mut counts) = (table.model.mdp(), table.model.layout(), Counts::default());
    let (objective, start) = (Objective::discounted(gamma).unwrap(), &table.start());
    let scope = Scope {
        layout,
        objective,
        loss_from: tare_core::LossFrom::All,
        start,
        is_stratified: false,
        context: &context,
    };
    counts.absorb(&scope, &samples.batch, &samples.enumerated);
    let mut group = criterion.benchmark_group("round");

    group.bench_function("counting", |bencher| {
        bencher.iter_batched_ref(
            || counts.clone(),
            |counts| counts.absorb(&scope, &samples.batch, &samples.enumerated),
            BatchSize::LargeInput,
        );
    });
    let mut balance = Balancing::new(mdp.reward().to_vec(), layout.state_count(), gamma);
    balance.shift();
    group.bench_function("one update", |bencher| {
        bencher.iter(|| balance.clone().round(&Output, mdp, &[]).unwrap())
    });
    group.bench_function("solve", |bencher| {
        bencher.iter(|| Solver::new(counts.mdp(), gamma, &context).solve(None).unwrap())
    });

    let settings = AgentSettings::default();
    let task = Task {
        layout,
        objective,
        loss_from: tare_core::LossFrom::All,
        start,
        samples: 0,
        longest_round: u64::MAX,
        epsilon: None,
        is_stratified: false,
        min_samples: 0,
        seed: 0,
        law: &Output,
        settings: &settings,
        context: &context,
    };
    let plan = counts.plan(&scope, &[]).unwrap();
    let mut evidence = Evidence::default();
    evidence.absorb(&scope, &samples);
    let mut balancer = AGENTS[0].agent.unwrap()();
    group.bench_function("allocation", |bencher| {
        bencher.iter(|| balancer.request(&task, &mut evidence, u64::MAX).unwrap())
    });
    let estimate = Estimate {
        counts: &counts,
        best: &plan,
        policy: plan.choices(),
        scope: &scope,
        design: Design::Rounds,
        declared: None,
        confidence: 0.95,
        seed: 0,
    };
    group.bench_function("estimate above epsilon", |bencher| bencher.iter(|| estimate.run(0.0).unwrap()));
    group.bench_function("estimate in full", |bencher| bencher.iter(|| estimate.run(f64::INFINITY).unwrap()));
}

fn canonical_forms(criterion: &mut Criterion) {
    let options = Options::new();
    let fleet = tare_rl::solve(&Problem::parse("fleet:machines=12", &options).unwrap(), &options).unwrap();
    let state = vec![3u8, 0, 1, 2, 0, 0, 1, 3, 2, 2, 0, 1];
    criterion.bench_function("canonical form", |bencher| {
        bencher.iter(|| fleet.choose::<_, Option<usize>>(black_box(&state)).unwrap());
    });
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for benchmark in [drawing, one_round, canonical_forms] {
        benchmark(&mut criterion);
    }
}
