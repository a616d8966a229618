//! Collectors: each holds an environment and a learner, and turns what the learner wants into samples.

mod clock;
pub(crate) mod enumerating;
pub(crate) mod expansion;
pub(crate) mod generative;
pub(crate) mod log;
mod older;
pub(crate) mod walking;

use tare_agents::{Learner, Stored};
use tare_core::samples::Samples;
use tare_core::{Error, Result, Start, StateId};
use tare_evidence::{Counts, Design, Evidence};
use tare_sampler::branches::{Explorer, Spent};
use tare_sampler::{Sampler, Work};

use self::expansion::{Growth, Reach};
use super::brief::Brief;
use super::budget::Budget;
use crate::observer::Warnings;
use crate::solution::{Details, Stopped};

/// What the next round may take.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    /// The most samples. It is 0 if a trial is due.
    pub samples: u64,
    /// The samples of the whole run at which the next look is due.
    pub next_look: u64,
}

/// What a round works with as it goes on.
pub(crate) struct Turn<'a> {
    pub brief: &'a Brief,
    /// Where single steps go, if they are kept. Whole rounds go there once they are closed.
    pub evidence: &'a mut Evidence,
    pub keeps_evidence: bool,
    /// The most samples of the whole run.
    pub budget: Budget,
    pub work: Work<'a>,
}

/// A source of samples, round by round. Wherever a call fails, it can be saved, and resumed later.
pub(crate) trait Collector: Holding + Reporting + Stored + Send {
    /// Finds the start, unless that has been done.
    fn begin(&mut self, _brief: &Brief) -> Result<()> {
        Ok(())
    }

    /// Opens the round that the learner wants, or says why there is none.
    fn open_round(&mut self, brief: &Brief, evidence: &mut Evidence, offer: Offer)
    -> Result<Option<Stopped>>;

    /// Opens a round of this many independent draws of each pair. A table draws them slice by slice.
    fn open_fixed_round(&mut self, _brief: &Brief, _draws: Vec<u64>) -> Result<()> {
        Err(Error::input("--certify needs to sample any pair at will"))
    }

    /// Opens a round that expands these states of the frontier, and goes on from them. Only a search asks for one.
    fn open_expansion(&mut self, _brief: &Brief, _counts: &Counts, _states: &[StateId], _reach: Reach) {}

    /// Gives up what is left of such a round.
    fn abandon_expansion(&mut self) {}

    /// Draws some of the open round, until a checkpoint is due. Returns whether there may be more.
    fn advance(&mut self, _turn: Turn<'_>) -> Result<bool> {
        Ok(false)
    }

    /// Closes the open round, finished or not, and returns the samples that the learner has yet to have.
    fn close_round(&mut self) -> Option<Samples> {
        None
    }

    /// Hands a closed round to the learner.
    fn learn(&mut self, _brief: &Brief, _samples: &Samples) -> Result<()> {
        Ok(())
    }
}

/// What a collector holds.
pub(crate) trait Holding {
    fn sampler(&self) -> &dyn Sampler;

    fn learner(&self) -> &dyn Learner;

    /// Both at once, to be changed.
    fn parts(&mut self) -> (&mut dyn Sampler, &mut dyn Learner);

    fn into_sampler(self: Box<Self>) -> Box<dyn Sampler>;
}

/// How far it has come.
pub(crate) trait Reporting {
    /// The samples that the learner has had.
    fn samples(&self) -> u64;

    /// Those, and the ones of a round that is still open.
    fn drawn(&self) -> u64 {
        self.samples()
    }

    /// The start distribution, as far as it is known.
    fn start(&self) -> Start;

    /// Who chooses its samples.
    fn design(&self) -> Design;

    /// Whether its draws are still stratified, if they began so.
    fn keeps_strata(&self) -> bool {
        true
    }

    /// What finds its branches, if it enumerates.
    fn explorer(&self) -> Option<&Explorer> {
        None
    }

    /// What that has spent, and what has stopped it.
    fn spent(&self) -> Option<Spent> {
        None
    }

    /// The rounds that it has closed, if it counts them.
    fn rounds(&self) -> u64 {
        0
    }

    /// Whether no round is open.
    fn is_between_rounds(&self) -> bool {
        true
    }

    /// How its states have grown, if it finds them in waves.
    fn growth(&self) -> Growth {
        Growth::default()
    }

    /// What it has put into its samples that rests on the objective, if anything.
    fn assumes(&self) -> Option<&'static str> {
        None
    }

    /// Says what its samples leave open, beyond what the loss figures say.
    fn report(&self, brief: &Brief, counts: &Counts, details: &mut Details, warnings: &mut Warnings);
}
