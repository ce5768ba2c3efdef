//! A plane flow on a solid mesh: a slab between slip or periodic sides, whose depth is no length of the flow.

use eev_mesh::{Mesh, Point, dot, norm};

use super::slip::unit;
use super::{Condition, Conditions};
use crate::Space;

/// Facets count as parallel or as perpendicular to within 10 degrees. So the thin wedge that stands for a flow
/// around an axis is a slab too.
const SINE: f64 = 0.174;

impl Space {
    /// The mean depth, if the domain is a slab.
    #[doc(hidden)]
    pub fn slab_depth(&self) -> Option<f64> {
        self.conditions.slab_depth
    }
}

/// The mean distance between the two sides of a slab. Every facet must either lie on those or run across them.
pub(super) fn depth(mesh: &Mesh, conditions: &Conditions) -> Option<f64> {
    let is_free = |facet: &usize| matches!(conditions.kind(*facet), Condition::Slip | Condition::Periodic(_));
    let facets = 0..mesh.facets().len();
    if mesh.dimension() == 2 || !facets.clone().any(|facet| is_free(&facet)) {
        return None;
    }
    let normals = Vec::from_iter(facets.clone().map(|facet| normal(mesh, facet)));
    let cosine = |facet: usize, direction: Point| dot(unit(normals[facet]), direction).abs();
    let faces = |facet: usize, direction: Point| cosine(facet, direction).hypot(SINE) > 1.0;

    let mut directions: Vec<Point> = Vec::new();
    for facet in facets.clone().filter(is_free) {
        if !directions.iter().any(|&direction| faces(facet, direction)) {
            directions.push(unit(normals[facet]));
        }
    }
    let sides = |direction: Point| {
        let sides = || facets.clone().filter(move |&facet| cosine(facet, direction) > SINE);
        let is_slab = sides().all(|facet| is_free(&facet) && faces(facet, direction));
        is_slab.then(|| (sides().count(), sides().map(|facet| norm(normals[facet])).sum::<f64>()))
    };
    // A box is a slab in several directions. The one that is meant has the fewest layers of cells.
    let (_, area) =
        directions.into_iter().filter_map(sides).max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
    Some(2.0 * mesh.measure() / area)
}

/// At the middle of a facet, and as long as that is large.
fn normal(mesh: &Mesh, facet: usize) -> Point {
    let facet = mesh.facets()[facet];
    let shape = mesh.shape(facet.cell);
    let (middle, normal) = shape.side_quadrature(facet.side, 1)[0];
    mesh.mapping(facet.cell, &shape.quadratic_basis(middle)).normal(normal)
}
