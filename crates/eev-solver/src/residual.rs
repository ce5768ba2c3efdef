//! Residuals and backward errors of a block of solutions.

use eev_dense::{LANES, Lanes, prefetch, vectorized};
use rayon::prelude::*;

use crate::{Block, Matrix};

const ROWS_PER_TASK: usize = 256;

/// The 1-norm of each row.
pub(crate) fn row_norms(matrix: &Matrix, norms: &mut Vec<f64>) {
    let starts = matrix.indptr().into_raw_storage();
    norms.resize(matrix.rows(), 0.0);
    norms.par_iter_mut().enumerate().with_min_len(ROWS_PER_TASK).for_each(|(row, norm)| {
        let (groups, rest) = matrix.data()[starts[row]..starts[row + 1]].as_chunks::<LANES>();
        let sums = groups.iter().fold(Lanes::ZERO, |sums, &group| sums + Lanes::new(group).map(f64::abs));
        *norm = sums.iter().chain(rest).map(|value| value.abs()).sum();
    });
}

/// Each column's backward error, max_i (|r_i| / ‖A_i‖₁) / ‖x‖∞ with r = b − Ax. It keeps r only on request,
/// since most solves need no refinement.
///
/// Each row is measured against its own norm, since a large grad-div term would otherwise hide any error
/// in the continuity equations.
pub(crate) fn backward_errors(
    matrix: &Matrix,
    row_norms: &[f64],
    rhs: &Block,
    solution: &Block,
    residual: Option<&mut Block>,
) -> Vec<f64> {
    let width = rhs.width();
    let mut kept = residual.into_iter().flat_map(|residual| {
        residual.reshape(rhs.rows(), rhs.columns());
        residual.lanes_mut().chunks_mut(ROWS_PER_TASK * width)
    });
    let tasks: Vec<_> = (0..rhs.rows()).step_by(ROWS_PER_TASK).map(|row| (row, kept.next())).collect();
    let rows = Rows { matrix, row_norms, rhs, solution };
    let largest = tasks
        .into_par_iter()
        .map_init(
            || vec![Lanes::ZERO; ROWS_PER_TASK * width],
            |scratch, (row, kept)| {
                let residual = kept.unwrap_or(&mut scratch[..ROWS_PER_TASK.min(rhs.rows() - row) * width]);
                let mut largest = vec![[Lanes::ZERO; 2]; width];
                for first in (0..width).step_by(3) {
                    let largest = &mut largest[first..];
                    match width - first {
                        1 => rows.strip::<1>(row, first, residual, largest),
                        2 => rows.strip::<2>(row, first, residual, largest),
                        _ => rows.strip::<3>(row, first, residual, largest),
                    }
                }
                largest
            },
        )
        .reduce(
            || vec![[Lanes::ZERO; 2]; width],
            |a, b| a.iter().zip(b).map(|(a, b)| [a[0].max_abs(b[0]), a[1].max_abs(b[1])]).collect(),
        );
    (0..rhs.columns())
        .map(|column| match largest[column / LANES].map(|lanes| lanes[column % LANES]) {
            [error, size] if !(error + size).is_finite() => f64::INFINITY,
            [error, _] if error < f64::MIN_POSITIVE => 0.0,
            [error, size] => error / size,
        })
        .collect()
}

struct Rows<'a> {
    matrix: &'a Matrix,
    row_norms: &'a [f64],
    rhs: &'a Block,
    solution: &'a Block,
}

impl Rows<'_> {
    /// `largest` collects the scaled residual and the solution of `WIDTH` lanes from `first` on.
    fn strip<const WIDTH: usize>(
        &self,
        first_row: usize,
        first: usize,
        residual: &mut [Lanes],
        largest: &mut [[Lanes; 2]],
    ) {
        let (width, solution) = (self.rhs.width(), self.solution.lanes());
        let starts = self.matrix.indptr().into_raw_storage();
        vectorized(
            #[inline(always)]
            || {
                for (row, residual) in (first_row..).zip(residual.chunks_exact_mut(width)) {
                    prefetch(solution.get((row + 64) * width..(row + 65) * width).unwrap_or_default());
                    let entries = starts[row]..starts[row + 1];
                    let (columns, values) =
                        (&self.matrix.indices()[entries.clone()], &self.matrix.data()[entries]);
                    let mut sums = [Lanes::ZERO; WIDTH];
                    sums.copy_from_slice(&self.rhs.row_lanes(row)[first..][..WIDTH]);
                    for (&column, &value) in columns.iter().zip(values) {
                        let values = &solution[column as usize * width + first..][..WIDTH];
                        for lane in 0..WIDTH {
                            sums[lane] = sums[lane].plus_multiple(values[lane], -value);
                        }
                    }
                    residual[first..][..WIDTH].iter_mut().zip(sums).for_each(|(target, sum)| *target = sum);
                }
                for (row, residual) in (first_row..).zip(residual.chunks_exact(width)) {
                    let scale = 1.0 / self.row_norms[row];
                    for (lane, [error, size]) in (first..).zip(&mut largest[..WIDTH]) {
                        *error = error.max_abs(residual[lane] * scale);
                        *size = size.max_abs(solution[row * width + lane]);
                    }
                }
            },
        );
    }
}
