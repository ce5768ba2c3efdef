//! Restarted GMRES, for a scheme that needs exact solves.

mod cycle;
mod passes;

pub(crate) use cycle::Cycle;
use eev_dense::{Lanes, to_lanes};
use eev_solver::{Block, Matrix, SolverError};
use passes::{combine, multiply, norms};

use crate::Preconditioner;

/// The scaled residual ends below this share of the scaled solution, or where rounding stops it.
const TARGET: f64 = 1e-12;
/// When it stalls above this share, the solve has failed.
const TOLERANCE: f64 = 1e-10;
/// A cycle that leaves more of the residual has stalled.
const LEAST_GAIN: f64 = 0.7;
const DEPTH: usize = 12;

/// Its work space.
#[derive(Default)]
pub struct Gmres(Cycle);

impl Gmres {
    /// The blocks that it holds.
    pub const BLOCKS: usize = 2 * DEPTH + 1;

    /// Solves with a matrix whose equations and unknowns are of like size. Returns the largest residual as a
    /// share of its solution, and the number of iterations.
    pub fn solve(
        &mut self,
        matrix: &Matrix,
        preconditioner: &mut dyn Preconditioner,
        load: &Block,
        solution: &mut Block,
    ) -> Result<(f64, usize), SolverError> {
        let (rows, members) = (load.rows(), load.columns());
        solution.reshape(rows, members);
        solution.lanes_mut().fill(Lanes::ZERO);
        let (mut previous, mut iterations) = (vec![f64::INFINITY; members], 0);
        loop {
            let residual = self.0.residual(rows, members);
            multiply(matrix, solution, residual);
            combine(residual, &to_lanes(members, |_| -1.0), &[(load, to_lanes(members, |_| 1.0))]);
            let (residuals, sizes) = (norms(residual), norms(solution));
            if let Some(column) =
                residuals.iter().position(|residual| iterations == 0 && !residual.is_finite())
            {
                return Err(SolverError::NotFinite { column });
            }
            let error = |j: usize| if residuals[j] == 0.0 { 0.0 } else { (residuals[j] / sizes[j]).abs() };
            let goes_on = |j: usize| error(j) > TARGET && residuals[j] < LEAST_GAIN * previous[j];
            if !(0..members).any(goes_on) {
                let column = (0..members).max_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
                return match error(column) {
                    ..=TOLERANCE => Ok((error(column), iterations)),
                    backward_error => Err(SolverError::Inaccurate { column, backward_error }),
                };
            }
            let share = |j: usize| if goes_on(j) { TARGET / 2.0 / error(j) } else { 1.0 };
            iterations += self.0.run((share, DEPTH), solution, |vector, direction, image| {
                preconditioner.apply(vector, direction).map(|()| multiply(matrix, direction, image))
            })?;
            previous = residuals;
        }
    }
}
