//! The constants of `balancer`. Each says what goes wrong without it.

pub(super) struct AllocationTuning {
    /// The share of the samples that goes everywhere alike, against what the variances have not shown. For a walk, it is
    /// the share of the steps that head for the least tried pairs, without which a far larger reward is missed for ever.
    even_share: f64,
    /// The same until the run has its minimum of samples, which is for rare outcomes. Those may be anywhere.
    even_share_at_first: f64,
    /// A pair's error is taken to fall as its draws to minus this power, between the 1 of independent draws and the 2 of
    /// perfect strata. It sets how unevenly the samples go.
    pub error_power: f32,
    /// A gap is half settled at this many standard errors. Without such a scale, every gap would weigh alike, and stops
    /// come 80% later.
    pub settled_gap: f32,
    /// The rounds in which the samples of a small model double. With fewer, a run overshoots its stop.
    pub rounds_a_doubling: usize,
    /// The halvings that find the level to which pairs can be topped up. With fewer, the first pairs get more than their
    /// share.
    pub bisections: usize,
}

pub(super) const ALLOCATION: AllocationTuning = AllocationTuning {
    even_share: 0.1,
    even_share_at_first: 0.7,
    error_power: 1.5,
    settled_gap: 2.0,
    rounds_a_doubling: 4,
    bisections: 10,
};

impl AllocationTuning {
    /// The even share, after so many of a minimum of samples.
    pub fn even_share(&self, samples: u64, minimum: u64) -> f64 {
        if samples < minimum { self.even_share_at_first } else { self.even_share }
    }
}

pub(super) struct WalkTuning {
    /// The steps of one cycle of curious and then hopeful steps. In a much shorter one, curiosity would not get far.
    pub cycle: u64,
    /// Each pair is granted this many draws of an untried pair's worth, and this many standard errors. Without the
    /// first, one bad draw ends an action's chances, and a walk needs twice the steps. Without the second, it stops 10% later.
    pub optimism: f64,
    /// The ceiling lies this share of the best value above it at first. Without it, a walk keeps the first thing that
    /// pays, and needs twice the steps.
    pub headroom: f64,
    /// The headroom has halved after this many steps. If it stayed, a walk would need a quarter more.
    pub headroom_steps: f64,
    /// An untried pair of a state that has been acted in is worth this share of the best value less than the ceiling.
    /// Without it, an action that is as good as can be is left for each of the others, at 11% more steps.
    pub contentment: f64,
    /// That share has halved after this many visits to the state. If it stayed, a walk would need a fifth more steps.
    pub contentment_visits: f64,
    /// Hope fades by this many factors of e over an episode, so that one good line of play is followed before all are
    /// tried. Without it, a walk needs 14% more steps.
    pub fading: f64,
    /// The discount of the novelty that lies ahead. At 1, every way to a far pair would seem as short as any other.
    pub novelty_discount: f64,
    /// The transitions that the sweep through the states visits for each step. Without the sweep, what is learned far
    /// away would reach the start one episode at a time.
    pub work_a_step: f64,
    /// The sweep goes on after this many steps. After each one, the environment would keep pushing it out of the cache.
    pub steps_a_sweep: u64,
}

pub(super) const WALK: WalkTuning = WalkTuning {
    cycle: 2000,
    optimism: 0.5,
    headroom: 0.5,
    headroom_steps: 100.0,
    contentment: 0.1,
    contentment_visits: 10.0,
    fading: 3.0,
    novelty_discount: 0.98,
    work_a_step: 40.0,
    steps_a_sweep: 16,
};
