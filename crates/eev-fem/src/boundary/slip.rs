//! The directions in which a node on a slip wall may not move.

use eev_mesh::{Facet, Mesh, Point, cross, difference, dot, norm};

/// Facets whose normals differ by more than 40 degrees meet in an edge or a corner.
const SMOOTH_COSINE: f64 = 0.766;

/// Two faces that are parallel to within this block a single direction.
const PARALLEL_SINE: f64 = 0.01;

/// An orthonormal frame whose first `normals` directions are blocked.
pub(crate) struct Frame {
    pub node: usize,
    pub axes: [Point; 3],
    pub normals: usize,
}

/// A facet, or several that form a smooth wall, as one of their nodes sees it.
#[derive(Clone, Copy)]
pub(super) struct Sheet {
    /// As long as the facet is large. The sum at a node is the true normal on curved facets. On flat ones it is
    /// the direction that lets no mass through the wall.
    normal: Point,
    /// Into the facet, along its surface.
    along: Point,
}

impl Sheet {
    /// One for each node of the facet.
    pub fn at_nodes(mesh: &Mesh, facet: Facet) -> impl Iterator<Item = Self> {
        let shape = mesh.shape(facet.cell);
        let (middle, reference) = shape.side_quadrature(facet.side, 1)[0];
        let map = move |at: Point| mesh.mapping(facet.cell, &shape.quadratic_basis(at));
        shape.side_nodes(facet.side).map(move |node| {
            let mapping = map(shape.reference_node(node));
            Self {
                normal: mapping.normal(reference),
                along: difference(map(middle).point(), mapping.point()),
            }
        })
    }

    /// Whether the two are the faces of a thin body. Those of a narrow gap face each other across the fluid.
    fn is_back_of(self, other: Self) -> bool {
        let (first, second) = (unit(self.normal), unit(other.normal));
        dot(first, second) < -SMOOTH_COSINE && dot(first, other.along) + dot(second, self.along) > 0.0
    }
}

pub(super) fn unit(vector: Point) -> Point {
    vector.map(|component| component / norm(vector))
}

impl Frame {
    pub(super) fn new(node: usize, dimension: usize, facets: &[Sheet]) -> Self {
        let add = |a: Point, b: Point| [0, 1, 2].map(|axis| a[axis] + b[axis]);
        let mut walls: Vec<Sheet> = Vec::new();
        for &facet in facets {
            match walls.iter_mut().find(|wall| dot(unit(wall.normal), unit(facet.normal)) > SMOOTH_COSINE) {
                Some(wall) => {
                    *wall =
                        Sheet { normal: add(wall.normal, facet.normal), along: add(wall.along, facet.along) }
                }
                None => walls.push(facet),
            }
        }
        // Fluid slides past the edge of a thin body as past that of a plate. At rest there, it would cause drag.
        let mut sheets: Vec<Point> = Vec::new();
        while !walls.is_empty() {
            let wall = walls.remove(0);
            let back =
                walls.iter().position(|&other| wall.is_back_of(other)).map(|index| walls.remove(index));
            sheets.push(back.map_or(wall.normal, |back| difference(unit(wall.normal), unit(back.normal))));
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
        let normals = sheets.iter().map(|&sheet| extend(sheet, PARALLEL_SINE)).last().unwrap_or(0);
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
