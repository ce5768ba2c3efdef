//! The directions in which a node on a slip wall may not move.

use eev_mesh::{Point, cross, dot, norm};

use super::Wall;

/// Facets whose normals differ by more than 40 degrees meet in an edge or a corner.
const SMOOTH_COSINE: f64 = 0.766;

/// An orthonormal frame whose first `normals` directions are blocked.
pub(crate) struct Frame {
    pub node: usize,
    pub axes: [Point; 3],
    pub normals: usize,
}

/// What one facet knows about the normal at one of its nodes.
#[derive(Clone, Copy)]
pub(super) struct Normal {
    /// ∮ φ n. Blocking this direction lets no mass through the wall, even one made of flat facets.
    flux: Point,
    /// ∮ φ² n, for the vertices of triangles, where ∮ φ vanishes.
    nearby: Point,
}

impl Normal {
    pub fn new(wall: &Wall, local: usize) -> Self {
        Self { flux: wall.flux_weight(local), nearby: wall.sum_normals(|point| point.values[local].powi(2)) }
    }
}

pub(super) fn unit(vector: Point) -> Point {
    vector.map(|component| component / norm(vector))
}

impl Frame {
    pub(super) fn new(node: usize, dimension: usize, normals: &[Normal]) -> Self {
        let add = |a: Point, b: Point| [0, 1, 2].map(|axis| a[axis] + b[axis]);
        let mut sheets: Vec<Normal> = Vec::new();
        for &normal in normals {
            match sheets.iter_mut().find(|sheet| dot(unit(sheet.nearby), unit(normal.nearby)) > SMOOTH_COSINE)
            {
                Some(sheet) => {
                    *sheet = Normal {
                        flux: add(sheet.flux, normal.flux),
                        nearby: add(sheet.nearby, normal.nearby),
                    }
                }
                None => sheets.push(normal),
            }
        }
        let mut axes: Vec<Point> = Vec::new();
        let mut extend = |direction: Point| {
            let rest = axes
                .iter()
                .fold(unit(direction), |rest, &axis| add(rest, axis.map(|x| -x * dot(rest, axis))));
            if norm(rest) > 0.3 && axes.len() < dimension {
                axes.push(unit(rest));
            }
            axes.len()
        };
        let direction = |sheet: &Normal| {
            if norm(sheet.flux) > 0.5 * norm(sheet.nearby) { sheet.flux } else { sheet.nearby }
        };
        let normals = sheets.iter().map(direction).map(&mut extend).last().unwrap_or(0);
        (0..dimension).for_each(|along| _ = extend([0, 1, 2].map(|axis| f64::from(axis == along))));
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
