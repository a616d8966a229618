//! Nahmias's perishable inventory: goods keep for three days, and the oldest are sold first.

use serde::{Deserialize, Serialize};
use tare_core::{Env, Rng, Step};

use crate::{Built, Builtin, Parameter};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "perishable",
    gamma: 0.95,
    summary: "Order goods that arrive overnight and keep for three days, against a Poisson demand.",
    options: &[Parameter::new("order", "7", "the largest order")],
    build: |parameters| {
        Ok(Built::new(Perishable { largest_order: parameters.count("order", 1..=30)? as u8 }))
    },
};

const MEAN_DEMAND: f64 = 4.0;
/// What a unit costs to buy, to keep overnight, to lack, and to throw away.
const PRICE: f64 = 3.0;
const HOLDING: f64 = 1.0;
const SHORTAGE: f64 = 5.0;
const WASTE: f64 = 7.0;
/// A demand above this is taken as this. It comes less than once in ten million days.
const LARGEST_DEMAND: u8 = 18;

/// The units of each age.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Stock {
    fresh: u8,
    middling: u8,
    old: u8,
}

struct Perishable {
    largest_order: u8,
}

fn day(stock: Stock, order: u8, demand: u8) -> Step<Stock> {
    let mut wanted = demand;
    let [wasted, old, middling] = [stock.old, stock.middling, stock.fresh].map(|units| {
        let sold = units.min(wanted);
        wanted -= sold;
        units - sold
    });
    let costs = [(PRICE, order), (HOLDING, old + middling), (SHORTAGE, wanted), (WASTE, wasted)];
    Step::to(
        Stock { fresh: order, middling, old },
        -costs.iter().map(|&(cost, units)| cost * f64::from(units)).sum::<f64>(),
    )
}

impl Env for Perishable {
    type State = Stock;
    type Action = u8;

    fn start(&self, _rng: &mut Rng) -> Stock {
        Stock { fresh: 0, middling: 0, old: 0 }
    }

    fn actions(&self, _stock: &Stock) -> Vec<u8> {
        (0..=self.largest_order).collect()
    }

    fn step(&self, stock: &Stock, order: &u8, rng: &mut Rng) -> Step<Stock> {
        crate::sample(self.outcomes(stock, order), rng)
    }

    fn outcomes(&self, &stock: &Stock, &order: &u8) -> Option<Vec<(f64, Step<Stock>)>> {
        let (mut outcomes, mut chance, mut left) = (Vec::new(), (-MEAN_DEMAND).exp(), 1.0);
        for demand in 0..LARGEST_DEMAND {
            outcomes.push((chance, day(stock, order, demand)));
            left -= chance;
            chance *= MEAN_DEMAND / f64::from(demand + 1);
        }
        outcomes.push((left, day(stock, order, LARGEST_DEMAND)));
        Some(outcomes)
    }
}
