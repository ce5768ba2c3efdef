//! The sparsity pattern.

use rayon::prelude::*;

use crate::layout::{Role, Subsystem};
use crate::patches::Patches;
use crate::{Matrix, Space};

/// All of a subsystem's unknowns at two nodes couple if the nodes share a cell, so a node's rows have the same
/// columns. Rows and columns count from the subsystem's first unknown.
pub(crate) struct Pattern {
    pub subsystem: Subsystem,
    /// Where each row starts: a copy that can be read while the matrix's values are borrowed.
    pub starts: Vec<usize>,
    /// For each cell and each pair of its nodes, where the second's flow lies in the first's rows, and where its
    /// first scalar does.
    offsets: [Vec<u32>; 2],
    offset_starts: Vec<usize>,
    /// For the place of each node, how far apart the columns of two scalars are.
    pub neighbours: Vec<u32>,
    pub patches: Patches,
}

impl Pattern {
    pub fn new(space: &Space, subsystem: &Subsystem) -> (Self, Matrix) {
        let (mesh, layout) = (&space.mesh, &space.layout);
        let unknowns = layout.unknowns(subsystem);
        let owners =
            |cell: usize| mesh.cell_nodes(cell).iter().map(|&node| space.conditions.owners[node as usize]);
        let mut cells_of: Vec<Vec<u32>> = vec![Vec::new(); mesh.points().len()];
        (0..mesh.cell_count())
            .for_each(|cell| owners(cell).for_each(|node| cells_of[node].push(cell as u32)));
        let scalar_column =
            |scalar: usize, node: usize| (layout.scalar_unknown(scalar, node) - unknowns.start) as u32;
        let columns_of = |cells: &Vec<u32>| -> Vec<u32> {
            let mut nodes = Vec::with_capacity(cells.len() * mesh.cell_nodes(0).len());
            cells.iter().for_each(|&cell| nodes.extend(owners(cell as usize)));
            nodes.sort_unstable();
            nodes.dedup();
            let mut columns = Vec::with_capacity(nodes.len() * (space.dimension() + 1));
            for &node in nodes.iter().filter(|_| subsystem.has_flow) {
                columns.extend(space.node_unknowns(node).map(|unknown| unknown as u32));
            }
            for scalar in subsystem.scalars.clone() {
                columns.extend(nodes.iter().map(|&node| scalar_column(scalar, node)));
            }
            columns
        };
        let columns: Vec<Vec<u32>> = cells_of.par_iter().map(columns_of).collect();

        let offsets_of = |column_of: &(dyn Fn(usize) -> u32 + Sync)| {
            let add_offsets = |mut offsets: Vec<u32>, cell: usize| {
                for columns in owners(cell).map(|row| &columns[row]) {
                    let firsts = owners(cell).map(column_of);
                    offsets
                        .extend(firsts.map(|first| columns.partition_point(|&column| column < first) as u32));
                }
                offsets
            };
            (0..mesh.cell_count()).into_par_iter().fold(Vec::new, add_offsets).collect::<Vec<_>>().concat()
        };
        let (mut offsets, mut neighbours) = <([Vec<u32>; 2], Vec<u32>)>::default();
        if subsystem.has_flow {
            offsets[0] = offsets_of(&|node| layout.first[node]);
        }
        if let Some(first) = subsystem.scalars.clone().next() {
            offsets[1] = offsets_of(&|node| scalar_column(first, node));
            let is_first =
                |&&column: &&u32| layout.scalar(first).contains(&(column as usize + unknowns.start));
            neighbours.extend(
                space.owning_nodes().map(|node| columns[node].iter().filter(is_first).count() as u32),
            );
        }
        let mut offset_starts = vec![0];
        (0..mesh.cell_count())
            .for_each(|cell| offset_starts.push(offset_starts[cell] + mesh.cell_nodes(cell).len().pow(2)));

        let flow = space.owning_nodes().flat_map(|node| space.node_unknowns(node).map(move |_| node));
        let scalars = subsystem.scalars.clone().flat_map(|_| space.owning_nodes());
        let nodes = Vec::from_iter(flow.filter(|_| subsystem.has_flow).chain(scalars));
        let mut starts = vec![0];
        let mut indices = Vec::with_capacity(
            nodes.iter().map(|&node| columns[node].len()).sum::<usize>() + unknowns.len() - nodes.len(),
        );
        let mut nodes = nodes.into_iter();
        for (row, &role) in layout.roles()[unknowns.clone()].iter().enumerate() {
            match (role != Role::Store).then(|| nodes.next()).flatten() {
                Some(node) => indices.extend_from_slice(&columns[node]),
                None => indices.push(row as u32),
            }
            starts.push(indices.len());
        }
        let values = vec![0.0; indices.len()];
        let matrix = Matrix::new((unknowns.len(), unknowns.len()), starts.clone(), indices, values);
        let subsystem = subsystem.clone();
        (Self { subsystem, starts, offsets, offset_starts, neighbours, patches: Patches::new(space) }, matrix)
    }

    #[inline(always)]
    pub fn offsets(&self, cell: usize) -> &[u32] {
        &self.offsets[0][self.offset_starts[cell]..self.offset_starts[cell + 1]]
    }

    pub fn scalar_offsets(&self, cell: usize) -> &[u32] {
        &self.offsets[1][self.offset_starts[cell]..self.offset_starts[cell + 1]]
    }
}
