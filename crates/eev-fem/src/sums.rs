//! Where the cells' terms go in a block of right-hand sides.

use std::ops::Range;

use eev_dense::{Lanes, prefetch_at};

/// Consecutive rows of a block, which one thread adds to.
pub(crate) struct Sums<'a> {
    rows: Range<usize>,
    lanes: &'a mut [Lanes],
    width: usize,
    cleared: usize,
}

impl<'a> Sums<'a> {
    pub fn new(rows: Range<usize>, lanes: &'a mut [Lanes], width: usize) -> Self {
        Self { rows, lanes, width, cleared: 0 }
    }

    /// For rows that keep what they hold.
    pub fn keeping(rows: Range<usize>, lanes: &'a mut [Lanes], width: usize) -> Self {
        Self { cleared: lanes.len(), rows, lanes, width }
    }

    /// Rows are cleared just ahead of their first cell, so that they pass through the cache once.
    #[inline(always)]
    pub fn clear_up_to(&mut self, unknown: usize) {
        const AHEAD: usize = 64;
        let (start, end) = (self.cleared, (unknown.min(self.rows.end) - self.rows.start) * self.width);
        if end > start {
            prefetch_at(self.lanes, start + AHEAD, end - start);
            self.lanes[start..end].fill(Lanes::ZERO);
            self.cleared = end;
        }
    }

    /// Changes one lane of the `C` rows from `unknown` on, if they are ours.
    #[inline(always)]
    pub fn update<const C: usize>(
        &mut self,
        unknown: usize,
        lane: usize,
        change: impl Fn(usize, &mut Lanes),
    ) {
        if self.rows.contains(&unknown) {
            for i in 0..C {
                change(i, &mut self.lanes[(unknown - self.rows.start + i) * self.width + lane]);
            }
        }
    }
}
