//! The fluid's force or torque on a boundary, from the residual of the momentum equation.
//!
//! Tested with a rigid motion on the boundary's nodes, the residual is the traction on the fluid there, and
//! converges twice as fast as an integral of the stress. That test function also reaches one facet into any
//! adjoining boundary, whose share is integrated directly and taken off.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use eev_dense::Lanes;
use eev_mesh::{Point, cross, difference, dot};
use eev_physics::{AnyTerm, Batch, Weak};
use rayon::prelude::*;

use crate::boundary::{Wall, WallPoint};
use crate::jacobian::Jacobian;
use crate::{Block, Condition, FemError, Load, Matrix, Space};

#[derive(Clone)]
pub(crate) struct Gauge {
    /// Its rows among all results: one for each component of a force, and three for a torque.
    pub results: Range<usize>,
    pub nodes: Vec<(usize, Lever)>,
    /// The cells that have any of the nodes.
    pub cells: Vec<usize>,
    /// The adjoining facets, with the test function at each of their points.
    adjoining: Vec<(Wall, Vec<Lever>)>,
    /// For each result, its dependence on the solution: unknowns and their factors.
    rows: Vec<Vec<(usize, f64)>>,
}

/// `lever[i][k]` is what a unit force along axis i adds to result k.
pub(crate) type Lever = [Point; 3];

impl Gauge {
    /// The forces on some boundaries, and then the torques on others, each about a point.
    pub fn all(space: &Space, forces: &[String], torques: &[(String, Point)]) -> Result<Vec<Self>, FemError> {
        let mut end = 0;
        let forces = forces.iter().map(|name| (name, None));
        let gauge = |(name, centre): (&String, Option<Point>)| {
            let start = end;
            end += if centre.is_some() { 3 } else { space.dimension() };
            Ok(Self::new(space, space.facets_of(name)?, centre, start..end))
        };
        forces.chain(torques.iter().map(|(name, centre)| (name, Some(*centre)))).map(gauge).collect()
    }

    /// Room for the results of some gauges.
    pub fn zeros(gauges: &[Self], members: usize) -> Block {
        Block::zeros(gauges.last().map_or(0, |gauge| gauge.results.end), members)
    }

    fn new(space: &Space, facets: &[usize], centre: Option<Point>, results: Range<usize>) -> Self {
        let (mesh, owners) = (&space.mesh, &space.conditions.owners);
        let nodes_of = |facet: usize| mesh.facet_nodes(mesh.facets()[facet]);
        let mut copies = BTreeMap::<usize, BTreeSet<usize>>::new();
        facets
            .iter()
            .flat_map(|&facet| nodes_of(facet))
            .for_each(|node| _ = copies.entry(owners[node]).or_default().insert(node));
        // A periodic node acts from the middle of its copies.
        let lever = |copies: &BTreeSet<usize>| {
            let at = [0, 1, 2].map(|axis| {
                copies.iter().map(|&node| mesh.points()[node][axis]).sum::<f64>() / copies.len() as f64
            });
            let axes = [0, 1, 2].map(|i| [0, 1, 2].map(|k| f64::from(i == k)));
            centre.map_or(axes, |centre| axes.map(|axis| cross(difference(at, centre), axis)))
        };
        let nodes: Vec<(usize, Lever)> = copies.iter().map(|(&node, copies)| (node, lever(copies))).collect();
        let tested = |node: usize| {
            nodes.binary_search_by_key(&owners[node], |pair| pair.0).ok().map(|index| nodes[index].1)
        };
        // The shares of two periodic sides cancel. Beside a wall that ends on one of them, the stress is singular,
        // and their integrals would not.
        let is_periodic = |&facet: &usize| matches!(space.conditions.kind(facet), Condition::Periodic(_));
        let is_left_out = |node: usize| copies.get(&owners[node]).is_some_and(|own| !own.contains(&node));
        let ends_on_a_side = !facets.iter().any(is_periodic) && (0..owners.len()).any(is_left_out);
        let adjoins = |facet: &usize| {
            facets.binary_search(facet).is_err()
                && !(ends_on_a_side && is_periodic(facet))
                && nodes_of(*facet).any(|node| tested(node).is_some())
        };
        let with_test = |facet: usize| {
            let wall = Wall::new(space, facet);
            let levers = Vec::from_iter(
                wall.on_facet.iter().filter_map(|&local| Some((local, tested(wall.nodes[local])?))),
            );
            let test = |point: &WallPoint| {
                [0, 1, 2].map(|i| {
                    [0, 1, 2]
                        .map(|k| levers.iter().map(|(local, lever)| point.values[*local] * lever[i][k]).sum())
                })
            };
            let tests = wall.points.iter().map(test).collect();
            (wall, tests)
        };
        let adjoining = (0..mesh.facets().len()).filter(adjoins).map(with_test).collect();
        let meets = |&cell: &usize| mesh.cell_nodes(cell).iter().any(|&node| tested(node as usize).is_some());
        let cells = (0..mesh.cell_count()).into_par_iter().filter(meets).collect();
        Self { results, nodes, cells, adjoining, rows: Vec::new() }
    }

    pub fn adjoining_points(&self) -> impl Iterator<Item = (&Wall, &WallPoint, &Lever)> {
        self.adjoining
            .iter()
            .flat_map(|(wall, test)| wall.points.iter().zip(test).map(move |(point, t)| (wall, point, t)))
    }

    /// The rows of the results that a force along an axis enters, each with its factor.
    pub fn shares(&self, lever: &Lever, axis: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        self.results.clone().zip(lever[axis]).filter(|&(_, factor)| factor != 0.0)
    }

    /// For the paper's scheme, whose terms are linear in the new flow.
    pub fn read_matrix(&mut self, jacobian: &Jacobian<'_>, matrix: &Matrix) {
        let space = jacobian.space;
        let tractions = Vec::from_iter(
            self.adjoining_points().map(|(wall, point, _)| unit_tractions(jacobian, wall, point)),
        );
        let row = |result: usize| {
            let mut factors = vec![0.0; matrix.cols()];
            for (node, lever) in &self.nodes {
                for (row, share) in
                    space.velocity_unknowns(*node).zip(lever).filter(|(_, share)| share[result] != 0.0)
                {
                    for entry in matrix.indptr().outer_inds_sz(row) {
                        factors[matrix.indices()[entry] as usize] -= share[result] * matrix.data()[entry];
                    }
                }
            }
            for ((wall, _, lever), tractions) in self.adjoining_points().zip(&tractions) {
                for (&node, traction) in wall.nodes.iter().zip(tractions) {
                    for (lane, unknown) in space.node_unknowns(node).enumerate() {
                        factors[unknown] +=
                            (0..space.dimension()).map(|i| lever[i][result] * traction[i][lane]).sum::<f64>();
                    }
                }
            }
            factors.into_iter().enumerate().filter(|&(_, factor)| factor != 0.0).collect()
        };
        self.rows = (0..self.results.len()).map(row).collect();
    }

    /// Adds what a block has in the rows of its nodes.
    pub fn read_rows(&self, space: &Space, block: &Block, results: &mut Block) {
        for (node, lever) in &self.nodes {
            for (axis, unknown) in space.velocity_unknowns(*node).enumerate() {
                self.shares(lever, axis)
                    .for_each(|(row, factor)| add_multiple(results.row_mut(row), factor, block.row(unknown)));
            }
        }
    }

    /// Adds the load's share.
    pub fn read_load(&self, space: &Space, load: &Load<'_>, rhs: &Block, results: &mut Block) {
        self.read_rows(space, rhs, results);
        for (wall, point, lever) in self.adjoining_points() {
            let viscosities = load.viscosity_fluctuations(space, point);
            for (&node, &gradient) in wall.nodes.iter().zip(&point.gradients) {
                for (axis, unknown) in space.velocity_unknowns(node).enumerate() {
                    for (row, test) in self.shares(lever, axis) {
                        for (column, result) in results.row_mut(row).iter_mut().enumerate() {
                            *result += test
                                * viscosities[column]
                                * load.extrapolated(unknown, column)
                                * dot(gradient, point.normal);
                        }
                    }
                }
            }
        }
    }

    pub fn read_solution(&self, solution: &Block, forces: &mut Block) {
        for (row, factors) in self.results.clone().zip(&self.rows) {
            factors.iter().for_each(|&(unknown, factor)| {
                add_multiple(forces.row_mut(row), factor, solution.row(unknown))
            });
        }
    }
}

/// The stress of the terms, on a wall with this normal.
///
/// A point of a wall has no size, which leaves out the local part of the grad-div term. That part vanishes with the
/// cells, and at the corner of a lid it would only add the divergence of a singular flow.
pub(crate) fn traction(weak: &Weak<Lanes, 3>, normal: Point) -> [Lanes; 3] {
    weak.stress.0.map(|row| row[0] * normal[0] + row[1] * normal[1] + row[2] * normal[2])
}

/// For each of a cell's nodes, the traction of a unit value there. The lanes are the node's unknowns.
fn unit_tractions(jacobian: &Jacobian<'_>, wall: &Wall, point: &WallPoint) -> Vec<[Lanes; 3]> {
    let Jacobian { space, operator, .. } = jacobian;
    let wind = wall.velocity(space, point, |unknown| operator.wind[unknown]);
    let mut batch = Batch::<Lanes, 3>::new(wall.nodes.len());
    for (node, flow) in batch.points.iter_mut().enumerate() {
        flow.velocity.0 = wind.map(Lanes::splat);
        for (i, j) in (0..space.dimension()).flat_map(|i| (0..3).map(move |j| (i, j))) {
            flow.gradient[i][j][i] = point.gradients[node][j];
        }
        flow.pressure[space.dimension()] = point.pressure_values.get(node).copied().unwrap_or(0.0);
        flow.viscosity = Lanes::splat(operator.viscosity[point.nearest]);
    }
    jacobian.terms().add_to(&mut batch);
    batch.weaks.iter().map(|weak| traction(weak, point.normal)).collect()
}

fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
