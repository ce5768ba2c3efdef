//! Quadrature on the reference cells and their sides.

use fenris_quadrature::{polyquad, univariate};

use crate::{Basis, Point, Shape, cross, difference};

/// The highest degree of the tabulated rules for tetrahedra.
const HIGHEST_SIMPLEX_DEGREE: usize = 10;

impl Shape {
    /// Points and weights that are exact up to `degree`: in each variable on cubes, and in total, up to
    /// 10, on simplices.
    pub fn quadrature(self, degree: usize) -> Vec<(Point, f64)> {
        rule(self.dimension(), self.is_simplex(), degree)
    }

    /// The weights of that rule, each with the quadratic and the linear shape functions at its point.
    pub fn tabulate(self, degree: usize) -> Vec<(f64, [Basis; 2])> {
        let at =
            |(point, weight): (Point, f64)| (weight, [self.quadratic_basis(point), self.linear_basis(point)]);
        self.quadrature(degree).into_iter().map(at).collect()
    }

    /// The rule on a side. Each point comes with the outward normal times its weight.
    pub fn side_quadrature(self, side: usize, degree: usize) -> Vec<(Point, Point)> {
        let corners: Vec<Point> = self.side_vertices(side).iter().map(|&v| self.reference_node(v)).collect();
        let first = difference(corners[1], corners[0]);
        let second = match self.dimension() {
            2 => [0.0, 0.0, 1.0],
            _ => difference(corners[corners.len() - 1], corners[0]),
        };
        let place = |([s, t, _], weight): (Point, f64)| {
            let point = [0, 1, 2].map(|axis| corners[0][axis] + s * first[axis] + t * second[axis]);
            (point, cross(first, second).map(|normal| weight * normal))
        };
        rule(self.dimension() - 1, self.is_simplex(), degree).into_iter().map(place).collect()
    }
}

fn rule(dimension: usize, simplex: bool, degree: usize) -> Vec<(Point, f64)> {
    let strength = degree.clamp(1, HIGHEST_SIMPLEX_DEGREE);
    match (dimension, simplex) {
        (2, true) => on_unit_cell(polyquad::triangle(strength).expect("the degree is tabulated")),
        (3, true) => on_unit_cell(polyquad::tetrahedron(strength).expect("the degree is tabulated")),
        _ => {
            let line = on_unit_cell(univariate::gauss(degree / 2 + 1));
            (0..dimension).fold(vec![([0.0; 3], 1.0)], |points, axis| {
                let extend = |&([x, ..], factor): &(Point, f64)| {
                    points.iter().map(move |&(mut point, weight): &(Point, f64)| {
                        point[axis] = x;
                        (point, weight * factor)
                    })
                };
                line.iter().flat_map(extend).collect()
            })
        }
    }
}

/// The library's reference cells span −1 to 1.
fn on_unit_cell<const D: usize>((weights, points): fenris_quadrature::Rule<D>) -> Vec<(Point, f64)> {
    let shift = |point: [f64; D]| [0, 1, 2].map(|axis| point.get(axis).map_or(0.0, |x| (x + 1.0) / 2.0));
    points.into_iter().map(shift).zip(weights.into_iter().map(|weight| weight / f64::from(1 << D))).collect()
}
