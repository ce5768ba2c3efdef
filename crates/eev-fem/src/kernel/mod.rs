//! From a cell's nodes to its quadrature points and back, for eight functions at a time.
//!
//! All sizes are constants, so that the loops unroll: D dimensions, N nodes and Q points.

mod cube;
mod outlined;
mod simplex;
mod table;

use std::ops::{Deref, DerefMut};

use cube::Cube;
use eev_dense::Lanes;
use eev_mesh::Shape;
pub(crate) use outlined::Outlined;
use simplex::Simplex;

use crate::element::Element;

/// A value at each quadrature point.
///
/// Those of a hexahedron fill 4 kB. Without a gap, the same point of all such arrays would compete for one set of
/// the cache.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct AtPoints<const Q: usize>([Lanes; Q], [Lanes; 3]);

impl<const Q: usize> AtPoints<Q> {
    pub const ZERO: Self = Self([Lanes::ZERO; Q], [Lanes::ZERO; 3]);
}

impl<const Q: usize> Deref for AtPoints<Q> {
    type Target = [Lanes; Q];

    #[inline(always)]
    fn deref(&self) -> &[Lanes; Q] {
        &self.0
    }
}

impl<const Q: usize> DerefMut for AtPoints<Q> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes; Q] {
        &mut self.0
    }
}

/// Values and reference gradients at the quadrature points.
#[derive(Clone, Copy)]
pub(crate) struct Jet<const D: usize, const Q: usize> {
    pub values: AtPoints<Q>,
    /// `slopes[k]` is the derivative along ξ_k.
    pub slopes: [AtPoints<Q>; D],
}

impl<const D: usize, const Q: usize> Jet<D, Q> {
    pub const ZERO: Self = Self { values: AtPoints::ZERO, slopes: [AtPoints::ZERO; D] };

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

/// A value at each of a cell's vertices, with room for those of a hexahedron.
pub(crate) type Vertices = [Lanes; 8];

pub(crate) trait Kernel<const D: usize, const N: usize, const Q: usize> {
    const VERTICES: usize;

    /// The cell's node that stands at `index` in nodal arrays.
    fn node(&self, index: usize) -> usize;

    fn values(&self, nodal: &[Lanes; N], values: &mut [Lanes; Q]);

    fn values_and_slopes(&self, nodal: &[Lanes; N], jet: &mut Jet<D, Q>);

    /// The transpose of [`Self::values_and_slopes`]: tests with every shape function. It spoils `jet`.
    fn test(&self, jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]);

    /// Gives a jet the slopes of the polynomial that fits its values.
    fn slopes_of_fit(&self, jet: &mut Jet<D, Q>);

    /// The pressure at the points, from that at the vertices in the mesh's order.
    fn pressures(&self, vertices: &Vertices, values: &mut [Lanes; Q]);

    /// The transpose of [`Self::pressures`].
    fn test_pressures(&self, values: &[Lanes; Q], vertices: &mut Vertices);
}

pub(crate) struct Kernels {
    pub triangle: Simplex<2, 3, 6, 7>,
    pub quadrilateral: Cube<2, 4, 9, 16>,
    pub tetrahedron: Simplex<3, 4, 10, 14>,
    pub hexahedron: Cube<3, 8, 27, 64>,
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
