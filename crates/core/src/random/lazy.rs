//! The lazy number: a continuous draw that stays open for as long as it is only moved, scaled, compared and rounded.

use super::level::Level;
use super::path::Affine;
use super::quantile::Distribution;
use super::script::Script;
use super::shapes::TAIL;

/// A number that may round to more values than this is given up without listing them.
const MOST_ROUNDED: f64 = 65_536.0;

impl Affine {
    /// The levels of its draw at which it meets some rising thresholds. They rise too.
    fn cuts(&self, thresholds: &[f64]) -> Vec<Level> {
        let cut = |threshold: &f64| self.distribution.level_of((threshold - self.shift) / self.scale);
        let mut cuts: Vec<_> = thresholds.iter().map(cut).collect();
        if self.scale < 0.0 {
            cuts.reverse();
        }
        cuts
    }

    /// Decides how many of some rising thresholds lie below it. `tail` is as for [`Script::choose`].
    pub fn rank(&self, script: &mut Script, thresholds: &[f64], tail: Option<f64>) -> usize {
        let is_uniform = self.distribution == Distribution::Uniform;
        let piece = script.split(self.draw, &self.cuts(thresholds), is_uniform, tail);
        if self.scale > 0.0 { piece } else { thresholds.len() - piece }
    }

    /// Decides the whole number just below it.
    pub fn floor(&self, script: &mut Script) -> f64 {
        let (low, high) = script.interval(self.draw);
        let is_bounded = self.distribution == Distribution::Uniform;
        let [below, above] = [low == Level::BOTTOM, high == Level::TOP]
            .map(|is_open| f64::from(is_open && !is_bounded) * TAIL / 2.0);
        let ends = [low.towards(high, below), low.towards(high, 1.0 - above)].map(|level| self.at(level));
        let (first, highest) = (ends[0].min(ends[1]).floor(), ends[0].max(ends[1]));
        if !(0.0..=MOST_ROUNDED).contains(&(highest - first)) {
            return self.at(script.settle(self.draw, None)).floor();
        }
        let thresholds: Vec<_> =
            (1..(highest - first).ceil() as u32).map(|step| first + f64::from(step)).collect();
        let floor = first + self.rank(script, &thresholds, (!is_bounded).then_some(below + above)) as f64;
        // An outermost branch has the chance of a whole tail, but its replay must round as it does.
        let cell = self.cuts(&[floor, floor + 1.0]);
        script.confine(self.draw, cell[0], cell[1]);
        floor
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::script::Number;

    fn floor_and_chance(
        distribution: Distribution,
        shift: f64,
        scale: f64,
        prefix: Vec<usize>,
    ) -> (f64, f64) {
        let mut script = Script::exploring(0, prefix, 100);
        let Number::Lazy(draw) = script.number() else { panic!("it explores") };
        let floor = Affine { draw, distribution, shift, scale }.floor(&mut script);
        (floor, script.finish().chance)
    }

    #[test]
    fn a_comparison_has_the_same_chance_in_either_tail() {
        let chance_beyond = |threshold: f64| {
            let mut script = Script::exploring(0, vec![usize::from(threshold > 0.0)], 100);
            let Number::Lazy(draw) = script.number() else { panic!("it explores") };
            let number =
                Affine { draw, distribution: Distribution::Normal(0.0, 1.0), shift: 0.0, scale: 1.0 };
            number.rank(&mut script, &[threshold], None);
            script.finish().chance
        };
        assert!((chance_beyond(8.0) / 6.220_960_574e-16 - 1.0).abs() < 1e-8);
        assert_eq!(chance_beyond(20.0), chance_beyond(-20.0));
    }

    #[test]
    fn a_floor_has_the_chance_of_its_interval_whatever_the_sign_of_the_scale() {
        assert_eq!(floor_and_chance(Distribution::Uniform, 0.5, 2.0, vec![2]), (2.0, 0.25));
        assert_eq!(floor_and_chance(Distribution::Uniform, 0.0, -4.0, vec![0]), (-1.0, 0.25));
        let (floor, chance) = floor_and_chance(Distribution::Normal(0.0, 1.0), 3.5, 1.0, Vec::new());
        assert!(floor == 3.0 && (chance - 0.382_924_922_548).abs() < 1e-9, "{floor}, {chance}");
    }
}
