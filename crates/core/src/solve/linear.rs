//! Solves a chain by whichever of two methods suits it.

use super::chain::Chain;
use super::{FLOOR, eliminate, krylov, overflow};
use crate::{Error, Result, norm};

impl Chain<'_> {
    /// Solves to a residual of `goal`, or of rounding, starting from `x`.
    ///
    /// Iteration is slow on a long chain, and elimination fills in on a tangle. Which this is cannot be
    /// told beforehand, so they take turns with a growing allowance of work.
    pub fn solve(&self, x: &mut [f64], goal: f64) -> Result<()> {
        const MOST_PASSES: usize = 1 << 18;
        if norm(&self.constant) == 0.0 {
            x.fill(0.0);
            return Ok(());
        }
        let size = self.weights() + x.len();
        let mut passes = 16;
        let mut residual = f64::INFINITY;
        while passes <= MOST_PASSES {
            self.interrupt.check()?;
            let before = residual;
            residual = krylov::improve(self, x, goal, passes);
            if !norm(&*x).is_finite() {
                return Err(overflow());
            }
            let rounding = FLOOR * norm(&*x);
            let stuck_at_rounding = residual <= 1e3 * rounding && residual > before / 2.0;
            if residual <= goal.max(rounding) || stuck_at_rounding || eliminate::solve(self, x, passes * size)
            {
                return Ok(());
            }
            passes *= 4;
        }
        Err(Error::failed(format!("a policy's values did not converge: the residual is still {residual:e}")))
    }
}
