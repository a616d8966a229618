//! A sparse quadratic programme, handed to Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};
use tare_core::{Error, Result};

#[derive(Clone, Default)]
struct Triplets {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Triplets {
    fn push(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row);
        self.columns.push(column);
        self.values.push(value);
    }

    fn matrix(&self, height: usize, width: usize) -> CscMatrix {
        if self.values.is_empty() {
            return CscMatrix::zeros((height, width));
        }
        CscMatrix::new_from_triplets(
            height,
            width,
            self.rows.clone(),
            self.columns.clone(),
            self.values.clone(),
        )
    }
}

/// Minimise a sum of products of variables and a linear cost, under linear inequalities.
#[derive(Clone, Default)]
pub(crate) struct Programme {
    products: Triplets,
    constraints: Triplets,
    limits: Vec<f64>,
}

impl Programme {
    /// Adds `weight·x[first]·x[second]` to the cost, for `first <= second`.
    pub fn product(&mut self, first: usize, second: usize, weight: f64) {
        self.products.push(first, second, if first == second { 2.0 * weight } else { weight });
    }

    /// Requires the sum of the terms to be at most `limit`.
    pub fn at_most(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        for (variable, weight) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.constraints.push(self.limits.len(), variable, weight);
        }
        self.limits.push(limit);
    }

    /// The best variables, given the linear cost of each. A `rough` answer is good to about 1e-6.
    pub fn solve(&self, costs: &[f64], rough: bool) -> Result<Vec<f64>> {
        let tolerance = if rough { 1e-6 } else { 1e-11 };
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: tolerance,
            iterative_refinement_enable: !rough,
            ..DefaultSettings::default()
        };
        let products = self.products.matrix(costs.len(), costs.len());
        let constraints = self.constraints.matrix(self.limits.len(), costs.len());
        let cones = [NonnegativeConeT(self.limits.len())];
        let solver = DefaultSolver::new(&products, costs, &constraints, &self.limits, &cones, settings);
        let mut solver =
            solver.map_err(|error| Error::failed(format!("the solver refused the problem: {error}")))?;
        solver.solve();
        match solver.solution.status {
            SolverStatus::Solved => Ok(solver.solution.x),
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                Err(Error::input("no inputs meet the constraints"))
            }
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                Err(Error::input("the cost has no minimum; add constraints, or a penalty on the inputs"))
            }
            status => Err(Error::failed(format!("the solver stopped without an answer: {status}"))),
        }
    }
}
