use eev_dense::Lanes;
use eev_mesh::{Facet, Point, norm};

use crate::Space;
use crate::geometry::WallPoint;

/// A boundary facet with its cell's shape functions at the facet's quadrature points.
#[derive(Clone)]
pub(crate) struct Wall {
    pub facet: usize,
    pub cell: usize,
    /// The nodes of the cell.
    pub nodes: Vec<usize>,
    /// Which of them lie on the facet.
    pub on_facet: Vec<usize>,
    pub points: Vec<WallPoint>,
}

impl Wall {
    pub fn points_of(walls: &[Self]) -> impl Iterator<Item = (&Self, &WallPoint)> {
        walls.iter().flat_map(|wall| wall.points.iter().map(move |point| (wall, point)))
    }

    pub fn area_of(walls: &[Self]) -> f64 {
        Self::points_of(walls).map(|(_, point)| norm(point.normal)).sum()
    }

    pub fn new(space: &Space, facet: usize) -> Self {
        let Facet { cell, side, .. } = space.mesh.facets()[facet];
        Self::with_points(space, facet, space.mesh.shape(cell).side_quadrature(side, 6))
    }

    /// With other points of the reference cell, whose normals have no particular length.
    pub fn at(space: &Space, facet: usize, points: impl Iterator<Item = Point>) -> Self {
        let Facet { cell, side, .. } = space.mesh.facets()[facet];
        let normal = space.mesh.shape(cell).side_quadrature(side, 1)[0].1;
        Self::with_points(space, facet, points.map(|point| (point, normal)).collect())
    }

    /// With the facet's nodes as its points.
    pub fn at_nodes(space: &Space, facet: usize) -> Self {
        let Facet { cell, side, .. } = space.mesh.facets()[facet];
        let shape = space.mesh.shape(cell);
        Self::at(space, facet, shape.side_nodes(side).map(|node| shape.reference_node(node)))
    }

    fn with_points(space: &Space, facet: usize, points: Vec<(Point, Point)>) -> Self {
        let mesh = &space.mesh;
        let Facet { cell, side, .. } = mesh.facets()[facet];
        Self {
            facet,
            cell,
            nodes: mesh.cell_nodes(cell).iter().map(|&node| node as usize).collect(),
            on_facet: mesh.shape(cell).side_nodes(side).collect(),
            points: points.into_iter().map(|point| space.geometry.wall_point(mesh, cell, point)).collect(),
        }
    }

    /// The velocity at a point, from the value of each unknown.
    pub fn velocity(&self, space: &Space, point: &WallPoint, value: impl Fn(usize) -> f64) -> Point {
        let mut velocity = [0.0; 3];
        for &local in &self.on_facet {
            for (component, unknown) in velocity.iter_mut().zip(space.velocity_unknowns(self.nodes[local])) {
                *component += point.values[local] * value(unknown);
            }
        }
        velocity
    }

    /// The same for eight members.
    #[inline(always)]
    pub fn velocities(&self, space: &Space, point: &WallPoint, value: impl Fn(usize) -> Lanes) -> [Lanes; 3] {
        let mut velocity = [Lanes::ZERO; 3];
        for &local in &self.on_facet {
            for (axis, unknown) in space.velocity_unknowns(self.nodes[local]).enumerate() {
                velocity[axis] = velocity[axis].plus_multiple(value(unknown), point.values[local]);
            }
        }
        velocity
    }

    /// ∮ φ n for one of the cell's nodes: the flux of a unit velocity there.
    pub fn flux_weight(&self, local: usize) -> Point {
        self.sum_normals(|point| point.values[local])
    }

    pub fn sum_normals(&self, weight: impl Fn(&WallPoint) -> f64) -> Point {
        [0, 1, 2].map(|axis| self.points.iter().map(|point| weight(point) * point.normal[axis]).sum())
    }
}
