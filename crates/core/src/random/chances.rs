//! The branches of one draw.

/// The chances of a draw's branches.
#[derive(Clone, Copy, Debug)]
pub enum Chances<'a> {
    /// So many, all alike.
    Even(usize),
    /// These, which sum to 1.
    Listed(&'a [f64]),
}

impl Chances<'_> {
    pub(super) fn of(self, branch: usize) -> f64 {
        match self {
            Self::Even(count) => f64::from(branch < count) / count as f64,
            Self::Listed(chances) => chances.get(branch).copied().unwrap_or(0.0),
        }
    }

    pub(super) fn possible(self) -> impl Iterator<Item = usize> {
        let count = match self {
            Self::Even(count) => count,
            Self::Listed(chances) => chances.len(),
        };
        (0..count).filter(move |&branch| self.of(branch) > 0.0)
    }

    pub(super) fn count(self) -> usize {
        match self {
            Self::Even(count) => count,
            Self::Listed(_) => self.possible().count(),
        }
    }

    pub(super) fn likeliest(self) -> usize {
        match self {
            Self::Even(_) => 0,
            Self::Listed(chances) => {
                self.possible().fold(0, |best, own| if chances[own] > chances[best] { own } else { best })
            }
        }
    }

    pub(super) fn at(self, mut level: f64) -> usize {
        let Self::Listed(chances) = self else { return (level * self.count() as f64) as usize };
        let mut is_passed = |&branch: &usize| {
            level -= chances[branch];
            level < 0.0
        };
        self.possible().find(&mut is_passed).unwrap_or(self.likeliest())
    }

    /// The branches at which code is likeliest to part ways: the first, the last, and the two rarest.
    pub(super) fn telling(self) -> [usize; 4] {
        let (first, last) = match self {
            Self::Even(count) => return [0, count - 1, 0, 0],
            Self::Listed(_) => (self.possible().next().unwrap_or(0), self.possible().last().unwrap_or(0)),
        };
        let rarest_but = |taken: Option<usize>| {
            let others = self.possible().filter(|&branch| Some(branch) != taken);
            others.min_by(|&a, &b| self.of(a).total_cmp(&self.of(b))).unwrap_or(first)
        };
        let rarest = rarest_but(None);
        [first, last, rarest, rarest_but(Some(rarest))]
    }

    /// The least chance of an outcome that somebody meant. Of a count, that is only anything but its likeliest value.
    pub(super) fn rarest(self, is_count: bool) -> f64 {
        let likeliest = self.likeliest();
        match self {
            Self::Even(_) => 1.0,
            _ if is_count => {
                self.possible().filter(|&branch| branch != likeliest).map(|own| self.of(own)).sum()
            }
            _ => self.possible().map(|branch| self.of(branch)).fold(1.0, f64::min),
        }
    }
}
