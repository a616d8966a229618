use ndarray::ArrayView1;
use tare_core::algebra::vector;
use tare_core::{Error, ErrorKind, Model, Result, norm};
use tare_sampler::Pooling;

use super::known::whole;
use crate::options::Options;
use crate::problem::Problem;

/// A known model with its symmetry divided out.
#[derive(Clone, Debug)]
pub struct Quotient {
    model: Model,
    orbits: Vec<usize>,
}

impl Quotient {
    /// The quotient under the symmetry of the options. A model that is not invariant under that symmetry
    /// has none: the error then names a pair that breaks it.
    pub fn of(problem: &Problem, options: &Options) -> Result<Self> {
        let mut warnings = problem.begin(options)?;
        problem.require_whole("a quotient needs every state")?;
        let table = whole(problem, &Problem::pooling(options, &mut warnings)?, options, &mut warnings)?;
        let original = whole(problem, &Pooling::Off, options, &mut warnings)?.model;
        let orbit = |state| {
            let label = original.state_label(state);
            let entry = table.state_index.find(&label)?;
            entry
                .map(|entry| entry.state.index())
                .ok_or_else(|| Error::input(format!("state `{label}` has no orbit")))
        };
        let end = original.mdp().end().map(|_| Ok(table.model.layout().state_count()));
        let orbits = original.layout().states().map(orbit).chain(end).collect::<Result<_>>()?;
        Ok(Self { model: table.model, orbits })
    }

    /// Whether the problem's rewards and transitions are invariant under the symmetry of the options.
    pub fn exists(problem: &Problem, options: &Options) -> Result<bool> {
        problem.model(options)?;
        Problem::pooling(options, &mut problem.begin(options)?)?;
        match Self::of(problem, options) {
            Err(error) if error.kind() != ErrorKind::Input => Err(error),
            quotient => Ok(quotient.is_ok()),
        }
    }

    /// The model on orbits, labelled by their representatives.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// For each state of [`Problem::model`], with any end last, its state in the quotient.
    pub fn orbits(&self) -> &[usize] {
        &self.orbits
    }

    /// Whether an input to the original model is constant on orbits, and so keeps the symmetry.
    pub fn is_invariant(&self, input: ArrayView1<'_, f64>) -> Result<bool> {
        let input = vector("input", "state", input, self.orbits.len())?;
        let (mut levels, slack) = (vec![None; self.model.mdp().layout().state_count()], 1e-9 * norm(&input));
        Ok(self
            .orbits
            .iter()
            .zip(input)
            .all(|(&orbit, x)| (x - *levels[orbit].get_or_insert(x)).abs() <= slack))
    }
}
