//! What all runs on one problem can share.

use std::sync::Arc;

use tare_core::{Error, Result};
use tare_sampler::{Pooling, Table};

use super::{Origin, Problem};
use crate::observer::Warnings;
use crate::options::Options;
use crate::referee::Referee;
use crate::train::brief::Aim;

pub(crate) struct PreparedProblem {
    pub pooling: Pooling,
    /// The table to draw from, where that stands in for the environment.
    pub table: Option<Table>,
    /// Who knows the exact loss, if anyone does.
    pub referee: Option<Arc<Referee>>,
    pub aim: Aim,
}

impl PreparedProblem {
    pub fn new(problem: &Problem, options: &Options, warnings: &mut Warnings) -> Result<Self> {
        let pooling = Problem::pooling(options, warnings)?;
        // It knows nothing of constraints.
        let wants_referee = options.collection.referee && options.constraints().is_empty();
        let known = match problem.origin {
            Origin::Log(_) => return Ok(Self { pooling, table: None, referee: None, aim: Aim::Policy }),
            Origin::Gym(_) => None,
            Origin::Simulator(_) if !wants_referee => None,
            // A bound says that the states are too many to write out.
            Origin::Simulator(ref source) if source.is_generative() && source.has_value_bound()? => None,
            _ => problem.declared(&pooling, false, options, warnings)?.table(),
        };
        let table = known.clone().filter(|_| problem.is_tabular());
        if options.names_start() && table.is_none() {
            return Err(Error::input(
                "--start or --start-weights needs a built-in, a model or a log; this environment makes its own start",
            ));
        }
        let referee = match known.filter(|_| wants_referee) {
            Some(known) => {
                Some(Arc::new(Referee::new(known, problem.objective(options)?, &options.context())?))
            }
            None => None,
        };
        Ok(Self { pooling, table, referee, aim: Aim::Policy })
    }
}
