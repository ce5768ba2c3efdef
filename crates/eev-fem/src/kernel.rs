//! From a cell's nodes to its quadrature points and back, for eight functions at a time.
//!
//! All sizes are constants, so that the loops unroll: D dimensions, N nodes and Q points.

use std::array::from_fn;
use std::hint::black_box;

use eev_dense::Lanes;
use eev_mesh::Shape;

use crate::element::Element;

/// Values and reference gradients at the quadrature points.
#[derive(Clone, Copy)]
pub(crate) struct Jet<const D: usize, const Q: usize> {
    pub values: [Lanes; Q],
    /// `slopes[k]` is the derivative along ξ_k.
    pub slopes: [[Lanes; Q]; D],
}

impl<const D: usize, const Q: usize> Jet<D, Q> {
    pub const ZERO: Self = Self { values: [Lanes::ZERO; Q], slopes: [[Lanes::ZERO; Q]; D] };

    #[inline(always)]
    pub fn slopes_at(&self, q: usize) -> [Lanes; D] {
        let mut slopes = [Lanes::ZERO; D];
        for k in 0..D {
            slopes[k] = self.slopes[k][q];
        }
        slopes
    }

    #[inline(always)]
    pub fn set(&mut self, q: usize, value: Lanes, slopes: [Lanes; D]) {
        self.values[q] = value;
        for k in 0..D {
            self.slopes[k][q] = slopes[k];
        }
    }
}

pub(crate) trait Kernel<const D: usize, const N: usize, const Q: usize> {
    /// The cell's node that stands at `index` in nodal arrays.
    fn node(&self, index: usize) -> usize;

    fn values(&self, nodal: &[Lanes; N], values: &mut [Lanes; Q]);

    fn values_and_slopes(&self, nodal: &[Lanes; N], jet: &mut Jet<D, Q>);

    /// The transpose of [`Self::values_and_slopes`]: tests with every shape function. It spoils `jet`.
    fn test(&self, jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]);
}

pub(crate) struct Kernels {
    pub triangle: Simplex<2, 3, 6, 7>,
    pub quadrilateral: Cube<2, 9, 16>,
    pub tetrahedron: Simplex<3, 4, 10, 14>,
    pub hexahedron: Cube<3, 27, 64>,
}

impl Kernels {
    pub fn new(elements: &[Element]) -> Self {
        Self {
            triangle: Simplex::new(&elements[Shape::Triangle as usize]),
            quadrilateral: Cube::new(Shape::Quadrilateral),
            tetrahedron: Simplex::new(&elements[Shape::Tetrahedron as usize]),
            hexahedron: Cube::new(Shape::Hexahedron),
        }
    }
}

/// Runs `$body` with the kernel of a cell's shape. It is compiled once for each shape.
macro_rules! with_kernel {
    ($space:expr, $cell:expr, |$kernel:ident| $body:expr) => {
        with_kernel!($space, $cell, $kernel, $body,
            Triangle triangle, Quadrilateral quadrilateral, Tetrahedron tetrahedron, Hexahedron hexahedron)
    };
    ($space:expr, $cell:expr, $kernel:ident, $body:expr, $($shape:ident $field:ident),*) => {
        match $space.mesh.shape($cell) {
            $(eev_mesh::Shape::$shape => {
                let $kernel = &$space.kernels.$field;
                $body
            })*
            other => unreachable!("a {other} has no Taylor–Hood element"),
        }
    };
}
pub(crate) use with_kernel;

/// Values come from a table. Slopes are linear, so they are found at the V vertices and then interpolated.
///
/// `black_box` keeps the compiler from copying the tables to the stack, eight times as wide, for each cell.
pub(crate) struct Simplex<const D: usize, const V: usize, const N: usize, const Q: usize> {
    quadratic: Table<Q, N>,
    linear: Table<Q, V>,
}

/// The vertices of each edge, in the order of the edges' nodes. A triangle has the first three.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

impl<const D: usize, const V: usize, const N: usize, const Q: usize> Simplex<D, V, N, Q> {
    fn new(element: &Element) -> Self {
        assert_eq!(element.points(), Q);
        Self {
            quadratic: Table::new(|q, node| element.bases[q].values()[node]),
            linear: Table::new(|q, vertex| element.pressure_bases[q].values()[vertex]),
        }
    }
}

/// With barycentric coordinates λ, ∂u/∂λ_b at vertex a is 3 u_a if b = a, and else 4 u_ab − u_b.
/// The slope along ξ_k is ∂u/∂λ_(k+1) − ∂u/∂λ_0.
impl<const D: usize, const V: usize, const N: usize, const Q: usize> Kernel<D, N, Q> for Simplex<D, V, N, Q> {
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
            contract(black_box(&self.linear.forward), 1, &slopes, SET, &mut jet.slopes[k]);
        }
    }

    #[inline(always)]
    fn test(&self, jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]) {
        let mut along = [[Lanes::ZERO; V]; V];
        for k in 0..D {
            contract(black_box(&self.linear.transposed), 1, &jet.slopes[k], SET, &mut along[k + 1]);
            for a in 0..V {
                along[0][a] = if k == 0 { -along[1][a] } else { along[0][a] - along[k + 1][a] };
            }
        }
        contract(black_box(&self.quadratic.transposed), 1, &jet.values, SET, nodal);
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

/// Sum factorization: one axis at a time, from three nodes to four points. The first axis runs fastest, as in the rule.
pub(crate) struct Cube<const D: usize, const N: usize, const Q: usize> {
    order: [usize; N],
    line: Table<4, 3>,
    /// From the values at the four points to the slopes there.
    derivative: Table<4, 4>,
}

impl<const D: usize, const N: usize, const Q: usize> Cube<D, N, Q> {
    fn new(shape: Shape) -> Self {
        let rule = Element::rule(shape);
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
        }
    }
}

impl<const D: usize, const N: usize, const Q: usize> Kernel<D, N, Q> for Cube<D, N, Q> {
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
        let derivative = &self.derivative.forward;
        contract(derivative, 1, &jet.values, SET, &mut jet.slopes[0]);
        contract(derivative, 4, &jet.values, SET, &mut jet.slopes[1]);
        if D == 3 {
            contract(derivative, 16, &jet.values, SET, &mut jet.slopes[D - 1]);
        }
    }

    #[inline(always)]
    fn test(&self, jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]) {
        let (line, derivative) = (&self.line.transposed, &self.derivative.transposed);
        contract(derivative, 1, &jet.slopes[0], ADD, &mut jet.values);
        contract(derivative, 4, &jet.slopes[1], ADD, &mut jet.values);
        if D == 2 {
            let mut rows = [Lanes::ZERO; 3 * 4];
            contract(line, 4, &jet.values, SET, &mut rows);
            contract(line, 1, &rows, SET, nodal);
        } else {
            contract(derivative, 16, &jet.slopes[D - 1], ADD, &mut jet.values);
            let (mut rows, mut planes) = ([Lanes::ZERO; 3 * 3 * 4], [Lanes::ZERO; 3 * 4 * 4]);
            contract(line, 16, &jet.values, SET, &mut planes);
            contract(line, 4, &planes, SET, &mut rows);
            contract(line, 1, &rows, SET, nodal);
        }
    }
}

/// The value and the slope at x of the polynomial that is one at `nodes[index]` and zero at the others.
fn lagrange(nodes: &[f64], index: usize, x: f64) -> (f64, f64) {
    let others = nodes.iter().filter(|&&node| node != nodes[index]);
    others.fold((1.0, 0.0), |(value, slope), node| {
        let span = nodes[index] - node;
        (value * (x - node) / span, (slope * (x - node) + value) / span)
    })
}

/// A small matrix and its transpose, each by columns.
struct Table<const ROWS: usize, const COLUMNS: usize> {
    forward: [[f64; ROWS]; COLUMNS],
    transposed: [[f64; COLUMNS]; ROWS],
}

impl<const ROWS: usize, const COLUMNS: usize> Table<ROWS, COLUMNS> {
    fn new(entry: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            forward: from_fn(|column| from_fn(|row| entry(row, column))),
            transposed: from_fn(|row| from_fn(|column| entry(row, column))),
        }
    }
}

const SET: bool = false;
const ADD: bool = true;

/// Applies a matrix, given by its columns, along the axis of `input` whose neighbours lie `stride` apart.
#[inline(always)]
fn contract<const FROM: usize, const TO: usize>(
    columns: &[[f64; TO]; FROM],
    stride: usize,
    input: &[Lanes],
    add: bool,
    output: &mut [Lanes],
) {
    for outer in 0..input.len() / (FROM * stride) {
        for inner in 0..stride {
            let source = |from: usize| input[(outer * FROM + from) * stride + inner];
            let target = |to: usize| (outer * TO + to) * stride + inner;
            // The sums advance side by side, so that none waits for its last addition.
            let mut sums = [Lanes::ZERO; TO];
            for to in 0..TO {
                sums[to] = match add {
                    true => output[target(to)].plus_multiple(source(0), columns[0][to]),
                    false => source(0) * columns[0][to],
                };
            }
            for from in 1..FROM {
                for to in 0..TO {
                    sums[to] = sums[to].plus_multiple(source(from), columns[from][to]);
                }
            }
            for to in 0..TO {
                output[target(to)] = sums[to];
            }
        }
    }
}
