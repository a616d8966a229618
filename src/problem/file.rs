//! Problems from files: tables, logs and UMB archives.

use std::fs::File;
use std::sync::Arc;

use tare_core::solve::Solver;
use tare_core::{Error, Objective, Result};
use tare_files::{Contents, Reading, Transitions, umb};

use super::{Origin, Problem};
use crate::options::Options;

pub(super) fn is_umb(env: &str) -> bool {
    let name = env.to_lowercase();
    !name.starts_with("exec:") && [".umb", ".umb.gz", ".umb.xz"].iter().any(|ending| name.ends_with(ending))
}

impl Problem {
    pub(super) fn file(path: &str, options: &Options) -> Result<Self> {
        Ok(Self::of_contents(path, options, |reading| Contents::read(path.as_ref(), reading))?.0)
    }

    /// A table or a log from the bytes of a CSV, with the headers of its state's columns and of its action's.
    #[doc(hidden)]
    pub fn from_csv(name: &str, bytes: &[u8], options: &Options) -> Result<(Self, [Vec<String>; 2])> {
        options.check()?;
        Self::of_contents(name, options, |reading| Contents::parse(name, bytes, reading))
    }

    fn of_contents(
        name: &str,
        options: &Options,
        read: impl FnOnce(&mut Reading) -> Result<Contents>,
    ) -> Result<(Self, [Vec<String>; 2])> {
        let mut warnings = options.warnings();
        let Contents { transitions, are_costs, state_headers, action_headers } =
            warnings.read(options.reading(), read)?;
        let origin = match transitions {
            Transitions::Model(model) => Origin::Model(model),
            Transitions::Log(log) => Origin::Log(Arc::from(log)),
        };
        let problem = Self {
            objective: Objective::default().minimizing(are_costs),
            fields: if state_headers.len() > 1 { state_headers.clone() } else { Vec::new() },
            warnings: warnings.all,
            ..Self::new(name, origin)
        };
        Ok((problem, [state_headers, action_headers]))
    }

    pub(super) fn umb(path: &str, options: &Options) -> Result<Self> {
        let (goal, reward) = (options.problem.goal.as_deref(), options.problem.reward.as_deref());
        let query = umb::Query { goal, reward, keeps_all: options.names_start() };
        let file =
            File::open(path).map_err(|error| Error::input(format!("{path}: cannot be read: {error}")))?;
        let mut warnings = options.warnings();
        let model = warnings
            .read(options.reading(), |reading| umb::read(file, query, reading))
            .map_err(|error| error.at(path))?;
        let seeks_least = goal.and(reward).is_some() && options.problem.minimize == Some(true);
        if seeks_least && Solver::new(model.mdp(), 1.0, &options.context()).has_free_loop() {
            warnings.add("a policy can avoid the goal for ever at no cost. That counts as 0 here, and as infinite in a model checker");
        }
        let objective = if goal.is_some() { Objective::discounted(1.0)? } else { Objective::default() };
        Ok(Self { objective, warnings: warnings.all, ..Self::new(path, Origin::Model(model)) })
    }
}
