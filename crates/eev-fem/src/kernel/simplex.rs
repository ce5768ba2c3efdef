//! Triangles and tetrahedra.

use std::hint::black_box;

use eev_dense::Lanes;

use super::table::{SET, Table, contract};
use super::{Jet, Kernel, Vertices};
use crate::element::Element;

/// Values come from a table. Slopes are linear, so they are found at the V vertices and then interpolated.
///
/// `black_box` keeps the compiler from copying the tables to the stack, eight times as wide, for each cell.
pub(crate) struct Simplex<const D: usize, const V: usize, const N: usize, const Q: usize> {
    quadratic: Table<Q, N>,
    linear: Table<Q, V>,
    /// The factors of the values at the points in each slope of their linear fit by least squares.
    fit: [[f64; Q]; D],
}

/// The edges of `Shape::node_vertices`, as constants so that the loops unroll. A triangle has the first three.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

impl<const D: usize, const V: usize, const N: usize, const Q: usize> Simplex<D, V, N, Q> {
    pub fn new(element: &Element) -> Self {
        assert_eq!(element.points(), Q);
        // The inverse of the linear mass matrix is V (V + 1) / |T| times the identity, less a constant.
        let inverse_mass = (V * (V + 1)) as f64 / element.weights.iter().sum::<f64>();
        let fit = |k: usize, q: usize| {
            let linear = element.pressure_bases[q].values();
            inverse_mass * element.weights[q] * (linear[k + 1] - linear[0])
        };
        Self {
            fit: std::array::from_fn(|k| std::array::from_fn(|q| fit(k, q))),
            quadratic: Table::new(|q, node| element.bases[q].values()[node]),
            linear: Table::new(|q, vertex| element.pressure_bases[q].values()[vertex]),
        }
    }
}

/// With barycentric coordinates λ, ∂u/∂λ_b at vertex a is 3 u_a if b = a, and else 4 u_ab − u_b.
/// The slope along ξ_k is ∂u/∂λ_(k+1) − ∂u/∂λ_0.
impl<const D: usize, const V: usize, const N: usize, const Q: usize> Kernel<D, N, Q> for Simplex<D, V, N, Q> {
    const VERTICES: usize = V;

    #[inline(always)]
    fn pressures(&self, vertices: &Vertices, values: &mut [Lanes; Q]) {
        contract(black_box(&self.linear.forward), 1, &vertices[..V], SET, values);
    }

    #[inline(always)]
    fn test_pressures(&self, values: &[Lanes; Q], vertices: &mut Vertices) {
        contract(black_box(&self.linear.transposed), 1, values, SET, vertices);
    }

    #[inline(always)]
    fn slopes_of_fit(&self, jet: &mut Jet<D, Q>) {
        for k in 0..D {
            let mut slope = Lanes::ZERO;
            for q in 0..Q {
                slope = slope.plus_multiple(jet.values[q], self.fit[k][q]);
            }
            *jet.slopes[k] = [slope; Q];
        }
    }

    #[inline(always)]
    fn node(&self, index: usize) -> usize {
        index
    }

    #[inline(always)]
    fn values(&self, nodal: &[Lanes; N], values: &mut [Lanes; Q]) {
        contract(black_box(&self.quadratic.forward), 1, nodal, SET, values);
    }

    #[inline(always)]
    fn values_and_slopes(&self, nodal: &[Lanes; N], jet: &mut Jet<D, Q>) {
        self.values(nodal, &mut jet.values);
        let mut along = [[Lanes::ZERO; V]; V];
        for a in 0..V {
            along[a][a] = nodal[a] * 3.0;
        }
        for edge in 0..N - V {
            let [a, b] = EDGES[edge];
            along[b][a] = (-nodal[b]).plus_multiple(nodal[V + edge], 4.0);
            along[a][b] = (-nodal[a]).plus_multiple(nodal[V + edge], 4.0);
        }
        for k in 0..D {
            let mut slopes = along[k + 1];
            for a in 0..V {
                slopes[a] = slopes[a] - along[0][a];
            }
            contract(black_box(&self.linear.forward), 1, &slopes, SET, &mut *jet.slopes[k]);
        }
    }

    #[inline(always)]
    fn test(&self, jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]) {
        let mut along = [[Lanes::ZERO; V]; V];
        for k in 0..D {
            contract(black_box(&self.linear.transposed), 1, &*jet.slopes[k], SET, &mut along[k + 1]);
            for a in 0..V {
                along[0][a] = if k == 0 { -along[1][a] } else { along[0][a] - along[k + 1][a] };
            }
        }
        contract(black_box(&self.quadratic.transposed), 1, &*jet.values, SET, nodal);
        for a in 0..V {
            nodal[a] = nodal[a].plus_multiple(along[a][a], 3.0);
        }
        for edge in 0..N - V {
            let [a, b] = EDGES[edge];
            nodal[V + edge] = nodal[V + edge].plus_multiple(along[a][b] + along[b][a], 4.0);
            (nodal[a], nodal[b]) = (nodal[a] - along[a][b], nodal[b] - along[b][a]);
        }
    }
}
