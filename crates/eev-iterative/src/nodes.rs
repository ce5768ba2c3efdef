//! The nodes that carry velocities, pressures or a scalar, in the order of the sweeps.

use std::ops::Range;

use eev_fem::Space;
use rayon::prelude::*;

use crate::sparse::{Graph, NONE, Order, Triangles};

pub(crate) struct Nodes {
    /// The first unknown of each node.
    pub unknowns: Vec<u32>,
    /// The node of each unknown, or `NONE`.
    pub of_unknown: Vec<u32>,
    /// Each cell's nodes in the mesh's order, with `NONE` for those that are left out.
    pub cells: Graph,
    pub order: Order,
    pub pattern: Triangles,
}

/// The rows that one thread adds to.
pub(crate) struct RowShare<'a, Row> {
    rows: &'a mut [Row],
    first: usize,
    order: &'a Order,
}

impl<Row> RowShare<'_, Row> {
    pub fn row(&mut self, node: u32) -> Option<&mut Row> {
        let old = *self.order.old_of_new.get(node as usize)? as usize;
        self.rows.get_mut(old.wrapping_sub(self.first))
    }
}

impl Nodes {
    /// Leaves out the nodes whose velocity is given.
    pub fn of_velocities(space: &Space) -> Self {
        let moves = |unknowns: &Range<usize>| unknowns.clone().any(|unknown| !space.is_fixed(unknown));
        Self::new(space, |node| Some(space.velocity_unknowns(node)).filter(moves))
    }

    pub fn of_pressures(space: &Space) -> Self {
        Self::new(space, |node| space.pressure_unknown(node).map(|unknown| unknown..unknown + 1))
    }

    /// Leaves out the nodes whose value is given.
    pub fn of_scalar(space: &Space, scalar: usize) -> Self {
        let unknown = |node: usize| Some(space.layout().scalar_unknown(scalar, node));
        Self::new(space, |node| unknown(node).filter(|&own| !space.is_fixed(own)).map(|own| own..own + 1))
    }

    fn new(space: &Space, unknowns_at: impl Fn(usize) -> Option<Range<usize>> + Sync) -> Self {
        let (mesh, mut of_unknown, mut firsts) = (space.mesh(), vec![NONE; space.unknowns()], Vec::new());
        for unknowns in (0..mesh.points().len()).filter_map(&unknowns_at) {
            // Periodic nodes share their unknowns.
            if of_unknown[unknowns.start] == NONE {
                of_unknown[unknowns.clone()].fill(firsts.len() as u32);
                firsts.push(unknowns.start as u32);
            }
        }
        let cells = Graph::new(mesh.cell_count(), |cell, nodes| {
            let unknowns = mesh.cell_nodes(cell).iter().map(|&node| unknowns_at(node as usize));
            nodes.extend(
                unknowns.map(|unknowns| unknowns.map_or(NONE, |unknowns| of_unknown[unknowns.start])),
            );
            while nodes.pop_if(|node| *node == NONE).is_some() {}
        });
        let graph = cells.transposed(firsts.len()).0.times(&cells);
        let order = Order::new(&graph);
        of_unknown
            .iter_mut()
            .filter(|node| **node != NONE)
            .for_each(|node| *node = order.new_of_old[*node as usize]);
        Self {
            unknowns: order.old_of_new.iter().map(|&old| firsts[old as usize]).collect(),
            of_unknown,
            cells: cells.renamed(&order.new_of_old),
            pattern: order.triangles(&graph),
            order,
        }
    }

    pub fn count(&self) -> usize {
        self.unknowns.len()
    }

    /// Which of the other nodes share a cell with each of these.
    pub fn graph_to(&self, others: &Self) -> Graph {
        self.cells.transposed(self.count()).0.times(&others.cells)
    }

    /// Shares the nodes' rows among threads. `add` gets some, and all cells that add to those, in order.
    pub fn assemble<Row: Send>(&self, rows: Vec<Row>, add: impl Fn(&[usize], &mut RowShare<'_, Row>) + Sync) {
        let mut rows: Vec<_> = rows.into_iter().map(Some).collect();
        let mut rows: Vec<Row> =
            self.order.new_of_old.iter().filter_map(|&new| rows[new as usize].take()).collect();
        let size = rows.len().div_ceil(rayon::current_num_threads()).max(1);
        rows.par_chunks_mut(size).enumerate().for_each(|(index, rows)| {
            let mut part = RowShare { rows, first: index * size, order: &self.order };
            let adds = |&cell: &usize| self.cells.row(cell).iter().any(|&node| part.row(node).is_some());
            let cells: Vec<usize> = (0..self.cells.rows()).filter(adds).collect();
            add(&cells, &mut part);
        });
    }
}
