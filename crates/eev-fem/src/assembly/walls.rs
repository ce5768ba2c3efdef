//! The load's integrals over openings and slip walls, whose terms are those of `eev_physics::wall`.
//!
//! As in the cells, the operator takes Ū and ν̄, and the load each member's difference from them.

use eev_dense::{LANES, Lanes};
use eev_mesh::{Point, dot};
use eev_physics::wall::backflow_damping;

use super::Load;
use crate::boundary::{Fluid, Inflow, Opening, Spot, Wall, WallPoint, along};
use crate::field::Values;
use crate::{Block, FemError, Space};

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
        let mut stores =
            Block::zeros(space.layout.flow_unknowns() - space.nodal_unknowns(), self.members.len());
        for opening in &space.constraints.openings {
            let pressures = opening.pressures(space, self.time, self.members)?;
            let backflow = |(wall, point): (&Wall, &WallPoint)| {
                let flow = dot(wall.velocity(space, point, |unknown| self.wind[unknown]), point.normal);
                backflow_damping(Lanes::splat(flow))
            };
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
                let damped = opening.damped(space, velocities.clone(), |_| pipes[lane].clone());
                for (row, (wall, point)) in opening.points().enumerate() {
                    let pressure = pressures.as_ref().map_or(Lanes::ZERO, |given| given.row_lanes(row)[lane]);
                    let damping = backflow_damping(along(velocities[row], point.normal));
                    let traction = [0, 1, 2].map(|i| {
                        damped[row][i] * damping
                            - velocities[row][i] * implicit[row]
                            - pressure * point.normal[i]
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
                        let gradient = point.tangential_gradient(b);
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
