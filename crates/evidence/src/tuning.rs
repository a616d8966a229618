//! The constants of the noise, of ripeness and of the estimate. Each says what goes wrong without it.

pub(crate) struct NoiseTuning {
    /// A pair that deviates this many times as far as is typical has met a penalty that marks the infeasible. Without
    /// this limit, one such penalty would make every other pair seem noisy.
    pub outlier: f64,
    /// Rewards are taken to reach this many deviations from their mean. Without it, ordinary noise would count as a part
    /// of a declared range that nothing has come near.
    pub reach: f64,
    /// The variance of a count under perfect strata. Without it, halves that happen to agree show no error at all, and
    /// the interval holds in 88% of runs.
    pub rounding: f32,
    /// How much more often than chance alone a pair is taken to hide an outcome like another's. At 1, the interval of a
    /// small budget holds in 72% of runs on a long chain. At 0, a fifth of its stops are wrong.
    pub miss_weight: f64,
    /// The weight of pairs with twice the draws, in measuring what strata gain. Without it, a pair with a count
    /// of its own would be judged by one squared difference.
    pub richer: f64,
    /// That of pairs with half the draws, which gain less. If they weighed as much, the many that have few draws would
    /// hide the gain of the few that matter, and those would be given three times the error that they have.
    pub poorer: f64,
    /// How often the gain may be overrated. Without this caution, a few pairs that ignore our numbers seem to gain.
    pub overrating: f64,
    /// The weight of a pair's own halves, against those of like pairs. Without it, a pair that gains nothing is
    /// credited with the gain of the others.
    pub own_weight: f32,
    /// With perfect strata the whole has this share of the error that its halves suggest. At 1, stops come 17% later.
    pub cancelled: f32,
}

pub(crate) const NOISE: NoiseTuning = NoiseTuning {
    outlier: 1e4,
    reach: 3.0,
    rounding: 0.33,
    miss_weight: 2.0,
    richer: 0.5,
    poorer: 0.125,
    overrating: 0.1,
    own_weight: 0.33,
    cancelled: 0.5,
};

/// The samples below which a bootstrap is too sure of itself, and so gives no estimate.
pub struct Ripeness {
    /// The draws of every pair, unless the run walks. With fewer, a pair's halves say nothing of its noise.
    pub of_each_pair: f64,
    /// The mean draws of a pair, and for a loss from the start the draws of every one. Without it, pairs far from the
    /// start get next to none, though they may be the way to a prize. A pair that keeps showing new outcomes has as many.
    pub a_pair: f64,
    /// The samples in all. Without it, a bandit with two arms could stop on 16 draws.
    pub in_all: f64,
    /// The same for a walk, or where no pair has varied yet. The bootstrap then sees no doubt where it has not looked.
    pub in_all_if_unsure: f64,
    /// The draws that rule out a reward where all have been alike, or a way out of a trap. With fewer, a run stops
    /// before it has met the prize.
    pub to_rule_out: f64,
    /// The same for a way out of a loop that takes no time. More are needed, since such a loop is an error.
    pub to_rule_out_time: f64,
}

/// When the samples are ripe.
pub const RIPENESS: Ripeness = Ripeness {
    of_each_pair: 3.0,
    a_pair: 8.0,
    in_all: 120.0,
    in_all_if_unsure: 2000.0,
    to_rule_out: 100.0,
    to_rule_out_time: 100_000.0,
};

pub(crate) struct EstimateTuning {
    /// For a walk, the draws' worth of the best possible outcome that each pair is granted. Without it, a walk stops
    /// twice as soon, and trusts actions that it gave up after one bad draw.
    pub hope: f64,
    /// All the bootstrap models together have about this many transitions, or a look would cost more than the samples.
    pub affordable: usize,
    /// A solve costs about as much as this many steps of a horizon. Without it, a long horizon would get too many models.
    pub steps_a_solve: usize,
    /// Models are drawn in groups of this size, so that stopping early does not depend on the workers. There is always
    /// one group, since fewer models show no spread.
    pub group: usize,
    /// The most models, however near 1 the confidence is. A higher quantile is extrapolated.
    pub most_models: usize,
    /// The interval's normal quantile is widened by this factor, since the errors are themselves estimates. At 1, the
    /// interval of a small budget holds in 88% of runs on a long chain.
    pub margin: f64,
    /// The bias of a pair's mean, in its standard errors, from being given draws by what it has shown. It does not cancel
    /// among pairs. Without it, the interval over 1,500 like starts misses in most runs.
    pub steering: f64,
}

pub(crate) const ESTIMATE: EstimateTuning = EstimateTuning {
    hope: 0.3,
    affordable: 4_000_000,
    steps_a_solve: 20,
    group: 4,
    most_models: 1999,
    margin: 1.1,
    steering: 0.4,
};

pub(crate) struct FrontierTuning {
    /// The frontier is granted this many times what the best value rose while the states doubled. Without it, a forest
    /// whose worth grows with its age is cut far too soon.
    pub growth: f64,
    /// It is granted at least this share of the best value. Without it, a plan that has met no reward has no reason to look.
    pub tie_break: f64,
    /// A policy seldom comes to the frontier if it does so in fewer than this share of its episodes. Without the test,
    /// a search that has only seen states of one value would take all to have it.
    pub seldom: f64,
    /// To see whether a leak comes back, it is turned back by one part in this many of its way from the start. With
    /// single steps, any state whose successors are all new would seem to have no way back.
    pub turning_parts: u32,
    /// A long run beyond the frontier lures if it is better by this share. With less, rounding would keep searches going.
    pub lure: f64,
    /// A state is expanded if it has this share of the best one's promise. With the best alone, each would cost a solve.
    pub promising: f64,
    /// A rival's path counts e times less for each such share of the start's value that it gives up.
    pub close_rival: f64,
}

pub(crate) const FRONTIER: FrontierTuning = FrontierTuning {
    growth: 2.0,
    tie_break: 1e-3,
    seldom: 1e-3,
    turning_parts: 4,
    lure: 1e-6,
    promising: 1e-3,
    close_rival: 0.01,
};
