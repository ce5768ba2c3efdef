//! One's own linear solver: dense Gauss–Jordan elimination. The stepper checks its residuals like any other's.

mod common;

use std::sync::Arc;

use eev::solver::{Block, LinearSolver, Matrix, SolverError, Structure};
use eev::stepper::{Options, Scheme};

#[derive(Default)]
struct DenseInverse(Vec<Vec<f64>>);

impl LinearSolver for DenseInverse {
    fn name(&self) -> &str {
        "dense inverse"
    }

    fn analyse(&mut self, _: &Matrix, _: &Structure) -> Result<(), SolverError> {
        Ok(())
    }

    fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        let size = matrix.rows();
        let mut rows = vec![vec![0.0; 2 * size]; size];
        matrix.iter().for_each(|(&value, (row, column))| rows[row as usize][column as usize] = value);
        (0..size).for_each(|row| rows[row][size + row] = 1.0);
        for k in 0..size {
            let best = (k..size).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()));
            let best =
                best.filter(|&row| rows[row][k] != 0.0).ok_or(SolverError::Singular { unknown: Some(k) })?;
            rows.swap(k, best);
            let pivot: Vec<f64> = rows[k].iter().map(|value| value / rows[k][k]).collect();
            for row in &mut rows {
                let factor = row[k];
                row.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= factor * pivot);
            }
            rows[k] = pivot;
        }
        self.0 = rows.into_iter().map(|row| row[size..].to_vec()).collect();
        Ok(())
    }

    fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        let entry =
            |row: usize, member: usize| (0..rhs.rows()).map(|k| self.0[row][k] * rhs.row(k)[member]).sum();
        *solution = Block::from_fn(rhs.rows(), rhs.columns(), entry);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::new(Scheme::Bdf2, 0.05);
    options.solver = Some(Arc::new(|| Box::new(DenseInverse::default())));
    let mut stepper = common::vortex(vec![0.09, 0.11], options)?;
    stepper.run(4, |stepper| {
        println!("{}: backward error {:.1e}", stepper.solver_name(), stepper.backward_error())
    })?;
    assert!((stepper.norms()[0].energy / common::exact_energy(0.09, stepper.time()) - 1.0).abs() < 2e-3);
    Ok(())
}
