//! The algebra, the control problem, custom laws and the bounds.

use numpy::ndarray::Array1;
use numpy::{AllowTypeChange, IntoPyArray, PyArray1, PyArray2, PyArrayLike1, PyArrayLike2};
use pyo3::prelude::*;
use tare_rl::theory::{self, Constraint, Control, PairId, bounds};

use crate::commands::Problem;
use crate::errors::to_python;
use crate::model::Model;
use crate::options::Options;

type Given<'py> = PyArrayLike1<'py, f64, AllowTypeChange>;
type Matrix<'py> = PyArrayLike2<'py, f64, AllowTypeChange>;
type Vector<'py> = Bound<'py, PyArray1<f64>>;

fn vector(py: Python<'_>, computed: tare_rl::Result<Array1<f64>>) -> PyResult<Vector<'_>> {
    computed.map(|vector| vector.into_pyarray(py)).map_err(to_python)
}

fn pairs(policy: Vec<u32>) -> Vec<PairId> {
    policy.into_iter().map(PairId).collect()
}

/// A model's transitions and a discount, with a reward that inputs reshape.
///
/// Vectors follow the order of `states` and `pairs`. Where episodes end, the end is the last of both.
/// A policy is the position of one pair for each state.
#[pyclass(frozen, module = "tare_rl.theory")]
pub(crate) struct Rewards(theory::Rewards);

#[pymethods]
impl Rewards {
    /// The expected rewards of a `tare_rl.Model`.
    #[new]
    fn new(model: &Bound<'_, PyAny>, gamma: f64) -> PyResult<Self> {
        theory::Rewards::new(&model.getattr("_native")?.cast::<Model>()?.get().0, gamma)
            .map(Self)
            .map_err(to_python)
    }

    /// The discount.
    #[getter]
    fn gamma(&self) -> f64 {
        self.0.gamma()
    }

    /// The label of each state.
    #[getter]
    fn states(&self) -> Vec<String> {
        self.0.states()
    }

    /// The position of each pair's state, and its action's label.
    #[getter]
    fn pairs(&self) -> Vec<(u32, String)> {
        self.0.pairs().into_iter().map(|(state, action)| (state.0, action)).collect()
    }

    /// The reward of each pair, R.
    #[getter]
    fn reward<'py>(&self, py: Python<'py>) -> Vector<'py> {
        self.0.reward().to_owned().into_pyarray(py)
    }

    /// The best reward of each state, y.
    #[getter]
    fn output<'py>(&self, py: Python<'py>) -> Vector<'py> {
        self.0.output().into_pyarray(py)
    }

    /// The same transitions with another reward.
    fn with_reward(&self, reward: Given<'_>) -> PyResult<Self> {
        self.0.with_reward(reward.as_array()).map(Self).map_err(to_python)
    }

    /// The reward after an input, R + BΔ.
    fn apply(&self, input: Given<'_>) -> PyResult<Self> {
        self.0.apply(input.as_array()).map(Self).map_err(to_python)
    }

    /// The reward less its largest entry.
    fn shifted(&self) -> Self {
        Self(self.0.shifted())
    }

    /// Whether the output is within `tolerance` of 0.
    #[pyo3(signature = (tolerance = 1e-9))]
    fn is_normal(&self, tolerance: f64) -> bool {
        self.0.is_normal(tolerance)
    }

    /// The policy that takes the best reward in each state.
    fn greedy(&self) -> Vec<u32> {
        self.0.greedy().iter().map(|pair| pair.0).collect()
    }

    /// The values of a policy.
    fn values<'py>(&self, py: Python<'py>, policy: Vec<u32>) -> PyResult<Vector<'py>> {
        vector(py, py.detach(|| self.0.values(&pairs(policy))))
    }

    /// The advantage of each pair over a policy.
    fn advantages<'py>(&self, py: Python<'py>, policy: Vec<u32>) -> PyResult<Vector<'py>> {
        vector(py, py.detach(|| self.0.advantages(&pairs(policy))))
    }

    /// The optimal values, V*.
    fn optimal_values<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py>> {
        vector(py, py.detach(|| self.0.optimal_values()))
    }

    /// The input that a law of this name would apply now.
    fn input<'py>(&self, py: Python<'py>, law: &str) -> PyResult<Vector<'py>> {
        vector(py, py.detach(|| self.0.input(&*tare_rl::Options::new().law_named(law).law_or_output()?)))
    }

    /// Whether an input is admissible: Δ ≤ 0 and R + BΔ ≤ 0.
    fn is_admissible(&self, input: Given<'_>) -> PyResult<bool> {
        self.0.is_admissible(input.as_array()).map_err(to_python)
    }

    /// Whether an input is admissible whatever the transitions are.
    fn is_model_invariant(&self, input: Given<'_>) -> PyResult<bool> {
        self.0.is_model_invariant(input.as_array()).map_err(to_python)
    }

    /// The rate below 1 at which an input meets the robust condition, if there is one.
    fn robust_rate(&self, input: Given<'_>) -> PyResult<Option<f64>> {
        self.0.robust_rate(input.as_array()).map_err(to_python)
    }

    /// Solves the known-model control problem, and returns the inputs, one a row, and the cost.
    ///
    /// `constraints` is (P, Q) of PR + QΔ ≤ 0; by default, the admissible set. `orbits` numbers the orbit
    /// of each state, and keeps the inputs constant on each.
    #[pyo3(signature = (horizon, *, penalty = 0.0, constraints = None, orbits = None))]
    fn control<'py>(
        &self,
        py: Python<'py>,
        horizon: usize,
        penalty: f64,
        constraints: Option<(Matrix<'_>, Matrix<'_>)>,
        orbits: Option<Vec<usize>>,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, f64)> {
        let rows = match constraints {
            Some((p, q)) => Constraint::from_matrices(p.as_array(), q.as_array()).map_err(to_python)?,
            None => Constraint::admissible(&self.0),
        };
        let control = Control::new(horizon).penalty(penalty).subject_to(rows);
        let control = control.subject_to(Constraint::symmetric(&orbits.unwrap_or_default()));
        let trajectory = py.detach(|| control.solve(&self.0)).map_err(to_python)?;
        Ok((trajectory.inputs.into_pyarray(py), trajectory.cost))
    }
}

#[pyclass(frozen)]
pub(crate) struct Quotient(theory::Quotient);

#[pymethods]
impl Quotient {
    #[new]
    fn new(py: Python<'_>, problem: &Problem, options: &Options) -> PyResult<Self> {
        options.run(py, |options| theory::Quotient::of(&problem.0, options)).map(Self)
    }

    #[staticmethod]
    fn exists(py: Python<'_>, problem: &Problem, options: &Options) -> PyResult<bool> {
        options.run(py, |options| theory::Quotient::exists(&problem.0, options))
    }

    fn model(&self) -> Model {
        Model(self.0.model().clone())
    }

    fn orbits(&self) -> Vec<usize> {
        self.0.orbits().to_vec()
    }

    fn is_invariant(&self, input: Given<'_>) -> PyResult<bool> {
        self.0.is_invariant(input.as_array()).map_err(to_python)
    }
}

/// The paper's experiment, as JSON.
#[pyfunction]
pub(crate) fn experiment(py: Python<'_>, runs: u64, options: &Options) -> PyResult<String> {
    options.run(py, |options| theory::experiment(runs, options)).map(|row| serde_json::json!(row).to_string())
}

/// How far, in the Euclidean norm, one update under a wrong model moves any policy's values from V − Δ.
#[pyfunction]
pub(crate) fn value_deviation(gamma: f64, states: usize, model_error: f64, input_norm: f64) -> f64 {
    bounds::value_deviation(gamma, states, model_error, input_norm)
}

/// The largest ‖Δ‖ of a robust law with this rate after so many rounds.
#[pyfunction]
pub(crate) fn input_decay(gamma: f64, rate: f64, output_norm: f64, rounds: u32) -> f64 {
    bounds::input_decay(gamma, rate, output_norm, rounds)
}

/// The chance that the summed noise of unbiased estimates ever reaches `deviation` in any pair.
#[pyfunction]
pub(crate) fn noise_probability(
    gamma: f64,
    pairs: usize,
    mismatch: f64,
    input_energy: f64,
    deviation: f64,
) -> f64 {
    bounds::noise_probability(gamma, pairs, mismatch, input_energy, deviation)
}

/// The chance that a robust law's reward under sampled estimates is ever `deviation` from its true course.
#[pyfunction]
pub(crate) fn deviation_probability(
    gamma: f64,
    pairs: usize,
    mismatch: f64,
    rate: f64,
    output_norm: f64,
    deviation: f64,
) -> f64 {
    bounds::deviation_probability(gamma, pairs, mismatch, rate, output_norm, deviation)
}
