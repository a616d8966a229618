//! The one hook that every draw passes while a step's branches are visited.
//!
//! A call that *explores* follows a given prefix of choices, then takes the likeliest, and notes those that it passed by.
//! A continuous draw makes no choice yet. It is an interval of quantiles, which a comparison splits. A call that
//! *replays* gives a branch's own choices, and real numbers from within its intervals.

use std::sync::atomic::{AtomicBool, Ordering};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::path::{Affine, Taken};
use super::shapes::TAIL;

/// A path with fewer choices than this is no loop, and is followed however rare it is.
const SHORTEST_LOOP: usize = 16;
/// A piece of an interval that is this narrow, beside its place, is the rounding of two thresholds that are meant alike.
const SLIVER: f64 = 64.0 * f64::EPSILON;

/// The chances of a draw's branches.
#[derive(Clone, Copy, Debug)]
pub enum Chances<'a> {
    /// So many, all alike.
    Even(usize),
    /// These, which sum to 1.
    Listed(&'a [f64]),
}

impl Chances<'_> {
    fn of(self, branch: usize) -> f64 {
        match self {
            Self::Even(count) => f64::from(branch < count) / count as f64,
            Self::Listed(chances) => chances.get(branch).copied().unwrap_or(0.0),
        }
    }

    fn possible(self) -> impl Iterator<Item = usize> {
        let count = match self {
            Self::Even(count) => count,
            Self::Listed(chances) => chances.len(),
        };
        (0..count).filter(move |&branch| self.of(branch) > 0.0)
    }

    fn count(self) -> usize {
        match self {
            Self::Even(count) => count,
            Self::Listed(_) => self.possible().count(),
        }
    }

    fn likeliest(self) -> usize {
        match self {
            Self::Even(_) => 0,
            Self::Listed(chances) => {
                self.possible().fold(0, |best, own| if chances[own] > chances[best] { own } else { best })
            }
        }
    }

    fn at(self, mut level: f64) -> usize {
        let Self::Listed(chances) = self else { return (level * self.count() as f64) as usize };
        let mut is_passed = |&branch: &usize| {
            level -= chances[branch];
            level < 0.0
        };
        self.possible().find(&mut is_passed).unwrap_or(self.likeliest())
    }
}

/// Why a call's outcome is no branch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Obstacle {
    /// What the step did.
    pub cause: Cause,
    /// The line of the user's code, where that is known.
    pub place: Option<String>,
}

/// What a step may do that the hook cannot follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// It took random bits that the hook did not see as a choice.
    RawBits,
    /// It needed a continuous draw as a real number.
    RealNumber,
    /// It seeded, copied or saved a generator.
    Seed,
    /// It used a number of an earlier call.
    KeptNumber,
    /// It did not make the draws that it made before, after the same choices.
    OtherDraws,
}

/// What one call has done.
#[derive(Clone, Debug)]
pub struct Trail {
    /// The choices among several branches, splits included.
    pub choices: Vec<usize>,
    /// The branches that it passed by, each after the number of choices before it.
    pub passed: Vec<(usize, usize)>,
    /// What each draw gave, which is what a replay needs.
    pub path: Vec<Taken>,
    /// The chance of its choices.
    pub chance: f64,
    /// The chance of the tails that it was the first to cut off.
    pub missing: f64,
    /// The least chance that a branch had at any of its draws, apart from the tails of counts.
    pub rarest: f64,
    /// Whether it passed by more branches than there was room for.
    pub is_too_wide: bool,
    /// What keeps it from being a branch, if anything.
    pub obstacle: Option<Obstacle>,
    /// The reward, if that is noise whose mean was returned.
    pub noise: Option<Affine>,
    /// Whether a failure of the call may be owed to a number that was not real.
    pub may_blame_numbers: bool,
}

#[derive(Clone, Debug)]
enum Role {
    Exploring {
        prefix: Vec<usize>,
        room: usize,
    },
    /// The call's chance is settled, and its further choices are left to chance.
    Finishing,
    Replaying(Vec<Taken>),
    /// It was seeded, and is a plain stream.
    Plain,
}

/// What a continuous draw is, for the present call.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    /// Still open, at this place in the path.
    Lazy(usize),
    /// The number with this quantile.
    Real(f64),
}

/// The random numbers of one call.
#[derive(Debug)]
pub struct Script {
    pub(super) plain: Xoshiro256PlusPlus,
    name: u64,
    role: Role,
    trail: Trail,
    was_copied: AtomicBool,
}

impl Script {
    /// A call that follows `prefix`, and may pass by `room` further branches. Each call needs a `name` of its own.
    pub fn exploring(name: u64, prefix: Vec<usize>, room: usize) -> Self {
        Self::new(name, Role::Exploring { prefix, room })
    }

    /// A call that takes the branch with this path, on real numbers.
    pub fn replaying(name: u64, path: Vec<Taken>) -> Self {
        Self::new(name, Role::Replaying(path))
    }

    fn new(name: u64, role: Role) -> Self {
        let trail = Trail {
            choices: Vec::new(),
            passed: Vec::new(),
            path: Vec::new(),
            chance: 1.0,
            missing: 0.0,
            rarest: 1.0,
            is_too_wide: false,
            obstacle: None,
            noise: None,
            may_blame_numbers: false,
        };
        Self {
            plain: Xoshiro256PlusPlus::seed_from_u64(name),
            name,
            role,
            trail,
            was_copied: AtomicBool::new(false),
        }
    }

    /// What tells this call from any other.
    pub fn name(&self) -> u64 {
        self.name
    }

    /// What it has done so far.
    pub fn trail(&mut self) -> &mut Trail {
        &mut self.trail
    }

    /// Whether draws still pass the hook.
    pub(super) fn is_active(&self) -> bool {
        !matches!(self.role, Role::Plain)
    }

    /// Notes that the call is no branch. It goes on by chance.
    pub fn obstruct(&mut self, cause: Cause, place: Option<String>) {
        if self.trail.obstacle.is_none() || cause == Cause::KeptNumber {
            self.trail.obstacle = Some(Obstacle { cause, place });
        }
        if self.is_active() {
            self.role = Role::Finishing;
        }
    }

    /// Makes the rest of the call's numbers those of a plain stream.
    pub(super) fn reseed(&mut self, plain: Xoshiro256PlusPlus) {
        self.obstruct(Cause::Seed, None);
        (self.plain, self.role) = (plain, Role::Plain);
    }

    /// All that the call did, once it has returned.
    pub fn finish(mut self) -> Trail {
        let is_short = match &self.role {
            Role::Exploring { prefix, .. } => self.trail.choices.len() < prefix.len(),
            Role::Replaying(path) => self.trail.path.len() < path.len(),
            Role::Finishing | Role::Plain => false,
        };
        if *self.was_copied.get_mut() {
            self.obstruct(Cause::Seed, None);
        } else if is_short {
            self.obstruct(Cause::OtherDraws, None);
        }
        self.trail
    }

    /// A draw with these branches. `tail` is the chance that its outermost branches hold for all beyond them; without
    /// one, every branch counts as an outcome that somebody meant.
    pub fn choose(&mut self, chances: Chances<'_>, tail: Option<f64>) -> usize {
        let item = match self.replayed() {
            Some(Taken::Item(item)) if chances.of(item) > 0.0 => item,
            Some(_) => {
                self.obstruct(Cause::OtherDraws, None);
                self.fork(chances, tail)
            }
            None => self.fork(chances, tail),
        };
        self.trail.path.push(Taken::Item(item));
        item
    }

    /// A continuous draw.
    pub fn number(&mut self) -> Number {
        match self.replayed() {
            Some(Taken::Number(low, high)) => {
                let level = self.level_between(low, high);
                self.trail.path.push(Taken::Number(level, level));
                return Number::Real(level);
            }
            Some(Taken::Item(_)) => self.obstruct(Cause::OtherDraws, None),
            None => {}
        }
        if self.trail.obstacle.is_some() || self.trail.is_too_wide {
            let level = self.level_between(0.0, 1.0);
            self.trail.path.push(Taken::Number(level, level));
            return Number::Real(level);
        }
        self.trail.may_blame_numbers = true;
        self.trail.path.push(Taken::Number(0.0, 1.0));
        Number::Lazy(self.trail.path.len() - 1)
    }

    /// The quantiles between which a continuous draw still lies.
    pub fn interval(&self, draw: usize) -> (f64, f64) {
        match self.trail.path[draw] {
            Taken::Number(low, high) => (low, high),
            Taken::Item(_) => (0.0, 1.0),
        }
    }

    /// Decides how many of some rising quantiles lie below a continuous draw. `tail` is as for [`choose`](Self::choose).
    pub fn split(&mut self, draw: usize, cuts: &[f64], tail: Option<f64>) -> usize {
        let (low, high) = self.interval(draw);
        if low == high {
            return cuts.partition_point(|&cut| cut <= low);
        }
        let mut edges = vec![low];
        for &cut in cuts {
            let last = edges[edges.len() - 1];
            edges.push(if high - cut <= SLIVER * high {
                high
            } else if cut - last <= SLIVER * cut {
                last
            } else {
                cut
            });
        }
        edges.push(high);
        let chances: Vec<_> = edges.windows(2).map(|ends| (ends[1] - ends[0]) / (high - low)).collect();
        let piece = self.fork(Chances::Listed(&chances), tail);
        self.trail.path[draw] = Taken::Number(edges[piece], edges[piece + 1]);
        piece
    }

    /// Gives a continuous draw its quantile for good. The call is then no branch, for this cause, or else for its width.
    pub fn settle(&mut self, draw: usize, cause: Option<Cause>) -> f64 {
        match cause {
            Some(cause) => self.obstruct(cause, None),
            None => self.give_up(),
        }
        let (low, high) = self.interval(draw);
        let level = if low == high { low } else { self.level_between(low, high) };
        self.trail.path[draw] = Taken::Number(level, level);
        level
    }

    /// Notes that a draw has far too many branches to list.
    pub fn give_up(&mut self) {
        (self.trail.is_too_wide, self.role) = (true, Role::Finishing);
    }

    /// The next entry of the path that is replayed. Past its end, it is one that fits no draw.
    fn replayed(&self) -> Option<Taken> {
        let Role::Replaying(path) = &self.role else { return None };
        Some(path.get(self.trail.path.len()).copied().unwrap_or(Taken::Item(usize::MAX)))
    }

    fn level_between(&mut self, low: f64, high: f64) -> f64 {
        (low + (high - low) * self.plain.random::<f64>()).clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON / 2.0)
    }

    fn fork(&mut self, chances: Chances<'_>, tail: Option<f64>) -> usize {
        let (count, depth) = (chances.count(), self.trail.choices.len());
        if count <= 1 {
            return chances.likeliest();
        }
        if let (Chances::Listed(listed), None) = (chances, tail) {
            self.trail.rarest =
                chances.possible().map(|branch| listed[branch]).fold(self.trail.rarest, f64::min);
        }
        let Role::Exploring { prefix, room } = &self.role else { return chances.at(self.plain.random()) };
        let choice = match prefix.get(depth) {
            Some(&given) if chances.of(given) > 0.0 => given,
            Some(_) => {
                self.obstruct(Cause::OtherDraws, None);
                return chances.at(self.plain.random());
            }
            None if depth >= SHORTEST_LOOP && self.trail.chance < TAIL => {
                (self.trail.missing, self.role) = (self.trail.missing + self.trail.chance, Role::Finishing);
                return chances.at(self.plain.random());
            }
            None if self.trail.passed.len() + count - 1 > *room => {
                self.give_up();
                return chances.at(self.plain.random());
            }
            None => {
                let likeliest = chances.likeliest();
                self.trail.passed.extend(
                    chances.possible().filter(|&other| other != likeliest).map(|other| (depth, other)),
                );
                self.trail.missing += self.trail.chance * tail.unwrap_or(0.0);
                likeliest
            }
        };
        self.trail.choices.push(choice);
        self.trail.chance *= chances.of(choice);
        choice
    }

    /// The plain stream that a copy of it gets. The hook will not see what is drawn from that.
    pub(super) fn copied(&self) -> Xoshiro256PlusPlus {
        self.was_copied.store(true, Ordering::Relaxed);
        self.plain.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_follows_its_prefix_and_then_the_likeliest() {
        let mut script = Script::exploring(0, vec![2], 10);
        assert_eq!(script.choose(Chances::Even(4), None), 2);
        assert_eq!(script.choose(Chances::Listed(&[0.1, 0.0, 0.7, 0.2]), None), 2);
        let trail = script.finish();
        assert_eq!((trail.passed, trail.chance, trail.rarest), (vec![(1, 0), (1, 3)], 0.25 * 0.7, 0.1));
    }

    #[test]
    fn thresholds_that_differ_by_rounding_make_no_branch_but_a_tiny_one_does() {
        let mut script = Script::exploring(0, Vec::new(), 10);
        let Number::Lazy(draw) = script.number() else { panic!("it explores") };
        assert_eq!(script.split(draw, &[1e-18, 0.3, 0.1 + 0.2, 1.0 - 1e-16], None), 3);
        assert_eq!(script.finish().passed, [(0, 0), (0, 1)]);
    }

    #[test]
    fn a_replay_gives_real_numbers_and_notices_other_draws() {
        let path = vec![Taken::Number(0.25, 0.5), Taken::Item(1)];
        let mut script = Script::replaying(0, path.clone());
        assert!(matches!(script.number(), Number::Real(0.25..0.5)));
        assert_eq!((script.choose(Chances::Even(2), None), script.finish().obstacle), (1, None));
        let mut script = Script::replaying(0, path);
        script.number();
        assert_eq!(script.finish().obstacle.unwrap().cause, Cause::OtherDraws);
    }
}
