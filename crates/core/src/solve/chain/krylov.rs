//! BiCGSTAB on a chain, with symmetric Gauss-Seidel as the preconditioner.

use super::Chain;
use crate::norm;
use crate::solve::FLOOR;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(target: &mut [f64], factor: f64, term: &[f64]) {
    target.iter_mut().zip(term).for_each(|(target, term)| *target += factor * term);
}

/// Improves `x` for up to `steps` steps and returns its residual. It never leaves `x` worse.
pub(super) fn improve(chain: &Chain<'_>, x: &mut [f64], goal: f64, steps: usize) -> f64 {
    chain.relax(&chain.constant, x);
    let mut relaxed = x.to_vec();
    let before = chain.relax(&chain.constant, &mut relaxed);
    let goal = goal.max(FLOOR * norm(&*x));
    if before <= goal {
        x.copy_from_slice(&relaxed);
        return before;
    }
    // The correction is found in units of the residual, so that no square overflows or vanishes.
    let mut residual: Vec<f64> = relaxed.iter().zip(&*x).map(|(new, old)| new - old).collect();
    let unit = norm(&residual);
    residual.iter_mut().for_each(|residual| *residual /= unit);
    add(x, unit, &correction(chain, residual, goal / unit / 4.0, steps));
    chain.relax(&chain.constant, x);
    let after = chain.relax(&chain.constant, x);
    if after < before && x.iter().all(|x| x.is_finite()) {
        return after;
    }
    x.copy_from_slice(&relaxed);
    (0..steps).fold(before, |_, _| chain.relax(&chain.constant, x))
}

/// Solves `e − relax(e) = residual`.
fn correction(chain: &Chain<'_>, mut residual: Vec<f64>, goal: f64, steps: usize) -> Vec<f64> {
    let zero = vec![0.0; residual.len()];
    let apply = |vector: &[f64], image: &mut [f64]| {
        image.copy_from_slice(vector);
        chain.relax(&zero, image);
        image.iter_mut().zip(vector).for_each(|(image, vector)| *image = vector - *image);
    };
    let (shadow, mut direction) = (residual.clone(), residual.clone());
    let (mut solution, mut moved, mut smoothed) = (zero.clone(), zero.clone(), zero.clone());
    let mut rho = dot(&shadow, &residual);
    for _ in 0..steps {
        apply(&direction, &mut moved);
        let alpha = rho / dot(&shadow, &moved);
        if !alpha.is_normal() {
            break;
        }
        add(&mut solution, alpha, &direction);
        add(&mut residual, -alpha, &moved);
        apply(&residual, &mut smoothed);
        let omega = dot(&smoothed, &residual) / dot(&smoothed, &smoothed);
        if !omega.is_normal() {
            break;
        }
        add(&mut solution, omega, &residual);
        add(&mut residual, -omega, &smoothed);
        if norm(&residual) <= goal {
            break;
        }
        let previous = std::mem::replace(&mut rho, dot(&shadow, &residual));
        let beta = rho / previous * alpha / omega;
        for ((direction, residual), moved) in direction.iter_mut().zip(&residual).zip(&moved) {
            *direction = residual + beta * (*direction - omega * moved);
        }
    }
    solution
}
