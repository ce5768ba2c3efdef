//! Passes over whole blocks, with one result for each member. No sum depends on the number of threads.

use eev_dense::{Lanes, of_member, vectorized};
use eev_solver::{Block, Matrix};
use rayon::prelude::*;

const ROWS_PER_TASK: usize = 256;

/// Calls `change(row, lane, value)` for each of a block's values.
fn for_each(block: &mut Block, change: impl Fn(usize, usize, &mut Lanes) + Sync) {
    let width = block.width();
    block.lanes_mut().par_chunks_mut(ROWS_PER_TASK * width).enumerate().for_each(|(task, rows)| {
        vectorized(
            #[inline(always)]
            || {
                for (row, values) in (task * ROWS_PER_TASK..).zip(rows.chunks_exact_mut(width)) {
                    for (lane, value) in values.iter_mut().enumerate() {
                        change(row, lane, value);
                    }
                }
            },
        );
    });
}

pub(super) fn multiply(matrix: &Matrix, values: &Block, product: &mut Block) {
    let (starts, width, values) = (matrix.indptr(), values.width(), values.lanes());
    for_each(
        product,
        #[inline(always)]
        |row, lane, product| {
            let (entries, mut sums) = (starts.outer_inds_sz(row), [Lanes::ZERO; 2]);
            for (&column, &entry) in matrix.indices()[entries.clone()].iter().zip(&matrix.data()[entries]) {
                // Two sums take turns, so that neither waits for its last addition.
                sums = [sums[1], sums[0].plus_multiple(values[column as usize * width + lane], entry)];
            }
            *product = sums[0] + sums[1];
        },
    );
}

/// target ← own · target + Σ factors · block
pub(super) fn combine(target: &mut Block, own: &[Lanes], terms: &[(&Block, Vec<Lanes>)]) {
    for_each(
        target,
        #[inline(always)]
        |row, lane, value| {
            *value = *value * own[lane];
            for (block, factors) in terms {
                *value = value.plus_product(block.row_lanes(row)[lane], factors[lane]);
            }
        },
    );
}

pub(super) fn products(first: &Block, second: &Block) -> Vec<f64> {
    let (width, length) = (first.width(), ROWS_PER_TASK * first.width());
    let of_task = |(first, second): (&[Lanes], &[Lanes])| {
        vectorized(
            #[inline(always)]
            || {
                let mut sums = vec![Lanes::ZERO; width];
                for (first, second) in first.chunks_exact(width).zip(second.chunks_exact(width)) {
                    for lane in 0..width {
                        sums[lane] = sums[lane].plus_product(first[lane], second[lane]);
                    }
                }
                sums
            },
        )
    };
    let parts: Vec<_> =
        first.lanes().par_chunks(length).zip(second.lanes().par_chunks(length)).map(of_task).collect();
    (0..first.columns()).map(|j| parts.iter().map(|sums| of_member(sums, j)).sum()).collect()
}

pub(super) fn norms(block: &Block) -> Vec<f64> {
    products(block, block).into_iter().map(f64::sqrt).collect()
}
