//! The Taylor–Hood shape functions at the quadrature points.

use eev_dense::Block;
use eev_mesh::{Basis, Shape};

pub(crate) struct Element {
    pub vertices: usize,
    pub weights: Vec<f64>,
    pub bases: Vec<Basis>,
    pub pressure_bases: Vec<Basis>,
    /// Both kinds at the nodes.
    pub at_nodes: [Vec<Basis>; 2],
    /// With d dimensions, row (1 + d) q holds φ at point q, and the next d rows its reference gradient.
    pub velocity: Block,
    /// Row q holds ψ at point q.
    pub pressure: Block,
    /// Rows d q and on hold its reference gradient.
    pub pressure_slopes: Block,
}

impl Element {
    /// The rules integrate the convection term exactly on cells with straight edges, which makes it skew
    /// symmetric and so keeps the energy bound at any Reynolds number.
    pub fn degree(shape: Shape) -> usize {
        if shape.is_simplex() { 5 } else { 7 }
    }

    pub fn new(shape: Shape) -> Self {
        let points = shape.tabulate(Self::degree(shape));
        let weights = points.iter().map(|point| point.0).collect();
        let [bases, pressure_bases] =
            [0, 1].map(|which| Vec::from_iter(points.iter().map(|point| point.1[which].clone())));
        let parts = 1 + shape.dimension();
        let velocity = Block::from_fn(points.len() * parts, shape.node_count(), |row, node| {
            let basis = &bases[row / parts];
            (row % parts).checked_sub(1).map_or(basis.values()[node], |axis| basis.gradients()[node][axis])
        });
        let vertices = shape.vertex_count();
        let pressure =
            Block::from_fn(points.len(), vertices, |row, vertex| pressure_bases[row].values()[vertex]);
        let dimension = shape.dimension();
        let pressure_slopes = Block::from_fn(points.len() * dimension, vertices, |row, vertex| {
            pressure_bases[row / dimension].gradients()[vertex][row % dimension]
        });
        let nodes = || (0..shape.node_count()).map(|node| shape.reference_node(node));
        let at_nodes = [
            nodes().map(|at| shape.quadratic_basis(at)).collect(),
            nodes().map(|at| shape.linear_basis(at)).collect(),
        ];
        Self { vertices, weights, bases, pressure_bases, at_nodes, velocity, pressure, pressure_slopes }
    }

    pub fn points(&self) -> usize {
        self.weights.len()
    }
}
