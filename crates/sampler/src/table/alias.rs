//! Walker's alias method: one random number and one comparison a draw, however many outcomes there are.
//!
//! The tables of all pairs lie end to end in one array, which `rand_distr`'s own type does not allow.

use rand::Rng as _;
use tare_core::Rng;

/// One column of a table: itself below the threshold, and its alias from there on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Column {
    threshold: u32,
    alias: u32,
}

/// The outcome that 64 random bits choose.
#[inline]
pub(crate) fn draw(columns: &[Column], bits: u64) -> usize {
    let scaled = u128::from(bits) * columns.len() as u128;
    let (index, fraction) = ((scaled >> 64) as usize, (scaled >> 32) as u32);
    let column = columns[index];
    std::hint::select_unpredictable(fraction < column.threshold, index, column.alias as usize)
}

/// Counts the outcomes of `draws` draws. The stream is its own, so that it can stay in registers.
pub(crate) fn count(columns: &[Column], draws: u32, seed: u64, counts: &mut [u32]) {
    let mut rng = Rng::new(seed);
    (0..draws).for_each(|_| counts[draw(columns, rng.next_u64())] += 1);
}

/// Builds tables, in buffers that it keeps from one to the next.
#[derive(Debug, Default)]
pub(crate) struct Builder {
    short: Vec<(u32, f64)>,
    tall: Vec<(u32, f64)>,
}

impl Builder {
    /// Adds the table of these probabilities to `columns`.
    pub fn append(&mut self, probabilities: &[f64], columns: &mut Vec<Column>) {
        let (first, width) = (columns.len(), probabilities.len());
        self.short.clear();
        self.tall.clear();
        for (index, probability) in (0..).zip(probabilities) {
            let height = probability * width as f64;
            if height < 1.0 { &mut self.short } else { &mut self.tall }.push((index, height));
            columns.push(Column { threshold: u32::MAX, alias: index });
        }
        while let (Some((index, height)), Some(donor)) = (self.short.pop(), self.tall.last_mut()) {
            columns[first + index as usize] =
                Column { threshold: (height * 2f64.powi(32)) as u32, alias: donor.0 };
            donor.1 -= 1.0 - height;
            if donor.1 < 1.0 {
                self.short.extend(self.tall.pop());
            }
        }
    }
}
