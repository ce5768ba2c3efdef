//! Quadrilaterals and hexahedra.

use std::array::from_fn;

use eev_dense::Lanes;
use eev_mesh::Shape;

use super::table::{ADD, SET, Table, contract};
use super::{Jet, Kernel, Vertices};
use crate::element::Element;

/// Sum factorization: one axis at a time, from three nodes to four points. The first axis runs fastest, as in the rule.
pub(crate) struct Cube<const D: usize, const V: usize, const N: usize, const Q: usize> {
    order: [usize; N],
    line: Table<4, 3>,
    /// From the values at the four points to the slopes there.
    derivative: Table<4, 4>,
    /// From two vertices to the four points.
    linear: Table<4, 2>,
}

impl<const D: usize, const V: usize, const N: usize, const Q: usize> Cube<D, V, N, Q> {
    pub fn new(shape: Shape) -> Self {
        let rule = shape.quadrature(Element::degree(shape));
        assert_eq!(rule.len(), Q);
        let points: [f64; 4] = from_fn(|q| rule[q].0[0]);
        let place =
            |node: usize| shape.reference_node(node)[..D].iter().rfold(0.0, |at, x| 3.0 * at + 2.0 * x);
        let mut order = [0; N];
        (0..N).for_each(|node| order[place(node) as usize] = node);
        Self {
            order,
            line: Table::new(|q, node| lagrange(&[0.0, 0.5, 1.0], node, points[q]).0),
            derivative: Table::new(|q, other| lagrange(&points, other, points[q]).1),
            linear: Table::new(|q, vertex| lagrange(&[0.0, 1.0], vertex, points[q]).0),
        }
    }
}

impl<const D: usize, const V: usize, const N: usize, const Q: usize> Kernel<D, N, Q> for Cube<D, V, N, Q> {
    const VERTICES: usize = V;

    #[inline(always)]
    fn pressures(&self, vertices: &Vertices, values: &mut [Lanes; Q]) {
        let (line, corners) = (&self.linear.forward, along_axes(vertices));
        let (mut rows, mut planes) = ([Lanes::ZERO; 2 * 2 * 4], [Lanes::ZERO; 2 * 4 * 4]);
        contract(line, 1, &corners[..V], SET, &mut rows);
        if D == 2 {
            contract(line, 4, &rows[..2 * 4], SET, values);
        } else {
            contract(line, 4, &rows, SET, &mut planes);
            contract(line, 16, &planes, SET, values);
        }
    }

    #[inline(always)]
    fn test_pressures(&self, values: &[Lanes; Q], vertices: &mut Vertices) {
        let (line, mut corners) = (&self.linear.transposed, [Lanes::ZERO; 8]);
        let (mut rows, mut planes) = ([Lanes::ZERO; 2 * 2 * 4], [Lanes::ZERO; 2 * 4 * 4]);
        if D == 2 {
            contract(line, 4, values, SET, &mut rows);
        } else {
            contract(line, 16, values, SET, &mut planes);
            contract(line, 4, &planes, SET, &mut rows);
        }
        contract(line, 1, &rows[..2 * V], SET, &mut corners);
        *vertices = along_axes(&corners);
    }

    #[inline(always)]
    fn node(&self, index: usize) -> usize {
        self.order[index]
    }

    #[inline(always)]
    fn values(&self, nodal: &[Lanes; N], values: &mut [Lanes; Q]) {
        let line = &self.line.forward;
        if D == 2 {
            let mut rows = [Lanes::ZERO; 3 * 4];
            contract(line, 1, nodal, SET, &mut rows);
            contract(line, 4, &rows, SET, values);
        } else {
            let (mut rows, mut planes) = ([Lanes::ZERO; 3 * 3 * 4], [Lanes::ZERO; 3 * 4 * 4]);
            contract(line, 1, nodal, SET, &mut rows);
            contract(line, 4, &rows, SET, &mut planes);
            contract(line, 16, &planes, SET, values);
        }
    }

    #[inline(always)]
    fn values_and_slopes(&self, nodal: &[Lanes; N], jet: &mut Jet<D, Q>) {
        self.values(nodal, &mut jet.values);
        self.slopes_of_fit(jet);
    }

    #[inline(always)]
    fn slopes_of_fit(&self, jet: &mut Jet<D, Q>) {
        let derivative = &self.derivative.forward;
        contract(derivative, 1, &*jet.values, SET, &mut *jet.slopes[0]);
        contract(derivative, 4, &*jet.values, SET, &mut *jet.slopes[1]);
        if D == 3 {
            contract(derivative, 16, &*jet.values, SET, &mut *jet.slopes[D - 1]);
        }
    }

    #[inline(always)]
    fn test(&self, jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]) {
        let (line, derivative) = (&self.line.transposed, &self.derivative.transposed);
        contract(derivative, 1, &*jet.slopes[0], ADD, &mut *jet.values);
        contract(derivative, 4, &*jet.slopes[1], ADD, &mut *jet.values);
        if D == 2 {
            let mut rows = [Lanes::ZERO; 3 * 4];
            contract(line, 4, &*jet.values, SET, &mut rows);
            contract(line, 1, &rows, SET, nodal);
        } else {
            contract(derivative, 16, &*jet.slopes[D - 1], ADD, &mut *jet.values);
            let (mut rows, mut planes) = ([Lanes::ZERO; 3 * 3 * 4], [Lanes::ZERO; 3 * 4 * 4]);
            contract(line, 16, &*jet.values, SET, &mut planes);
            contract(line, 4, &planes, SET, &mut rows);
            contract(line, 1, &rows, SET, nodal);
        }
    }
}

/// Changes between the mesh's order of the vertices, which runs around a face, and that of the axes.
#[inline(always)]
fn along_axes(&[a, b, c, d, e, f, g, h]: &Vertices) -> Vertices {
    [a, b, d, c, e, f, h, g]
}

/// The value and the slope at x of the polynomial that is one at `nodes[index]` and zero at the others.
fn lagrange(nodes: &[f64], index: usize, x: f64) -> (f64, f64) {
    let others = nodes.iter().filter(|&&node| node != nodes[index]);
    others.fold((1.0, 0.0), |(value, slope), node| {
        let span = nodes[index] - node;
        (value * (x - node) / span, (slope * (x - node) + value) / span)
    })
}
