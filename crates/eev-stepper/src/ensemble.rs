//! The time levels of this process's members, and sums over them.

use eev_dense::{LANES, Lanes, vectorized};
use eev_fem::Block;
use rayon::prelude::*;

/// Members are advanced this many at a time. It fills the registers of the product kernel, and keeps the
/// work space independent of the size of the ensemble.
pub(crate) const PANEL: usize = 3 * LANES;
const ROWS_PER_TASK: usize = 1024;

/// Members of one group that are advanced together.
pub(crate) struct Panel {
    pub members: Vec<usize>,
    /// Newest first.
    pub levels: Vec<Block>,
    /// The forces of the last solve.
    pub forces: Option<Block>,
}

/// Adds to each of `sums` its row of Σ factor · level, summed over the members.
pub(crate) fn add_member_sums(levels: &[Block], factors: &[f64], sums: &mut [f64]) {
    let is_member = Block::from_fn(1, levels[0].columns(), |_, _| 1.0);
    sums.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(|(task, sums)| {
        vectorized(
            #[inline(always)]
            || {
                for (row, sum) in (task * ROWS_PER_TASK..).zip(sums) {
                    let mut total = Lanes::ZERO;
                    for (level, &factor) in levels.iter().zip(factors) {
                        for (values, &is_member) in level.row_lanes(row).iter().zip(is_member.lanes()) {
                            total += values.masked(is_member) * factor;
                        }
                    }
                    *sum += total.sum();
                }
            },
        );
    });
}
