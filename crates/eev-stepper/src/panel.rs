//! The time levels of members that are advanced together, and sums over those members.

use std::sync::OnceLock;

use eev_dense::{LANES, Lanes, vectorized};
use eev_fem::Block;
use rayon::prelude::*;

/// Members are advanced this many at a time. It fills the registers of the product kernel, and keeps the
/// work space independent of the size of the ensemble.
pub const PANEL: usize = 3 * LANES;
const ROWS_PER_TASK: usize = 2048;

/// Members of one group that are advanced together.
pub(crate) struct Panel {
    pub members: Vec<usize>,
    /// The forces of the last solve.
    pub forces: Option<Block>,
    /// How many levels it has been given.
    pub pushes: usize,
    /// Newest first.
    levels: Vec<Block>,
    /// Each level's rows, summed over the members, once somebody has asked.
    sums: Vec<OnceLock<Vec<f64>>>,
}

impl Panel {
    pub fn new(members: &[usize]) -> Self {
        Self { members: members.to_vec(), forces: None, pushes: 0, levels: Vec::new(), sums: Vec::new() }
    }

    pub fn levels(&self) -> &[Block] {
        &self.levels
    }

    /// Makes `state` the newest level, and returns the storage of the one that it replaces.
    pub fn push(&mut self, state: Block, replaces: Option<usize>) -> Block {
        let (free, _) =
            replaces.map(|level| (self.levels.remove(level), self.sums.remove(level))).unwrap_or_default();
        self.pushes += 1;
        self.levels.insert(0, state);
        self.sums.insert(0, OnceLock::new());
        free
    }

    /// Drops the newest level. If that replaced the oldest, a copy of the next stands in for it.
    pub fn pop(&mut self, has_replaced: bool) {
        self.pushes -= 1;
        self.levels.remove(0);
        self.levels.extend(self.levels.last().filter(|_| has_replaced).cloned());
        self.sums = vec![OnceLock::new(); self.levels.len()];
    }

    pub fn keep(&mut self, levels: usize) {
        self.levels.truncate(levels);
        self.sums.truncate(levels);
    }

    fn sum(&self, level: usize) -> &[f64] {
        self.sums[level].get_or_init(|| sum_members(&self.levels[level]))
    }
}

fn sum_members(state: &Block) -> Vec<f64> {
    let mut sums = vec![0.0; state.rows()];
    let is_member = Block::from_fn(1, state.columns(), |_, _| 1.0);
    let tasks =
        sums.par_chunks_mut(ROWS_PER_TASK).zip(state.lanes().par_chunks(ROWS_PER_TASK * state.width()));
    tasks.for_each(|(sums, rows)| {
        vectorized(
            #[inline(always)]
            || {
                for (sum, row) in sums.iter_mut().zip(rows.chunks_exact(state.width())) {
                    let mut total = Lanes::ZERO;
                    for (values, &is_member) in row.iter().zip(is_member.lanes()) {
                        total += values.masked(is_member);
                    }
                    *sum = total.sum();
                }
            },
        );
    });
    sums
}

/// These panels' share of the mean of Σ factor · level over `members` members.
pub(crate) fn share_of_mean<'a>(
    panels: impl Iterator<Item = &'a Panel>,
    factors: &[f64],
    [unknowns, members]: [usize; 2],
) -> Vec<f64> {
    let of_panel = |panel: &'a Panel| factors.iter().enumerate().map(|(level, &by)| (panel.sum(level), by));
    let (terms, mut mean): (Vec<_>, _) = (panels.flat_map(of_panel).collect(), vec![0.0; unknowns]);
    mean.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(|(task, mean)| {
        for (sums, factor) in &terms {
            mean.iter_mut().zip(&sums[task * ROWS_PER_TASK..]).for_each(|(mean, sum)| *mean += factor * sum);
        }
        mean.iter_mut().for_each(|mean| *mean /= members as f64);
    });
    mean
}
