//! One cell's entries.

use eev_dense::{LANES, Lanes};

/// Nodes count in the mesh's order. In D dimensions, the fields of the columns are the velocity's components, then
/// at D the pressure, and then the scalars of a subsystem. Those of the rows are the flow's, or one scalar.
pub struct CellMatrix {
    entries: Vec<Lanes>,
    fields: [usize; 2],
    /// The lanes that the cell's nodes fill.
    width: usize,
}

impl CellMatrix {
    pub(super) fn new(nodes: usize, fields: [usize; 2]) -> Self {
        let width = nodes.div_ceil(LANES);
        Self { entries: vec![Lanes::ZERO; nodes * fields[0] * fields[1] * width], fields, width }
    }

    #[inline(always)]
    fn start(&self, [a, i]: [usize; 2], j: usize) -> usize {
        ((a * self.fields[0] + i) * self.fields[1] + j) * self.width
    }

    /// The factor of field `j` at node `b`, in equation `i` of node `a`.
    #[inline(always)]
    pub fn entry(&self, row: [usize; 2], [b, j]: [usize; 2]) -> f64 {
        self.entries[self.start(row, j) + b / LANES][b % LANES]
    }

    /// Those at all nodes, and some padding.
    #[inline(always)]
    pub(crate) fn entries(&self, row: [usize; 2], j: usize) -> &[f64] {
        bytemuck::cast_slice(&self.entries[self.start(row, j)..][..self.width])
    }

    /// Those at eight nodes.
    #[inline(always)]
    pub(super) fn set(&mut self, row: [usize; 2], j: usize, lane: usize, entries: Lanes) {
        let start = self.start(row, j);
        self.entries[start + lane] = entries;
    }
}

/// One in a single place among several vectors of lanes. This is the vector with the index `lane`.
#[inline(always)]
pub(super) fn unit(place: usize, lane: usize) -> Lanes {
    let mut unit = Lanes::ZERO;
    unit[place % LANES] = f64::from(place / LANES == lane);
    unit
}
