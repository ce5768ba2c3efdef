//! Lagrange shape functions on the reference cells.

use crate::{Point, Shape};

/// The values and reference gradients of a cell's shape functions at one point.
#[derive(Clone, Debug)]
pub struct Basis {
    count: usize,
    values: [f64; 27],
    gradients: [Point; 27],
}

impl Basis {
    /// One value for each node.
    pub fn values(&self) -> &[f64] {
        &self.values[..self.count]
    }

    /// One gradient for each node.
    pub fn gradients(&self) -> &[Point] {
        &self.gradients[..self.count]
    }

    fn from_fn(count: usize, function: impl Fn(usize) -> (f64, Point)) -> Self {
        let mut basis = Self { count, values: [0.0; 27], gradients: [[0.0; 3]; 27] };
        (0..count).for_each(|node| (basis.values[node], basis.gradients[node]) = function(node));
        basis
    }
}

impl Shape {
    /// P1 or Q1, with one function for each vertex.
    pub fn linear_basis(self, at: Point) -> Basis {
        Basis::from_fn(self.vertex_count(), |vertex| match self.is_simplex() {
            true => self.barycentric(vertex, at),
            false => self.tensor_product(
                vertex,
                at,
                |node, x| if node == 0.0 { (1.0 - x, -1.0) } else { (x, 1.0) },
            ),
        })
    }

    /// P2 or Q2, with one function for each node.
    pub fn quadratic_basis(self, at: Point) -> Basis {
        Basis::from_fn(self.node_count(), |node| match *self.node_vertices(node) {
            [vertex] if self.is_simplex() => {
                let (a, slope) = self.barycentric(vertex, at);
                (a * (2.0 * a - 1.0), slope.map(|slope| (4.0 * a - 1.0) * slope))
            }
            [first, second] if self.is_simplex() => {
                let ((a, da), (b, db)) = (self.barycentric(first, at), self.barycentric(second, at));
                (4.0 * a * b, [0, 1, 2].map(|axis| 4.0 * (a * db[axis] + b * da[axis])))
            }
            _ => self.tensor_product(node, at, |node, x| match node {
                0.0 => ((1.0 - x) * (1.0 - 2.0 * x), 4.0 * x - 3.0),
                1.0 => (x * (2.0 * x - 1.0), 4.0 * x - 1.0),
                _ => (4.0 * x * (1.0 - x), 4.0 - 8.0 * x),
            }),
        })
    }

    fn barycentric(self, vertex: usize, at: Point) -> (f64, Point) {
        let axes = self.dimension();
        match vertex.checked_sub(1) {
            Some(axis) => (at[axis], [0, 1, 2].map(|other| f64::from(other == axis))),
            None => (1.0 - at[..axes].iter().sum::<f64>(), [0, 1, 2].map(|axis| -f64::from(axis < axes))),
        }
    }

    /// `line` gives the value and slope at x of the 1D function that is one at a node's coordinate.
    fn tensor_product(self, node: usize, at: Point, line: impl Fn(f64, f64) -> (f64, f64)) -> (f64, Point) {
        let node = self.reference_node(node);
        let [(x, dx), (y, dy), (z, dz)] = [0, 1, 2]
            .map(|axis| if axis < self.dimension() { line(node[axis], at[axis]) } else { (1.0, 0.0) });
        (x * y * z, [dx * y * z, x * dy * z, x * y * dz])
    }
}
