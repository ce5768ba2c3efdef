//! The sparsity pattern.

use rayon::prelude::*;

use crate::patches::Patches;
use crate::{Matrix, Space};

/// All unknowns of two nodes couple if the nodes share a cell, so a node's rows have the same columns.
pub(crate) struct Pattern {
    /// Where each row starts: a copy that can be read while the matrix's values are borrowed.
    pub starts: Vec<usize>,
    /// For each cell and each pair of its nodes, where the second's columns start in the first's rows.
    offsets: Vec<u32>,
    offset_starts: Vec<usize>,
    pub patches: Patches,
}

impl Pattern {
    pub fn new(space: &Space) -> (Self, Matrix) {
        let mesh = &space.mesh;
        let owners =
            |cell: usize| mesh.cell_nodes(cell).iter().map(|&node| space.conditions.owners[node as usize]);
        let mut cells_of: Vec<Vec<u32>> = vec![Vec::new(); mesh.points().len()];
        (0..mesh.cell_count())
            .for_each(|cell| owners(cell).for_each(|node| cells_of[node].push(cell as u32)));
        let columns_of = |cells: &Vec<u32>| -> Vec<u32> {
            let mut nodes = Vec::with_capacity(cells.len() * mesh.cell_nodes(0).len());
            cells.iter().for_each(|&cell| nodes.extend(owners(cell as usize)));
            nodes.sort_unstable();
            nodes.dedup();
            let mut columns = Vec::with_capacity(nodes.len() * (space.dimension() + 1));
            nodes.into_iter().for_each(|node| columns.extend(space.node_unknowns(node).map(|u| u as u32)));
            columns
        };
        let columns: Vec<Vec<u32>> = cells_of.par_iter().map(columns_of).collect();

        let add_offsets = |mut offsets: Vec<u32>, cell: usize| {
            for columns in owners(cell).map(|row| &columns[row]) {
                let firsts = mesh.cell_nodes(cell).iter().map(|&node| space.first[node as usize]);
                offsets.extend(firsts.map(|first| columns.partition_point(|&column| column < first) as u32));
            }
            offsets
        };
        let offsets =
            (0..mesh.cell_count()).into_par_iter().fold(Vec::new, add_offsets).collect::<Vec<_>>().concat();
        let mut offset_starts = vec![0];
        (0..mesh.cell_count())
            .for_each(|cell| offset_starts.push(offset_starts[cell] + mesh.cell_nodes(cell).len().pow(2)));

        let rows = || space.owning_nodes().flat_map(|node| space.node_unknowns(node).map(move |_| node));
        let (mut starts, mut indices) =
            (vec![0], Vec::with_capacity(rows().map(|node| columns[node].len()).sum()));
        for node in rows() {
            indices.extend_from_slice(&columns[node]);
            starts.push(indices.len());
        }
        for store in space.nodal_unknowns()..space.unknowns() {
            indices.push(store as u32);
            starts.push(indices.len());
        }
        let values = vec![0.0; indices.len()];
        let matrix = Matrix::new((space.unknowns(), space.unknowns()), starts.clone(), indices, values);
        (Self { starts, offsets, offset_starts, patches: Patches::new(space) }, matrix)
    }

    #[inline(always)]
    pub fn offsets(&self, cell: usize) -> &[u32] {
        &self.offsets[self.offset_starts[cell]..self.offset_starts[cell + 1]]
    }
}
