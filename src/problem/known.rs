//! A problem's sampler, and its known model: the one that it declares, or that of its branches.

use std::sync::Arc;

use tare_core::random::shapes::MOST_BRANCHES;
use tare_core::{Error, Result};
use tare_sampler::branches::{Attempt, Spent, whole_model};
use tare_sampler::check::Trust;
use tare_sampler::{Declared, Labelled, Pooling, Sampler, Table, Terms};

use super::gym::GymTable;
use super::start::{self, starting};
use super::{Origin, Problem};
use crate::observer::Warnings;
use crate::options::Options;

impl Problem {
    fn terms<'a>(&self, pooling: &'a Pooling, options: &Options) -> Terms<'a> {
        Terms { pooling, limits: options.limits.limits(), minimizes: self.minimizes(options) }
    }

    /// A sampler that runs it, and whose numbers are rewards.
    pub(crate) fn sampler(&self, pooling: &Pooling, options: &Options) -> Result<Box<dyn Sampler>> {
        self.source()?.sampler(self.terms(pooling, options))
    }

    /// The quotient that it declares, with rewards for its numbers. For Gymnasium, this reads `P`.
    ///
    /// With `may_call`, the outcomes of the user's own simulator are held against its `step`.
    pub(crate) fn declared(
        &self,
        pooling: &Pooling,
        may_call: bool,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Declared> {
        let (mut source, mut calls) = (self.source()?, self.calls);
        if let (Origin::Model(model), Some(start)) = (&self.origin, start::named(options)) {
            source = Arc::new(Labelled(model.clone().admitting_starts(start.keys().map(String::as_str))));
        }
        if let Origin::Gym(exec) = &self.origin {
            if options.reads_info() {
                return Ok(Declared::Nothing);
            }
            let table = GymTable::read(exec)?;
            source = Arc::new(Labelled(table.model(options.limits.limits())?));
            warnings.extend(table.warnings);
            calls += table.calls;
        }
        let trust = match (&self.origin, pooling) {
            (Origin::Builtin(_), Pooling::Declared) => Trust::All,
            (Origin::Simulator(_), _) if may_call => Trust::Step,
            _ => Trust::Outcomes,
        };
        Ok(match source.table(self.terms(pooling, options), trust, &options.context())? {
            Declared::Table(mut table) => {
                table.confirming_calls += calls;
                Declared::Table(self.closed(starting(*table, options)?, options)?.into())
            }
            Declared::Stale(difference, calls) => {
                warnings.add(format!("{difference}; so `outcomes` is not used"));
                Declared::Stale(difference, calls)
            }
            Declared::Nothing => Declared::Nothing,
        })
    }

    /// Whether it may declare a model. A Gymnasium environment need not have `P`.
    pub(crate) fn may_declare(&self) -> Result<bool> {
        if let Origin::Gym(exec) = &self.origin { GymTable::exists(exec) } else { Ok(true) }
    }

    /// The quotient by the branches of every pair, with rewards for its numbers; or what stopped that.
    pub(crate) fn enumerated(
        &self,
        pooling: &Pooling,
        attempt: Attempt,
        options: &Options,
    ) -> Result<Result<Table, Spent>> {
        match whole_model(self.sampler(pooling, options)?, attempt, &options.context())? {
            Ok(table) => self.closed(starting(table, options)?, options).map(Ok),
            failed => Ok(failed),
        }
    }

    /// An attempt at that with no limits, if its draws can be steered.
    pub(crate) fn attempt(&self, options: &Options) -> Option<Attempt> {
        let source = self.source().ok().filter(|source| source.shows_branches())?;
        let goes_by_routes = !source.is_generative();
        Some(Attempt { key: options.run.seed, calls: u64::MAX / 2, width: MOST_BRANCHES, goes_by_routes })
    }

    /// Its quotient, for a command that cannot do without one. A simulator that declares none is enumerated.
    pub(crate) fn known(
        &self,
        pooling: &Pooling,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Table> {
        let (mut why, confirming_calls) = match self.declared(pooling, true, options, warnings)? {
            Declared::Table(table) => return Ok(*table),
            Declared::Stale(difference, calls) => (format!(". Its {difference}"), calls),
            Declared::Nothing if options.reads_info() && self.attempt(options).is_none() => {
                (". A Gymnasium table has no `info`, which --measure and --duration read".to_owned(), 0)
            }
            Declared::Nothing => (String::new(), 0),
        };
        match self.attempt(options).map(|attempt| self.enumerated(pooling, attempt, options)).transpose()? {
            Some(Ok(mut table)) => {
                table.confirming_calls = self.calls + confirming_calls;
                return Ok(table);
            }
            Some(Err(Spent { barrier: Some((place, barrier)), .. })) => {
                why += &format!(". It cannot be enumerated at {place}: {barrier}");
            }
            _ => {}
        }
        Err(Error::input(format!(
            "{} gives samples only, and this needs a known model; use `tare train`{why}",
            self.name
        )))
    }
}
