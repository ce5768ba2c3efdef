//! From the cells' entries to those of a sparse matrix.

use rayon::prelude::*;

use super::{CellMatrix, Jacobian};
use crate::pattern::Pattern;

impl Jacobian<'_> {
    /// Overwrites `entries` with the integrals over the cells.
    pub(crate) fn fill(&self, pattern: &Pattern, entries: &mut [f64]) {
        let (space, Pattern { subsystem, starts, patches, .. }) = (self.space, pattern);
        entries.par_chunks_mut(1 << 16).for_each(|entries| entries.fill(0.0));
        if subsystem.has_flow {
            patches.split(entries, |row| starts[row]).into_par_iter().for_each(|(patch, entries)| {
                self.for_flow_cells(&patch.cells, 1 + subsystem.scalars.len(), &mut |cell, matrix| {
                    for (a, &node) in space.mesh.cell_nodes(cell).iter().enumerate() {
                        let rows = space.node_unknowns(node as usize).enumerate();
                        for (i, row) in rows.filter(|(_, row)| patch.rows.contains(row)) {
                            let target = &mut entries[starts[row] - starts[patch.rows.start]..];
                            self.add_row(pattern, (cell, matrix), [a, i], target);
                        }
                    }
                });
            });
        }
        for scalar in subsystem.scalars.clone() {
            let starts =
                &starts[space.layout.scalar(scalar).start - space.layout.unknowns(subsystem).start..];
            let parts = patches.split_scalar(&mut entries[starts[0]..], |place| starts[place]);
            parts.into_par_iter().for_each(|(patch, entries)| {
                self.for_scalar_cells((scalar, subsystem), &patch.cells, &mut |cell, matrix| {
                    let places =
                        space.mesh.cell_nodes(cell).iter().map(|&node| space.layout.place(node as usize));
                    for (a, place) in places.enumerate().filter(|(_, place)| patch.places.contains(place)) {
                        let target = &mut entries[starts[place] - starts[patch.places.start]..];
                        self.add_row(pattern, (cell, matrix), [a, 0], target);
                    }
                });
            });
        }
    }

    #[inline]
    fn add_row(
        &self,
        pattern: &Pattern,
        (cell, matrix): (usize, &CellMatrix),
        row: [usize; 2],
        target: &mut [f64],
    ) {
        let (space, dimension) = (self.space, self.space.dimension());
        let nodes = space.mesh.cell_nodes(cell);
        let mut add = |offsets: &[u32], count: usize, shift: usize, j: usize| {
            for (&offset, entry) in
                offsets[row[0] * nodes.len()..][..count].iter().zip(matrix.entries(row, j))
            {
                target[offset as usize + shift] += entry;
            }
        };
        if pattern.subsystem.has_flow {
            (0..dimension).for_each(|j| add(pattern.offsets(cell), nodes.len(), j, j));
            add(pattern.offsets(cell), space.element(cell).vertices, dimension, dimension);
        }
        for scalar in 0..pattern.subsystem.scalars.len() {
            let apart = pattern.neighbours[space.layout.place(nodes[row[0]] as usize)] as usize;
            add(pattern.scalar_offsets(cell), nodes.len(), scalar * apart, dimension + 1 + scalar);
        }
    }
}
