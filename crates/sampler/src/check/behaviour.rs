//! How a pair turns out, by its outcomes or by draws, and whether two pairs turn out alike.

use std::hash::Hash;

use tare_core::samples::{Account, Figure};
use tare_core::symmetry::Declared;
use tare_core::{Error, MOST_MEASURES, Result, Step};

use super::statistics;
use crate::catalog::Catalog;
use crate::simulator::Outcomes;
use crate::simulator::answer::infinite_reward;
use crate::{Drawn, Simulator};

/// For the reward, the duration, its square and each measure, a tally that pays that number.
#[derive(Clone)]
pub(super) struct Behaviour<S> {
    tallies: Vec<Option<Drawn<S>>>,
    /// Whether their weights are chances, and not counts of draws.
    is_exact: bool,
}

/// How closely two behaviours must agree.
#[derive(Clone, Copy)]
pub(super) enum Strictness {
    /// Both were written down, perhaps with few digits.
    Written,
    /// Chances were worked out, and a difference in draws counts if it has these odds against it.
    Observed { log_odds: f64 },
}

impl<S: Clone + Eq + Hash> Behaviour<S> {
    pub fn of_outcomes(outcomes: &Outcomes<S>) -> Self {
        let paying = |number: &dyn Fn(&Step<S>) -> f64| {
            let mut drawn = Drawn::default();
            outcomes.iter().for_each(|(chance, step)| drawn.add(step.next.clone(), number(step), *chance));
            Some(drawn)
        };
        let mut tallies = vec![
            paying(&|step| step.reward),
            paying(&|step| step.extras.duration),
            paying(&|step| step.extras.duration.powi(2)),
        ];
        for position in 0..MOST_MEASURES {
            let shows = outcomes.iter().any(|(_, step)| step.extras.measures[position] != 0.0);
            tallies.push(if shows {
                paying(&|step| step.extras.measures[position])
            } else {
                Some(Self::nothing())
            });
        }
        Self { tallies, is_exact: true }
    }

    /// The tally of a figure that is always 0.
    fn nothing() -> Drawn<S> {
        let mut drawn = Drawn::default();
        drawn.add(None, 0.0, 1.0);
        drawn
    }

    pub fn of_draws(drawn: Drawn<S>, account: &Account<Option<S>>) -> Self {
        let draws = drawn.weight();
        let paying = |figure, offset| Some(statistics::as_rewards(account.overall(figure), draws, offset));
        let mut tallies = vec![Some(drawn), paying(Figure::Delay, 1.0), None];
        tallies.extend((0..MOST_MEASURES).map(|position| paying(Figure::Measure(position), 0.0)));
        Self { tallies, is_exact: false }
    }

    /// The states that it leads to, unless the action is forbidden.
    pub fn next_states(&self) -> impl Iterator<Item = &S> {
        let bins = self.tallies[0].iter().filter(|_| !self.is_forbidden()).flat_map(Drawn::bins);
        bins.filter_map(|bin| bin.next.as_ref())
    }

    /// The same, under other names for those.
    fn renamed(mut self, rename: impl Fn(&S) -> Result<S>) -> Result<Self> {
        if !self.is_forbidden() {
            let renamed = |drawn: Drawn<S>| drawn.renamed(|next| next.as_ref().map(&rename).transpose());
            self.tallies[0] = self.tallies[0].take().map(renamed).transpose()?;
        }
        Ok(self)
    }

    fn is_forbidden(&self) -> bool {
        self.tallies[0].as_ref().and_then(infinite_reward).is_some()
    }

    /// How it differs from another, if it does.
    pub fn difference(
        &self,
        other: &Self,
        simulator: &impl Simulator<State = S>,
        strictness: Strictness,
    ) -> Option<String> {
        if self.is_forbidden() || other.is_forbidden() {
            return (self.is_forbidden() != other.is_forbidden())
                .then(|| "only one of them forbids the action".to_owned());
        }
        let compare = |a: &Drawn<S>, b: &Drawn<S>| match (strictness, self.is_exact, other.is_exact) {
            (Strictness::Written, ..) => statistics::equal(simulator, a, b),
            (_, true, true) => statistics::same(simulator, a, b),
            (Strictness::Observed { log_odds }, false, true) => statistics::fits(simulator, a, b, log_odds),
            (Strictness::Observed { log_odds }, true, false) => statistics::fits(simulator, b, a, log_odds),
            (Strictness::Observed { log_odds }, false, false) => statistics::alike(simulator, a, b, log_odds),
        };
        // Draws keep a figure's sums, and not where each of them led.
        let ended = |drawn: &Drawn<S>| drawn.clone().renamed(|_| Ok::<_, Error>(None)).unwrap_or_default();
        let measures =
            simulator.measures().into_iter().map(|name| format!("the mean of the measure `{name}`"));
        let names = ["the mean reward", "the mean of the duration", "the mean square of the duration"];
        let names = names.map(str::to_owned).into_iter().chain(measures);
        names.zip(self.tallies.iter().zip(&other.tallies)).enumerate().find_map(
            |(position, (name, (a, b)))| {
                let (a, b) = (a.as_ref()?, b.as_ref()?);
                let found = if position == 0 { compare(a, b) } else { compare(&ended(a), &ended(b)) };
                found.err().map(|difference| difference.replace("the mean reward", &name))
            },
        )
    }
}

/// Holds a pair against its image under each map of the symmetry, wherever `look_up` knows that. Returns how often it did.
pub(super) fn compare_with_images<S: Simulator>(
    catalog: &Catalog<S>,
    (state, action): (&S::State, &S::Action),
    own: &Behaviour<S::State>,
    strictness: Strictness,
    mut look_up: impl FnMut(&S::State, &S::Action) -> Result<Option<Behaviour<S::State>>>,
) -> Result<u64> {
    let (simulator, mut compared) = (&*catalog.simulator, 0);
    let is_canonical = matches!(catalog.symmetry, Declared::Canonical(..));
    for map in catalog.symmetry.maps() {
        let (image_state, image_action) = ((map.state)(state)?, (map.action)(state, action)?);
        if is_canonical && (&image_state, &image_action) == (state, action) {
            continue;
        }
        let Some(image) = look_up(&image_state, &image_action)? else { continue };
        // A generator must carry next states to next states; a canonical form, orbits to the same orbits.
        let image = if is_canonical { image.renamed(&map.state)? } else { image };
        if let Some(difference) = own.clone().renamed(&map.state)?.difference(&image, simulator, strictness) {
            let (own, image) = (simulator.place(state, action), simulator.place(&image_state, &image_action));
            return Err(Error::input(format!(
                "the symmetry does not hold: {own} should behave as {image}, but {difference}"
            )));
        }
        compared += 1;
    }
    Ok(compared)
}
