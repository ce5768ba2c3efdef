//! The boundary integrals of openings and slip walls.
//!
//! b(w, u, u) = ½ ∮ (w·n) |u|², which feeds energy in wherever fluid enters through an outflow. The term
//! −½ ∮ min(w·n, 0) u·v cancels exactly that, and vanishes when nothing flows back. An opening that may be an
//! inlet spares a part of u there, which is left to the load: see `boundary/inflow.rs`.
//!
//! The natural condition of (ν ∇u, ∇v) is ν ∂u/∂n = 0. Freedom from shear stress differs from it by
//! ∮ ν n·(v·∇)u, which is zero on a flat wall and carries the curvature of any other.
//!
//! On a curved slip wall, v·n vanishes at the nodes but not between them. Without ∮ p v·n, and its
//! transpose, a hydrostatic pressure would push fluid along the wall.
//!
//! With the full stress, freedom from shear is the natural condition. An outflow then keeps its own through
//! −∮ ν (∇uᵀn − (∇·u) n)·v, which has only derivatives along the wall.
//!
//! As in the cells, the operator takes Ū and ν̄, and the load each member's difference from them.

use eev_dense::{LANES, Lanes};
use eev_mesh::{Point, dot};

use super::{Load, Operator};
use crate::boundary::{Fluid, Inflow, Opening, Spot, Wall, WallPoint};
use crate::field::Values;
use crate::{Block, FemError, Matrix, Space};

fn normal_flow(space: &Space, wall: &Wall, point: &WallPoint, velocity: impl Fn(usize) -> f64) -> f64 {
    dot(wall.velocity(space, point, velocity), point.normal)
}

/// The slip term without its viscosity and test function is `tangential_gradient ⊗ normal`.
pub(crate) fn tangential_gradient(point: &WallPoint, node: usize) -> Point {
    let along_normal = dot(point.gradients[node], point.normal) / dot(point.normal, point.normal);
    [0, 1, 2].map(|axis| point.gradients[node][axis] - along_normal * point.normal[axis])
}

impl Operator<'_> {
    pub(crate) fn add_wall_terms(&self, space: &Space, full_stress: bool, matrix: &mut Matrix) {
        self.for_wall_terms(space, full_stress, &mut |row, column, entries| {
            let start = matrix.nnz_index(row, column).expect("the nodes of a cell are coupled").0;
            matrix.data_mut()[start..].iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry);
        });
    }

    /// Calls `add_to(row, first column, entries)`, with the entries of one node's velocity or one pressure.
    pub(crate) fn for_wall_terms(
        &self,
        space: &Space,
        full_stress: bool,
        add_to: &mut dyn FnMut(usize, usize, &[f64]),
    ) {
        let mut add = |wall: &Wall, entry: &dyn Fn([usize; 2], [usize; 2]) -> f64| {
            for (a, b) in wall.on_facet.iter().flat_map(|&a| wall.on_facet.iter().map(move |&b| (a, b))) {
                for (i, row) in space.velocity_unknowns(wall.nodes[a]).enumerate() {
                    let columns = space.velocity_unknowns(wall.nodes[b]);
                    let entries =
                        [0, 1, 2].map(|j| if j < columns.len() { entry([a, i], [b, j]) } else { 0.0 });
                    add_to(row, columns.start, &entries[..columns.len()]);
                }
            }
        };
        for wall in space.constraints.open_walls() {
            let backflow = |point| normal_flow(space, wall, point, |unknown| self.wind[unknown]).min(0.0);
            let points: Vec<_> =
                wall.points.iter().map(|point| (point, backflow(point))).filter(|p| p.1 < 0.0).collect();
            if !points.is_empty() {
                add(wall, &|[a, i], [b, j]| {
                    let terms = points.iter().filter(|_| i == j);
                    terms.map(|(point, backflow)| -0.5 * backflow * point.values[a] * point.values[b]).sum()
                });
            }
        }
        for wall in space.constraints.open_walls().filter(|_| full_stress) {
            add(wall, &|[a, i], [b, j]| {
                let term = |point: &WallPoint| {
                    let slope = tangential_gradient(point, b);
                    let transposed = slope[i] * point.normal[j] - slope[j] * point.normal[i];
                    -self.viscosity[point.nearest] * point.values[a] * transposed
                };
                wall.points.iter().map(term).sum()
            });
        }
        for wall in space.constraints.curved_slips.iter().filter(|_| !full_stress) {
            add(wall, &|[a, i], [b, j]| {
                let term = |point: &WallPoint| {
                    self.viscosity[point.nearest]
                        * point.values[a]
                        * tangential_gradient(point, b)[i]
                        * point.normal[j]
                };
                wall.points.iter().map(term).sum()
            });
        }
        for wall in &space.constraints.curved_slips {
            let pressures = wall
                .on_facet
                .iter()
                .filter_map(|&vertex| Some((vertex, space.pressure_unknown(wall.nodes[vertex])?)));
            for ((vertex, pressure), a) in
                pressures.flat_map(|pressure| wall.on_facet.iter().map(move |&a| (pressure, a)))
            {
                let entries = wall.sum_normals(|point| point.pressure_values[vertex] * point.values[a]);
                for (velocity, entry) in space.velocity_unknowns(wall.nodes[a]).zip(entries) {
                    add_to(velocity, pressure, &[entry]);
                    add_to(pressure, velocity, &[entry]);
                }
            }
        }
    }
}

impl Load<'_> {
    /// An inflow's stores for the flux of U_j, for each eight members.
    fn pipes(&self, space: &Space, opening: &Opening, inflow: &Inflow) -> Vec<Vec<Lanes>> {
        let (points, mut viscosity) = (opening.positions(), Values::default());
        viscosity.evaluate(Some(self.viscosity), 1, &points, self.time, self.members);
        let forces = inflow.forces(space, self.force, self.time, self.members);
        let of_lane = |lane: usize| {
            let fluid = Fluid {
                mass: Lanes::splat(self.history.iter().sum()),
                viscosities: &viscosity.of_points(0..points.len(), lane),
                members: self.members.len() - lane * LANES,
            };
            let (history, flow) =
                (self.combined(self.history, lane), self.combined(self.extrapolation, lane));
            inflow.advance(space, fluid, (&forces, lane), history, flow)
        };
        (0..viscosity.block.width()).map(of_lane).collect()
    }

    fn combined(&self, factors: &[f64], lane: usize) -> impl Fn(usize) -> Lanes {
        move |row| {
            let terms = self.levels.iter().zip(factors);
            terms.fold(Lanes::ZERO, |sum, (level, &factor)| {
                sum.plus_multiple(level.row_lanes(row)[lane], factor)
            })
        }
    }

    /// Returns the openings' stores for the new level.
    pub(crate) fn add_wall_terms(&self, space: &Space, rhs: &mut Block) -> Result<Block, FemError> {
        self.add_slips(space, rhs);
        self.add_openings(space, rhs)
    }

    fn add_openings(&self, space: &Space, rhs: &mut Block) -> Result<Block, FemError> {
        let mut stores = Block::zeros(space.unknowns() - space.nodal_unknowns(), self.members.len());
        for opening in &space.constraints.openings {
            let pressures = opening.pressures(space, self.time, self.members)?;
            let backflow =
                |(wall, point)| 0.5 * normal_flow(space, wall, point, |unknown| self.wind[unknown]).min(0.0);
            let implicit = Vec::from_iter(opening.points().map(backflow));
            let mut pipes = Vec::new();
            if let Some(inflow) = &opening.inflow {
                pipes = self.pipes(space, opening, inflow);
                for (lane, pipe) in pipes.iter().enumerate() {
                    for (row, &values) in inflow.stores.clone().zip(pipe) {
                        stores.row_lanes_mut(row - space.nodal_unknowns())[lane] = values;
                    }
                }
            }
            for lane in 0..rhs.width() {
                let velocities = opening.velocities(space, self.combined(self.extrapolation, lane));
                let dampings = opening.dampings(space, velocities.clone(), |_| pipes[lane].clone());
                for (row, (wall, point)) in opening.points().enumerate() {
                    let pressure = pressures.as_ref().map_or(Lanes::ZERO, |given| given.row_lanes(row)[lane]);
                    let traction = [0, 1, 2].map(|i| {
                        dampings[row][i] - velocities[row][i] * implicit[row] - pressure * point.normal[i]
                    });
                    Spot { space, wall, point, lane }.add_traction(traction, rhs);
                }
            }
        }
        Ok(stores)
    }

    fn add_slips(&self, space: &Space, rhs: &mut Block) {
        let mut add = |wall: &Wall, point: &WallPoint, column: usize, traction: Point| {
            for &a in &wall.on_facet {
                for (row, traction) in space.velocity_unknowns(wall.nodes[a]).zip(traction) {
                    rhs.row_mut(row)[column] += point.values[a] * traction;
                }
            }
        };
        for wall in &space.constraints.curved_slips {
            for point in &wall.points {
                for (column, viscosity) in self.viscosity_fluctuations(space, point).into_iter().enumerate() {
                    let mut traction = [0.0; 3];
                    for &b in &wall.on_facet {
                        let components = space.velocity_unknowns(wall.nodes[b]).zip(point.normal);
                        let normal: f64 = components.map(|(row, n)| self.extrapolated(row, column) * n).sum();
                        let gradient = tangential_gradient(point, b);
                        (0..3).for_each(|axis| traction[axis] -= viscosity * normal * gradient[axis]);
                    }
                    add(wall, point, column, traction);
                }
            }
        }
    }

    /// ν_j − ν̄ for each member.
    pub(crate) fn viscosity_fluctuations(&self, space: &Space, point: &WallPoint) -> Vec<f64> {
        let mut values = Block::zeros(1, self.members.len());
        self.viscosity.evaluate(
            &[space.quadrature_points()[point.nearest]],
            self.time,
            self.members,
            &mut values,
        );
        values.row(0).iter().map(|viscosity| viscosity - self.mean_viscosity[point.nearest]).collect()
    }
}
