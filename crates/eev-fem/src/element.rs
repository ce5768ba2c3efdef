//! The Taylor–Hood shape functions at the quadrature points, as small matrices.

use eev_dense::{Block, Left, Update};
use eev_mesh::{Basis, Shape};

pub(crate) struct Element {
    pub nodes: usize,
    pub vertices: usize,
    pub weights: Vec<f64>,
    pub bases: Vec<Basis>,
    pub pressure_bases: Vec<Basis>,
    /// With d dimensions, row (1 + d) q holds φ at point q, and the next d rows its reference gradient.
    pub velocity: Block,
    /// Row q holds ψ at point q.
    pub pressure: Block,
    /// `velocity` without padding.
    table: Vec<f64>,
    dimension: usize,
}

impl Element {
    /// The rules integrate the convection term exactly on cells with straight edges, which makes it skew
    /// symmetric and so keeps the energy bound at any Reynolds number.
    pub fn new(shape: Shape) -> Self {
        let (points, weights): (Vec<_>, Vec<_>) =
            shape.quadrature(if shape.is_simplex() { 5 } else { 7 }).into_iter().unzip();
        let bases: Vec<Basis> = points.iter().map(|&point| shape.quadratic_basis(point)).collect();
        let (dimension, nodes, vertices) = (shape.dimension(), shape.node_count(), shape.vertex_count());
        let velocity = Block::from_fn(points.len() * (1 + dimension), nodes, |row, node| {
            let basis = &bases[row / (1 + dimension)];
            (row % (1 + dimension))
                .checked_sub(1)
                .map_or(basis.values()[node], |axis| basis.gradients()[node][axis])
        });
        let pressure_bases: Vec<Basis> = points.iter().map(|&point| shape.linear_basis(point)).collect();
        let pressure =
            Block::from_fn(points.len(), vertices, |row, vertex| pressure_bases[row].values()[vertex]);
        let table = (0..velocity.rows()).flat_map(|row| velocity.row(row)).copied().collect();
        Self { nodes, vertices, weights, bases, pressure_bases, velocity, pressure, table, dimension }
    }

    pub fn points(&self) -> usize {
        self.weights.len()
    }

    /// From nodal values to one row for each point.
    #[inline(always)]
    pub fn values(&self, nodal: &Block, at_points: &mut Block) {
        at_points.reshape(self.points(), nodal.columns());
        at_points.multiply(Update::Set, Left::by_rows(&self.table, (1 + self.dimension) * self.nodes), nodal);
    }

    /// From nodal values to the rows of `velocity`.
    #[inline(always)]
    pub fn values_and_gradients(&self, nodal: &Block, at_points: &mut Block) {
        at_points.reshape(self.velocity.rows(), nodal.columns());
        at_points.multiply(Update::Set, Left::by_rows(&self.table, self.nodes), nodal);
    }

    /// The transpose of [`Self::values_and_gradients`]: tests with every shape function.
    #[inline(always)]
    pub fn test(&self, at_points: &Block, nodal: &mut Block) {
        nodal.reshape(self.nodes, at_points.columns());
        nodal.multiply(Update::Set, Left::by_columns(&self.table, self.nodes), at_points);
    }
}
