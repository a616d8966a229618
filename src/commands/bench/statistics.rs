//! N90, its bootstrap over seeds, and the ratios between agents.

use tare_core::Rng;

use super::results::{BenchmarkRow, Point, Ratio, Stops};

const RESAMPLES: usize = 1000;

/// The loss of each seed at each budget. A seed that was not run counts as a miss.
pub(super) struct Losses {
    epsilon: f64,
    seeds: usize,
    budgets: Vec<(u64, Vec<f64>)>,
}

fn quantile<T: Copy>(sorted: &[T], share: f64) -> T {
    sorted[((share * sorted.len() as f64 - 1e-9).ceil() as usize).clamp(1, sorted.len()) - 1]
}

impl Losses {
    pub fn new(epsilon: f64, seeds: usize) -> Self {
        Self { epsilon, seeds, budgets: Vec::new() }
    }

    pub fn push(&mut self, budget: u64, losses: Vec<f64>) {
        self.budgets.push((budget, losses));
    }

    fn hits(&self, losses: &[f64], seeds: &[usize]) -> usize {
        seeds.iter().filter(|&&seed| losses.get(seed).is_some_and(|&loss| loss <= self.epsilon)).count()
    }

    /// The last budgets at which 90% of these seeds are within ε, the largest first.
    fn passing(&self, seeds: &[usize]) -> Vec<u64> {
        let passes = |(_, losses): &&(u64, Vec<f64>)| 10 * self.hits(losses, seeds) >= 9 * self.seeds;
        self.budgets.iter().rev().take_while(passes).map(|(budget, _)| *budget).collect()
    }

    fn all(&self) -> Vec<usize> {
        (0..self.seeds).collect()
    }

    pub fn passed_lately(&self) -> usize {
        self.passing(&self.all()).len()
    }

    pub fn successes(&self) -> usize {
        self.budgets.iter().map(|(_, losses)| self.hits(losses, &self.all())).sum()
    }

    pub fn n90(&self) -> Option<u64> {
        self.passing(&self.all()).pop()
    }

    pub fn resampled(&self) -> Vec<Option<u64>> {
        let mut rng = Rng::new(0);
        let resample =
            |_| self.passing(&(0..self.seeds).map(|_| rng.below(self.seeds)).collect::<Vec<_>>()).pop();
        (0..RESAMPLES).map(resample).collect()
    }

    pub fn curve(&self) -> Vec<Point> {
        let point = |(samples, losses): &(u64, Vec<f64>)| {
            let mut losses = losses.clone();
            losses.sort_by(f64::total_cmp);
            Point {
                samples: *samples,
                median: quantile(&losses, 0.5),
                band: (quantile(&losses, 0.1), quantile(&losses, 0.9)),
            }
        };
        self.budgets.iter().map(point).collect()
    }
}

/// The middle 95% of resampled figures, of which `None` is larger than any.
pub(super) fn interval(resampled: &[Option<u64>]) -> [Option<u64>; 2] {
    let mut sorted = resampled.to_vec();
    sorted.sort_by_key(|n90| n90.unwrap_or(u64::MAX));
    [0.025, 0.975].map(|share| quantile(&sorted, share))
}

impl Stops {
    /// From each run's samples, whether it stopped, and whether its loss is above ε.
    pub fn new(mut runs: Vec<(u64, bool, bool)>) -> Self {
        runs.sort_unstable();
        let [low, median, high] = [0.1, 0.5, 0.9].map(|share| quantile(&runs, share).0);
        let wrong = runs.iter().filter(|&&(_, stopped, above)| stopped && above).count();
        Self { median, band: (low, high), wrong, unstopped: runs.iter().filter(|run| !run.1).count() }
    }
}

pub(super) fn ratios(rows: &[BenchmarkRow]) -> Vec<Ratio> {
    let agents: indexmap::IndexSet<_> = rows.iter().map(|row| &row.agent).collect();
    let ratio = |&agent: &&String| {
        let first = |row: &BenchmarkRow| {
            rows.iter().find(|first| first.task == row.task && first.agent == *agents[0])
        };
        let tasks: Vec<_> = rows
            .iter()
            .filter(|row| row.agent == *agent)
            .filter_map(|row| Some([row, first(row)?]))
            .collect();
        let mean = |tasks: &[[&BenchmarkRow; 2]], n90: &dyn Fn(&BenchmarkRow) -> Option<u64>| {
            let log = |row: &BenchmarkRow| (n90(row).unwrap_or(row.tried_up_to) as f64).ln();
            (tasks.iter().map(|[own, first]| log(own) - log(first)).sum::<f64>() / tasks.len() as f64).exp()
        };
        // Other tasks might as well have been chosen, so they are resampled as the seeds are.
        let mut rng = Rng::new(0);
        let resample = |at: usize| {
            let drawn: Vec<_> = tasks.iter().map(|_| tasks[rng.below(tasks.len())]).collect();
            mean(&drawn, &|row| row.resampled[at])
        };
        let mut resampled: Vec<_> = (0..RESAMPLES).map(resample).collect();
        resampled.sort_by(f64::total_cmp);
        Ratio {
            agent: agent.clone(),
            over: agents[0].clone(),
            ratio: mean(&tasks, &|row| row.n90),
            interval: [0.025, 0.975].map(|share| quantile(&resampled, share)),
            unreached: [0, 1].map(|side| tasks.iter().filter(|task| task[side].n90.is_none()).count()),
        }
    };
    agents.iter().skip(1).map(ratio).collect()
}
