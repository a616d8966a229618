//! Counts with durations and measures, as ordinary counts of one number. Every statistic then serves them unchanged.
//!
//! Under a discount, a step that takes time d goes on with chance γ^d and else ends, so the model is solved at γ = 1.
//! For the long-run average, each pair keeps its mean duration, and the noise of r − gain × d is the noise of its reward.

use tare_core::samples::{Account, Bin, Figure, Ledger, Moments, Tally};
use tare_core::solve::Choices;
use tare_core::{Annotations, Mdp, Outcome, PairId, Rng, StateId, extremes, mix};

use super::pooling::Rows;
use super::{Counts, Known};
use crate::{Scope, Unknown};

/// Steps that were only sampled are taken to last at least this long, since later draws may show that they do.
const SHORTEST_SAMPLED: f64 = 1e-9;

/// A weighted sum of the reward and the measures.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blend<'a> {
    pub reward: f64,
    pub measures: &'a [f64],
}

/// A pair's calls, with all their figures.
struct Calls<'a> {
    tally: &'a Tally,
    account: &'a Account,
    rng: Rng,
}

/// How one figure varies about its mean for each next state.
#[derive(Default)]
struct Deviations {
    scatter: f64,
    lead: f64,
    reach: f64,
}

impl Calls<'_> {
    fn mean(&self, bin: &Bin, figure: Figure) -> f64 {
        self.account.sums(&bin.next, figure).total / bin.rewards.count
    }

    /// Those of one bin. Calls without halves get some at random.
    fn deviations(&mut self, bin: &Bin, figure: Figure) -> Deviations {
        let (sums, mean) = (self.account.sums(&bin.next, figure), self.mean(bin, figure));
        let variation = sums.squares - sums.total * mean;
        if variation <= f64::EPSILON.sqrt() * sums.squares {
            return Deviations::default();
        }
        let (scatter, lead) = (variation.sqrt(), sums.lead - mean * f64::from(bin.lead));
        let lead = if lead.is_nan() { scatter * self.rng.normal(0.0, 1.0) } else { lead };
        Deviations { scatter, lead, reach: sums.largest - mean }
    }

    /// The tally of the blend. `terms` are its figures with their weights, and `shift` is added to every call.
    fn blended(&mut self, of_reward: f64, terms: &[(Figure, f64)], shift: f64, gamma: Option<f64>) -> Tally {
        let tally = self.tally;
        let (mut scatter, mut lead) =
            (of_reward.abs() * tally.scatter(), of_reward * tally.lead_of_scatter());
        let mut blended = Tally::default();
        blended.extend_reach(of_reward * tally.reach());
        for &(figure, weight) in terms {
            let mut own = 0.0f64;
            for bin in tally.bins() {
                let deviations = self.deviations(bin, figure);
                own = own.hypot(deviations.scatter);
                lead += weight * deviations.lead;
                blended.extend_reach(weight * deviations.reach);
            }
            // How the figures go together is not kept, so their scatters add up as if they always agreed.
            scatter += weight.abs() * own;
        }
        for bin in tally.bins() {
            let of_terms: f64 = terms.iter().map(|&(figure, weight)| weight * self.mean(bin, figure)).sum();
            let (count, mean) = (bin.rewards.count, of_reward * bin.rewards.mean + of_terms + shift);
            let (onward, fading, onward_lead) = match gamma.filter(|_| bin.next != StateId::END) {
                Some(gamma) => {
                    let onward = (gamma + self.mean(bin, Figure::Discount)).clamp(0.0, 1.0);
                    let fading = Some(self.mean(bin, Figure::BriefFading)).filter(|&own| own > 0.0);
                    let lead = onward as f32 * bin.lead + self.deviations(bin, Figure::Discount).lead as f32;
                    (onward, fading.unwrap_or(1.0 - onward), lead)
                }
                None => (1.0, 0.0, bin.lead),
            };
            let parts = [(bin.next, onward, onward_lead), (StateId::END, fading, bin.lead - onward_lead)];
            for (next, share, lead) in parts.into_iter().filter(|part| part.1 > 0.0) {
                let rewards = Moments { count: share * count, mean, scatter: std::mem::take(&mut scatter) };
                blended.add_bin(Bin { next, rewards, lead });
            }
        }
        blended.add_reward_lead(Some(lead + blended.lead_of_means()));
        blended.sort();
        blended
    }
}

impl Counts {
    /// A known model, as counts whose every pair is enumerated.
    pub(crate) fn of_known(mdp: &Mdp) -> Self {
        let pairs = mdp.live_pairs();
        Self {
            mdp: mdp.clone(),
            draws: vec![0.0; pairs],
            missing: vec![Some(0.0); pairs],
            scatter: vec![0.0; pairs],
            leads: vec![0.0; mdp.next().len()],
            scatter_leads: vec![0.0; pairs],
            reaches: vec![0.0; pairs],
            ..Self::default()
        }
    }

    /// A figure's mean over a pair's calls.
    pub(crate) fn mean_of(&self, ledger: &Ledger, pair: PairId, figure: Figure) -> f64 {
        ledger.get(&pair).map_or(0.0, |account| account.total(figure) / self.draws[pair].max(1.0))
    }

    fn duration(&self, ledger: &Ledger, pair: PairId) -> f64 {
        let mean = 1.0 + self.mean_of(ledger, pair, Figure::Delay);
        match self.known(pair) {
            Known::Sampled { .. } => mean.max(SHORTEST_SAMPLED),
            _ => match self.mean_of(ledger, pair, Figure::BriefTime) {
                0.0 if mean > 8.0 * f64::EPSILON => mean,
                brief => brief,
            },
        }
    }

    /// A state from which some policy goes on for ever and takes no time, by pairs that have had so many draws.
    pub(crate) fn timeless_loop(&self, ledger: &Ledger, draws: f64, scope: &Scope<'_>) -> Option<StateId> {
        let is_timeless = |pair: PairId| {
            pair.index() < self.draws.len()
                && self.duration(ledger, pair) <= SHORTEST_SAMPLED * f64::from(self.needs_draws(pair))
                && self.fewest_draws([pair]) >= draws
        };
        let looping = scope.solver(&self.mdp).lasting_pairs(is_timeless);
        // A state that only leads into the loop is no part of it.
        let onward = |state| {
            self.mdp
                .layout()
                .pairs(state)
                .filter(|&pair| looping[pair])
                .flat_map(|pair| self.mdp.successors(pair))
                .map(|(next, _)| next)
        };
        let first = self.states().find(|&state| onward(state).next().is_some())?;
        std::iter::successors(Some(first), |&state| onward(state).next()).nth(self.mdp.live_states())
    }

    /// The counts of a blend. The gain that prices time is that of `policy`, or else the best.
    pub(crate) fn blended(
        &self,
        ledger: &Ledger,
        blend: Blend<'_>,
        policy: Option<Choices<'_>>,
        scope: &Scope<'_>,
    ) -> Self {
        let untimed = self.blended_at(ledger, blend, 0.0, scope);
        if !untimed.mdp.is_timed() || self.is_exact() {
            return untimed;
        }
        let context = scope.context.uninterrupted();
        let solver = Scope { context: &context, ..*scope }.solver(&untimed.mdp);
        let plan = policy.map_or_else(|| solver.solve(None), |policy| solver.follow(policy, None));
        let mut timed =
            self.blended_at(ledger, blend, plan.map_or(0.0, |plan| scope.start.mean(&plan.gains)), scope);
        // A mean of 0 must stay that. What rounding leaves of it would be taken for the scale of the rewards.
        timed.mdp.take_means(&untimed.mdp);
        timed
    }

    fn blended_at(&self, ledger: &Ledger, blend: Blend<'_>, gain: f64, scope: &Scope<'_>) -> Self {
        let objective = scope.objective;
        let gamma = objective.discount_of_time().filter(|&gamma| gamma < 1.0);
        let measures =
            blend.measures.iter().enumerate().map(|(position, &weight)| (Figure::Measure(position), weight));
        let terms: Vec<_> = measures.chain([(Figure::Delay, -gain)]).filter(|term| term.1 != 0.0).collect();
        let (none, mut tally) = (Account::default(), Tally::default());
        let blended = |pair: PairId| {
            tally.clear();
            self.unpack(pair, &mut tally);
            let rng = Rng::new(mix(pair.0.into(), tally.weight() as u64));
            let shift = gain * self.mean_of(ledger, pair, Figure::Delay);
            Calls { tally: &tally, account: ledger.get(&pair).unwrap_or(&none), rng }.blended(
                blend.reward,
                &terms,
                shift,
                gamma,
            )
        };
        let tallies: Vec<_> = self.pairs().map(blended).collect();
        let lowest = extremes(tallies.iter().flat_map(Tally::bins).map(|bin| bin.rewards.mean)).0.min(0.0);
        let steps = self.mdp.live_states().max(gamma.map_or(0, |gamma| (1.0 - gamma).recip() as usize));
        let unknown = Unknown::by_rewards((lowest, 0.0), objective, steps);
        let floor = self.assumed_worth().filter(|_| blend.reward != 0.0).map_or(0.0, |worth| worth.worst);

        let (mut rows, mut row, mut layout) = (Rows::default(), Vec::new(), tare_core::Layout::default());
        for state in self.states() {
            layout.push(self.mdp.layout().range(state).len());
            for pair in self.mdp.layout().pairs(state) {
                row.extend(match self.known(pair) {
                    Known::Untried => Some(unknown.stand_in(state, objective)),
                    Known::Unexpanded => {
                        Some(Outcome { next: StateId::END, probability: 1.0, reward: floor })
                    }
                    _ => None,
                });
                rows.push(&tallies[pair], false, &mut row);
            }
        }
        let keeps_durations = objective.restarts() && objective.discount_of_time().is_some();
        let annotations = Annotations {
            durations: self
                .pairs()
                .filter(|_| keeps_durations)
                .map(|pair| self.duration(ledger, pair))
                .collect(),
            closing: self.mdp.annotations().closing.iter().map(|value| blend.reward * value).collect(),
            opposed: self.mdp.annotations().opposed.clone(),
        };
        let mut blended = Self {
            missing: self.missing.clone(),
            frontier: self.frontier.clone(),
            lowest,
            is_fractional: true,
            ..Self::default()
        };
        blended.take_rows(rows, layout);
        blended.draws.clone_from(&self.draws);
        blended.annotate(annotations);
        blended
    }
}
