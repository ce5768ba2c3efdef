use std::fmt;

use crate::Basis;

/// A position or a vector. The third coordinate is zero in a plane.
pub type Point = [f64; 3];

/// a · b
#[inline]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// |a|
#[inline]
pub fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// a × b
#[inline]
pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// a − b
#[inline]
pub fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// A position as messages show it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    point: Point,
    dimension: usize,
    digits: usize,
}

impl Place {
    /// Shows the first `dimension` coordinates of `point`.
    pub fn new(point: Point, dimension: usize) -> Self {
        Self { point, dimension: dimension.min(3), digits: 6 }
    }

    /// With enough digits to tell places apart in a region of this size.
    pub(crate) fn within(self, size: f64) -> Self {
        let extra = (norm(self.point) / size).log10().floor().clamp(0.0, 9.0);
        Self { digits: self.digits + extra as usize, ..self }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noise = 10f64.powi(-5 - self.digits as i32) * norm(self.point).min(f64::MAX);
        let show = |&x: &f64| match format!("{x:.*e}", self.digits - 1).parse().unwrap_or(x) {
            _ if x.abs() <= noise => "0".to_string(),
            rounded if (1e-5..1e9).contains(&x.abs()) => rounded.to_string(),
            rounded => format!("{rounded:e}"),
        };
        write!(
            formatter,
            "({})",
            self.point[..self.dimension].iter().map(show).collect::<Vec<_>>().join(", ")
        )
    }
}

/// The map from a reference cell to a cell, at one point.
#[derive(Clone, Copy, Debug)]
pub struct Mapping {
    point: Point,
    determinant: f64,
    /// The gradient of each reference coordinate, times the determinant.
    cofactors: [Point; 3],
}

impl Mapping {
    #[inline]
    pub(crate) fn new(dimension: usize, basis: &Basis, node: impl Fn(usize) -> Point) -> Self {
        // Differences from one node keep the digits of a small cell far from the origin.
        let origin = node(0);
        let (mut offset, mut tangents) = ([0.0; 3], [[0.0; 3]; 3]);
        for (index, (value, gradient)) in basis.values().iter().zip(basis.gradients()).enumerate().skip(1) {
            for (axis, position) in difference(node(index), origin).into_iter().enumerate() {
                offset[axis] += value * position;
                (0..3).for_each(|along| tangents[along][axis] += gradient[along] * position);
            }
        }
        if dimension == 2 {
            tangents[2] = [0.0, 0.0, 1.0];
        }
        let [a, b, c] = tangents;
        let cofactors = [cross(b, c), cross(c, a), cross(a, b)];
        Self {
            point: [0, 1, 2].map(|axis| origin[axis] + offset[axis]),
            determinant: dot(a, cofactors[0]),
            cofactors,
        }
    }

    /// The position in space.
    pub fn point(&self) -> Point {
        self.point
    }

    /// The Jacobian determinant.
    pub fn determinant(&self) -> f64 {
        self.determinant
    }

    /// Maps a reference normal, scaled by reference area, to the normal scaled by true area.
    #[inline]
    pub fn normal(&self, reference: Point) -> Point {
        [0, 1, 2].map(|axis| dot(reference, self.cofactors.map(|cofactor| cofactor[axis])))
    }

    /// Maps a reference gradient to the gradient in space.
    #[inline]
    pub fn gradient(&self, reference: Point) -> Point {
        self.normal(reference).map(|component| component / self.determinant)
    }

    /// Maps a small step in space to the step in the reference cell.
    pub(crate) fn reference_step(&self, step: Point) -> Point {
        self.cofactors.map(|cofactor| dot(cofactor, step) / self.determinant)
    }
}
