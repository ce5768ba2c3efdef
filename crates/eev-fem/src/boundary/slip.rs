//! The directions in which a node on a slip wall may not move.

use eev_mesh::{Facet, Mesh, Point, cross, dot, norm};

/// Facets whose normals differ by more than 40 degrees meet in an edge or a corner.
const SMOOTH_COSINE: f64 = 0.766;

/// The two faces of an edge that is sharper than this block a single direction, like those of a plate.
const KNIFE_SINE: f64 = 0.01;

/// An orthonormal frame whose first `normals` directions are blocked.
pub(crate) struct Frame {
    pub node: usize,
    pub axes: [Point; 3],
    pub normals: usize,
}

/// A facet's normal at each of its nodes, as long as the facet is large.
///
/// Their sum at a node is the true normal on a curved facet. On flat ones it is the direction that lets no
/// mass through the wall.
pub(super) fn nodal_normals(mesh: &Mesh, facet: Facet) -> impl Iterator<Item = Point> {
    let shape = mesh.shape(facet.cell);
    let reference = shape.side_quadrature(facet.side, 1)[0].1;
    let basis = move |node: usize| shape.quadratic_basis(shape.reference_node(node));
    shape.side_nodes(facet.side).map(move |node| mesh.mapping(facet.cell, &basis(node)).normal(reference))
}

pub(super) fn unit(vector: Point) -> Point {
    vector.map(|component| component / norm(vector))
}

impl Frame {
    pub(super) fn new(node: usize, dimension: usize, normals: &[Point]) -> Self {
        let add = |a: Point, b: Point| [0, 1, 2].map(|axis| a[axis] + b[axis]);
        let mut sheets: Vec<Point> = Vec::new();
        for &normal in normals {
            match sheets.iter_mut().find(|sheet| dot(unit(**sheet), unit(normal)) > SMOOTH_COSINE) {
                Some(sheet) => *sheet = add(*sheet, normal),
                None => sheets.push(normal),
            }
        }
        let mut axes: Vec<Point> = Vec::new();
        let mut extend = |direction: Point, least: f64| {
            let rest = axes
                .iter()
                .fold(unit(direction), |rest, &axis| add(rest, axis.map(|x| -x * dot(rest, axis))));
            if norm(rest) > least && axes.len() < dimension {
                axes.push(unit(rest));
            }
            axes.len()
        };
        let normals = sheets.iter().map(|&sheet| extend(sheet, KNIFE_SINE)).last().unwrap_or(0);
        (0..dimension).for_each(|along| _ = extend([0, 1, 2].map(|axis| f64::from(axis == along)), 0.3));
        Self {
            node,
            axes: [axes[0], axes[1], axes.get(2).copied().unwrap_or(cross(axes[0], axes[1]))],
            normals,
        }
    }

    /// Components along the frame, from those along the coordinate axes.
    pub fn rotate(&self, vector: Point) -> Point {
        self.axes.map(|axis| dot(axis, vector))
    }

    pub fn rotate_back(&self, vector: Point) -> Point {
        [0, 1, 2].map(|component| dot(self.axes.map(|axis| axis[component]), vector))
    }
}
