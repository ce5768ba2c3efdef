//! The division of the rows among threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::Space;

pub(crate) struct Patches(Vec<Patch>);

/// Consecutive rows, and every cell that adds to them.
///
/// A cell on the edge of two patches is computed by both. In return no two threads write to one place,
/// and each sum runs in the order of the cells however many threads there are.
pub(crate) struct Patch {
    /// Those of the flow.
    pub rows: Range<usize>,
    /// Those of a scalar, counted from its first.
    pub places: Range<usize>,
    pub cells: Vec<usize>,
}

impl Patches {
    pub fn new(space: &Space) -> Self {
        let (mesh, threads) = (&space.mesh, rayon::current_num_threads());
        // Spare patches even the load of many threads. A few would only compute more cells twice.
        let count = (if threads <= 4 { threads } else { 2 * threads }).min(mesh.cell_count().div_ceil(16));
        let nodes: Vec<usize> = space.owning_nodes().collect();
        let size = nodes.len().div_ceil(count);
        let patch = |(index, nodes): (usize, &[usize])| {
            let rows = space.node_unknowns(nodes[0]).start..space.node_unknowns(nodes[nodes.len() - 1]).end;
            let adds = |&cell: &usize| {
                mesh.cell_nodes(cell)
                    .iter()
                    .any(|&node| rows.contains(&(space.layout.first[node as usize] as usize)))
            };
            Patch {
                cells: (0..mesh.cell_count()).filter(adds).collect(),
                rows,
                places: index * size..index * size + nodes.len(),
            }
        };
        Self(nodes.par_chunks(size).enumerate().map(patch).collect())
    }

    /// Splits `values`, in which row `r` of the flow starts at `start(r)`.
    pub fn split<'a, T>(
        &'a self,
        values: &'a mut [T],
        start: impl Fn(usize) -> usize,
    ) -> Vec<(&'a Patch, &'a mut [T])> {
        self.split_by(values, |patch| start(patch.rows.end) - start(patch.rows.start))
    }

    /// The same for the rows of a scalar, with which `values` begins.
    pub fn split_scalar<'a, T>(
        &'a self,
        values: &'a mut [T],
        start: impl Fn(usize) -> usize,
    ) -> Vec<(&'a Patch, &'a mut [T])> {
        self.split_by(values, |patch| start(patch.places.end) - start(patch.places.start))
    }

    fn split_by<'a, T>(
        &'a self,
        mut values: &'a mut [T],
        length: impl Fn(&Patch) -> usize,
    ) -> Vec<(&'a Patch, &'a mut [T])> {
        let split = |patch: &'a Patch| {
            let part;
            (part, values) = std::mem::take(&mut values).split_at_mut(length(patch));
            (patch, part)
        };
        self.0.iter().map(split).collect()
    }
}
