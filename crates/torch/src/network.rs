//! Calls the module, and holds it to its contract.

use std::ops::Range;
use std::path::Path;

use tare_core::{Error, Result, Step};
use tch::{CModule, Device, IValue, Kind, TchError, Tensor};

/// The outcomes of one pair that can happen.
pub(crate) type Row = Vec<(f64, Step<u32>)>;

pub(crate) struct Network {
    module: CModule,
    device: Device,
    pub states: usize,
    pub actions: usize,
}

/// libtorch's message, without its C++ stack.
fn cause(error: &TchError) -> String {
    let text = error.to_string();
    let text = text.split("Exception raised from").next().unwrap_or_default().trim();
    text.lines().last().unwrap_or_default().trim_start_matches("Internal torch error: ").to_owned()
}

/// A tensor's entries, if it has one of these shapes.
fn entries(name: &str, value: &IValue, shapes: &[&[usize]]) -> Result<Vec<f64>> {
    let IValue::Tensor(tensor) = value else {
        return Err(Error::input(format!("the {name} must be a tensor")));
    };
    let shape: Vec<_> = tensor.size().iter().map(|&length| length as usize).collect();
    if !shapes.contains(&&shape[..]) {
        let wanted: Vec<_> = shapes.iter().map(|shape| format!("{shape:?}")).collect();
        return Err(Error::input(format!(
            "the {name} have the shape {shape:?}, but must have {}",
            wanted.join(" or ")
        )));
    }
    let flat =
        tensor.f_to_device(Device::Cpu).and_then(|tensor| tensor.f_to_kind(Kind::Double)?.f_reshape([-1]));
    flat.and_then(Vec::try_from)
        .map_err(|error| Error::input(format!("the {name} cannot be read: {}", cause(&error))))
}

/// Checks a distribution from a network, and removes what its low precision has added.
fn normalised(probabilities: &[f64]) -> Result<impl Iterator<Item = (u32, f64)>> {
    tare_core::check_distribution(probabilities.iter().copied(), 1e-3)?;
    let total: f64 = probabilities.iter().sum();
    Ok((0..)
        .zip(probabilities)
        .filter(|entry| *entry.1 > 0.0)
        .map(move |(state, chance)| (state, chance / total)))
}

impl Network {
    pub fn load(path: &Path) -> Result<Self> {
        std::fs::File::open(path).map_err(|error| Error::input(format!("cannot be read: {error}")))?;
        let device = Device::cuda_if_available();
        let mut module = CModule::load_on_device(path, device).map_err(|error| {
            Error::input(format!(
                "not a TorchScript module; save one with torch.jit.save ({})",
                cause(&error)
            ))
        })?;
        module.f_set_eval().map_err(|error| Error::input(cause(&error)))?;
        let sizes = match module.method_is::<IValue>("sizes", &[]) {
            Ok(IValue::Tuple(sizes)) => sizes,
            Ok(IValue::IntList(sizes)) => sizes.into_iter().map(IValue::Int).collect(),
            _ => Vec::new(),
        };
        let [IValue::Int(states @ 1..), IValue::Int(actions @ 1..)] = sizes[..] else {
            return Err(Error::input(
                "the module needs an exported method `sizes` that returns (states, actions)",
            ));
        };
        Ok(Self { module, device, states: states as usize, actions: actions as usize })
    }

    /// The start distribution: that of the method `start`, or else state 0.
    pub fn start(&self) -> Result<Vec<(f64, u32)>> {
        match self.module.method_is::<IValue>("start", &[]) {
            Err(error) if cause(&error).contains("'start' is not defined") => Ok(vec![(1.0, 0)]),
            Err(error) => Err(Error::input(format!("the method `start` failed: {}", cause(&error)))),
            Ok(start) => {
                let chances = entries("start probabilities", &start, &[&[self.states]])?;
                Ok(normalised(&chances)
                    .map_err(|error| error.at("the start"))?
                    .map(|(state, p)| (p, state))
                    .collect())
            }
        }
    }

    /// The rows of a run of pairs, numbered state by state.
    pub fn rows(&self, pairs: Range<usize>) -> Result<Vec<Row>> {
        let column = |of: &dyn Fn(usize) -> usize| {
            let numbers: Vec<_> = pairs.clone().map(|pair| of(pair) as i64).collect();
            IValue::Tensor(Tensor::from_slice(&numbers).to_device(self.device))
        };
        let inputs = [column(&|pair| pair / self.actions), column(&|pair| pair % self.actions)];
        let outputs = tch::no_grad(|| self.module.forward_is(&inputs));
        let outputs = outputs
            .map_err(|error| Error::input(format!("the module's `forward` failed: {}", cause(&error))))?;
        let Ok::<[IValue; 3], _>([probabilities, rewards, endings]) =
            (if let IValue::Tuple(outputs) = outputs { outputs } else { Vec::new() }).try_into()
        else {
            return Err(Error::input(
                "`forward` must return three tensors: probabilities, rewards and endings",
            ));
        };
        let (by_pair, by_next) = ([pairs.len()], [pairs.len(), self.states]);
        let probabilities = entries("probabilities", &probabilities, &[&by_next])?;
        let rewards = entries("rewards", &rewards, &[&by_pair, &by_next])?;
        let endings = entries("endings", &endings, &[&by_pair, &by_next])?;

        let row = |at: usize| {
            let of = |entries: &[f64], next: u32| {
                entries[if entries.len() == pairs.len() { at } else { at * self.states + next as usize }]
            };
            let mut row = Row::new();
            for (next, probability) in normalised(&probabilities[at * self.states..][..self.states])? {
                let (reward, ending) = (of(&rewards, next), of(&endings, next));
                if !(0.0..=1.0).contains(&ending) {
                    return Err(Error::input(format!("the ending {ending} is not a probability")));
                }
                let both = [
                    (probability * (1.0 - ending), Step::to(next, reward)),
                    (probability * ending, Step::end(reward)),
                ];
                row.extend(both.into_iter().filter(|outcome| outcome.0 > 0.0));
            }
            Ok(row)
        };
        let place = |pair: usize| {
            format!("the module's answer for state {}, action {}", pair / self.actions, pair % self.actions)
        };
        pairs.clone().enumerate().map(|(at, pair)| row(at).map_err(|error| error.at(place(pair)))).collect()
    }
}
