//! Exact solves by iteration, with a matrix that is scaled so that its residual is a velocity.

use eev_fem::implicit::{Diagonal, Integrator, Jacobian};
use eev_fem::{Block, System};
use eev_iterative::{Gmres, Linearized, Preconditioner};
use eev_solver::SolverError;
use rayon::prelude::*;

use super::Scales;

#[derive(Default)]
pub(crate) struct Krylov {
    gmres: Gmres,
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Krylov {
    /// The blocks that it holds.
    pub const BLOCKS: usize = Gmres::BLOCKS;

    /// Scales the matrix of `system`, which is that of `jacobian`, and prepares the preconditioner for it.
    pub fn prepare(
        &mut self,
        jacobian: Jacobian<'_>,
        integrator: &Integrator,
        system: &mut System,
        preconditioner: &mut dyn Preconditioner,
    ) -> Result<(), SolverError> {
        let Jacobian { space, operator, .. } = jacobian;
        let diagonal = Diagonal::new(space, integrator, operator.viscosity);
        let scales =
            Scales::of_flow(space, &diagonal, operator.mass, operator.viscosity.into(), operator.grad_div);
        (self.rows, self.columns) = scales.factors();
        preconditioner.prepare(&Linearized::new(jacobian, &self.rows, &self.columns))?;
        system.scale(space, &self.rows, &self.columns);
        for row in (0..space.unknowns()).filter(|&row| space.is_fixed(row)) {
            (self.rows[row], self.columns[row]) = (1.0, 1.0);
        }
        Ok(())
    }

    /// Scales `load` as the matrix is. Returns the backward error and the number of iterations.
    pub fn solve(
        &mut self,
        system: &System,
        preconditioner: &mut dyn Preconditioner,
        load: &mut Block,
        solution: &mut Block,
    ) -> Result<(f64, usize), SolverError> {
        scale(load, &self.rows);
        let report = rayon::scope(|_| self.gmres.solve(system.matrix(), preconditioner, load, solution))?;
        scale(solution, &self.columns);
        Ok(report)
    }
}

fn scale(block: &mut Block, factors: &[f64]) {
    let width = block.width();
    block.lanes_mut().par_chunks_mut(width).zip(factors).with_min_len(1024).for_each(|(row, &factor)| {
        row.iter_mut().for_each(|value| *value = *value * factor);
    });
}
