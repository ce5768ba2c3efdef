use eev_dense::Lanes;
use eev_mesh::{Point, difference, norm};

use crate::Space;

/// A boundary facet with its cell's shape functions at the facet's quadrature points.
#[derive(Clone)]
pub(crate) struct Wall {
    pub cell: usize,
    /// The nodes of the cell.
    pub nodes: Vec<usize>,
    /// Which of them lie on the facet.
    pub on_facet: Vec<usize>,
    pub points: Vec<WallPoint>,
}

#[derive(Clone)]
pub(crate) struct WallPoint {
    pub position: Point,
    /// Outward, and as long as the area that the point stands for.
    pub normal: Point,
    pub values: Vec<f64>,
    pub gradients: Vec<Point>,
    pub pressure_values: Vec<f64>,
    /// The cell's quadrature point that lends its viscosity.
    pub nearest: usize,
}

impl Wall {
    pub fn points_of(walls: &[Self]) -> impl Iterator<Item = (&Self, &WallPoint)> {
        walls.iter().flat_map(|wall| wall.points.iter().map(move |point| (wall, point)))
    }

    pub fn area_of(walls: &[Self]) -> f64 {
        Self::points_of(walls).map(|(_, point)| norm(point.normal)).sum()
    }

    pub fn new(space: &Space, facet: usize) -> Self {
        let (mesh, facet) = (&space.mesh, space.mesh.facets()[facet]);
        let shape = mesh.shape(facet.cell);
        let point = |(at, normal): (Point, Point)| {
            let basis = shape.quadratic_basis(at);
            let mapping = mesh.mapping(facet.cell, &basis);
            let distance =
                |&point: &usize| norm(difference(space.quadrature_points()[point], mapping.point()));
            WallPoint {
                position: mapping.point(),
                normal: mapping.normal(normal),
                values: basis.values().to_vec(),
                gradients: basis.gradients().iter().map(|&gradient| mapping.gradient(gradient)).collect(),
                pressure_values: shape.linear_basis(at).values().to_vec(),
                nearest: space
                    .cell_points(facet.cell)
                    .min_by_key(|point| distance(point).to_bits())
                    .unwrap_or(0),
            }
        };
        Self {
            cell: facet.cell,
            nodes: mesh.cell_nodes(facet.cell).iter().map(|&node| node as usize).collect(),
            on_facet: shape.side_nodes(facet.side).collect(),
            points: shape.side_quadrature(facet.side, 6).into_iter().map(point).collect(),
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
