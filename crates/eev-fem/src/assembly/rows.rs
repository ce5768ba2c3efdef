//! Where a cell's entries go in the matrix.

use eev_dense::{prefetch, prefetch_at};
use rayon::prelude::*;

use crate::Space;
use crate::cell::CELLS_AHEAD;
use crate::patches::Patch;
use crate::pattern::Pattern;

/// One patch's rows of the matrix.
pub(super) struct Rows<'a> {
    pub space: &'a Space,
    pattern: &'a Pattern,
    pub patch: &'a Patch,
    entries: &'a mut [f64],
    /// The index of the first of `entries` in the matrix.
    base: usize,
}

impl Rows<'_> {
    pub fn for_each(
        space: &Space,
        pattern: &Pattern,
        entries: &mut [f64],
        work: impl Fn(&mut Rows<'_>) + Sync,
    ) {
        pattern.patches.split(entries, |row| pattern.starts[row]).into_par_iter().for_each(
            |(patch, entries)| {
                work(&mut Rows { space, pattern, patch, entries, base: pattern.starts[patch.rows.start] });
            },
        );
    }

    /// Takes the rows that this cell is the first to meet off `rest`, so that they pass through the cache once.
    #[inline(always)]
    pub fn start_from(&mut self, rest: &mut &[f64], cell: usize) {
        const AHEAD: usize = 512;
        let start = self.entries.len() - rest.len();
        let end = self.pattern.starts[self.space.reach(cell).min(self.patch.rows.end)] - self.base;
        let taken;
        (taken, *rest) = rest.split_at(end - start);
        prefetch_at(self.entries, start + AHEAD, taken.len().min(AHEAD));
        prefetch_at(taken, AHEAD, taken.len().min(AHEAD));
        prefetch(self.pattern.offsets((cell + CELLS_AHEAD).min(self.space.mesh.cell_count() - 1)));
        self.entries[start..end].copy_from_slice(taken);
    }

    /// This patch's part of a whole matrix's entries.
    pub fn part_of<'v>(&self, entries: &'v [f64]) -> &'v [f64] {
        &entries[self.base..][..self.entries.len()]
    }

    /// The rows of one of a cell's `N` nodes, whose first unknown is `unknown`, if they belong to the patch.
    #[inline(always)]
    pub fn of_node<const N: usize>(
        &mut self,
        cell: usize,
        node: usize,
        unknown: usize,
    ) -> Option<NodeRows<'_>> {
        if !self.patch.rows.contains(&unknown) {
            return None;
        }
        let starts = &self.pattern.starts[unknown..][..2];
        Some(NodeRows {
            entries: &mut self.entries[starts[0] - self.base..],
            length: starts[1] - starts[0],
            offsets: &self.pattern.offsets(cell)[node * N..][..N],
        })
    }
}

/// A node's rows, which have the same columns. Row and column D of a vertex are its pressure's.
pub(super) struct NodeRows<'a> {
    entries: &'a mut [f64],
    length: usize,
    /// Where the columns of each of the cell's nodes start.
    offsets: &'a [u32],
}

impl NodeRows<'_> {
    /// Adds to row `i`, in column `j` of each of the cell's nodes from `first` on.
    #[inline(always)]
    pub fn add(&mut self, [i, j]: [usize; 2], first: usize, values: &[f64]) {
        let row = &mut self.entries[i * self.length + j..];
        for (&offset, value) in self.offsets[first..].iter().zip(values) {
            row[offset as usize] += value;
        }
    }
}
