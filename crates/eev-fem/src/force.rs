//! The fluid's force on a boundary, from the residual of the momentum equation.
//!
//! Tested with a unit vector on the boundary's nodes, the residual is the traction on the fluid there, and
//! converges twice as fast as an integral of the stress. That test function also reaches one facet into any
//! adjoining boundary, whose share is integrated directly and taken off.

use eev_mesh::dot;
use rayon::prelude::*;

use crate::boundary::{Wall, WallPoint};
use crate::{Block, FemError, Load, Matrix, Operator, Space};

pub(crate) struct Gauge {
    pub nodes: Vec<usize>,
    /// The cells that have any of the nodes.
    pub cells: Vec<usize>,
    /// The adjoining facets, with the test function's value at each of their points.
    adjoining: Vec<(Wall, Vec<f64>)>,
    /// For each component, the force's dependence on the solution: unknowns and their factors.
    rows: Vec<Vec<(usize, f64)>>,
}

impl Gauge {
    pub fn new(space: &Space, name: &str) -> Result<Self, FemError> {
        let mesh = &space.mesh;
        let facets = mesh.boundary(name).ok_or(FemError::UnknownBoundary(name.into()))?.facets();
        let owners =
            |facet: usize| mesh.facet_nodes(mesh.facets()[facet]).map(|node| space.conditions.owners[node]);
        let mut nodes: Vec<usize> = facets.iter().flat_map(|&facet| owners(facet)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let is_tested = |node: usize| nodes.binary_search(&space.conditions.owners[node]).is_ok();
        let adjoins = |facet: &usize| facets.binary_search(facet).is_err() && owners(*facet).any(is_tested);
        let with_test = |facet: usize| {
            let wall = Wall::new(space, facet);
            let tested = || wall.on_facet.iter().filter(|&&local| is_tested(wall.nodes[local]));
            let test =
                wall.points.iter().map(|point| tested().map(|&local| point.values[local]).sum()).collect();
            (wall, test)
        };
        let adjoining = (0..mesh.facets().len()).filter(adjoins).map(with_test).collect();
        let meets = |&cell: &usize| mesh.cell_nodes(cell).iter().any(|&node| is_tested(node as usize));
        let cells = (0..mesh.cell_count()).into_par_iter().filter(meets).collect();
        Ok(Self { nodes, cells, adjoining, rows: Vec::new() })
    }

    pub fn adjoining_points(&self) -> impl Iterator<Item = (&Wall, &WallPoint, f64)> {
        self.adjoining
            .iter()
            .flat_map(|(wall, test)| wall.points.iter().zip(test).map(move |(point, &t)| (wall, point, t)))
    }

    pub fn read_matrix(&mut self, space: &Space, operator: &Operator<'_>, matrix: &Matrix) {
        let row = |axis: usize| {
            let mut factors = vec![0.0; space.unknowns()];
            for &node in &self.nodes {
                for entry in matrix.indptr().outer_inds_sz(space.velocity_unknowns(node).start + axis) {
                    factors[matrix.indices()[entry] as usize] -= matrix.data()[entry];
                }
            }
            for (wall, point, test) in self.adjoining_points() {
                for (local, (&node, &gradient)) in wall.nodes.iter().zip(&point.gradients).enumerate() {
                    let first = space.velocity_unknowns(node).start;
                    factors[first + axis] +=
                        test * operator.viscosity[point.nearest] * dot(gradient, point.normal);
                    for (unknown, slope) in space.velocity_unknowns(node).zip(gradient) {
                        factors[unknown] += test * operator.grad_div * slope * point.normal[axis];
                    }
                    if let Some(pressure) = space.pressure_unknown(node) {
                        factors[pressure] -= test * point.pressure_values[local] * point.normal[axis];
                    }
                }
            }
            factors.into_iter().enumerate().filter(|&(_, factor)| factor != 0.0).collect()
        };
        self.rows = (0..space.dimension()).map(row).collect();
    }

    /// Adds the load's share to the rows of `forces` from `first` on.
    pub fn read_load(&self, space: &Space, load: &Load<'_>, rhs: &Block, forces: &mut Block, first: usize) {
        for &node in &self.nodes {
            for (row, unknown) in (first..).zip(space.velocity_unknowns(node)) {
                add_multiple(forces.row_mut(row), 1.0, rhs.row(unknown));
            }
        }
        for (wall, point, test) in self.adjoining_points() {
            let viscosities = load.viscosity_fluctuations(space, point);
            for (&node, &gradient) in wall.nodes.iter().zip(&point.gradients) {
                for (row, unknown) in (first..).zip(space.velocity_unknowns(node)) {
                    for (column, force) in forces.row_mut(row).iter_mut().enumerate() {
                        *force += test
                            * viscosities[column]
                            * load.extrapolated(unknown, column)
                            * dot(gradient, point.normal);
                    }
                }
            }
        }
    }

    pub fn read_solution(&self, solution: &Block, forces: &mut Block, first: usize) {
        for (row, factors) in (first..).zip(&self.rows) {
            factors.iter().for_each(|&(unknown, factor)| {
                add_multiple(forces.row_mut(row), factor, solution.row(unknown))
            });
        }
    }
}

fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
