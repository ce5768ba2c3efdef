//! The boundary integrals that `assembly/walls.rs` explains, with each member's own flow.

use eev_dense::{Lanes, vectorized};

use super::Equations;
use crate::assembly::tangential_gradient;
use crate::boundary::{Wall, WallPoint};
use crate::{Block, Space};

/// Eight members at one point of a wall.
pub(super) struct Spot<'a> {
    pub space: &'a Space,
    pub wall: &'a Wall,
    pub point: &'a WallPoint,
    pub lane: usize,
}

impl Spot<'_> {
    /// The velocity at one of the cell's nodes.
    #[inline(always)]
    pub fn nodal(&self, state: &Block, node: usize) -> [Lanes; 3] {
        let mut velocity = [Lanes::ZERO; 3];
        for (i, row) in self.space.velocity_unknowns(self.wall.nodes[node]).enumerate() {
            velocity[i] = state.row_lanes(row)[self.lane];
        }
        velocity
    }

    #[inline(always)]
    fn velocity(&self, state: &Block) -> [Lanes; 3] {
        let mut velocity = [Lanes::ZERO; 3];
        for &node in &self.wall.on_facet {
            let nodal = self.nodal(state, node);
            for i in 0..3 {
                velocity[i] = velocity[i].plus_multiple(nodal[i], self.point.values[node]);
            }
        }
        velocity
    }

    #[inline(always)]
    pub fn pressure(&self, state: &Block) -> Lanes {
        let mut pressure = Lanes::ZERO;
        for (&node, &value) in self.wall.nodes.iter().zip(&self.point.pressure_values) {
            let row = self.space.velocity_unknowns(node).end;
            pressure = pressure.plus_multiple(state.row_lanes(row)[self.lane], value);
        }
        pressure
    }

    /// ∇uᵀn and ∇·u, from the derivatives along the wall alone.
    #[inline(always)]
    fn tangential_slopes(&self, state: &Block) -> ([Lanes; 3], Lanes) {
        let (mut transposed, mut divergence) = ([Lanes::ZERO; 3], Lanes::ZERO);
        for &node in &self.wall.on_facet {
            let (nodal, slope) = (self.nodal(state, node), tangential_gradient(self.point, node));
            for i in 0..3 {
                transposed[i] = transposed[i].plus_multiple(along(nodal, self.point.normal), slope[i]);
            }
            divergence += along(nodal, slope);
        }
        (transposed, divergence)
    }

    #[inline(always)]
    fn add_traction(&self, traction: [Lanes; 3], residual: &mut Block) {
        for &node in &self.wall.on_facet {
            for (i, row) in self.space.velocity_unknowns(self.wall.nodes[node]).enumerate() {
                residual.row_lanes_mut(row)[self.lane] += traction[i] * self.point.values[node];
            }
        }
    }
}

#[inline(always)]
pub(super) fn along(vector: [Lanes; 3], direction: [f64; 3]) -> Lanes {
    (vector[0] * direction[0]).plus_multiple(vector[1], direction[1]).plus_multiple(vector[2], direction[2])
}

impl Equations {
    pub(super) fn add_walls(&self, space: &Space, state: &Block, residual: &mut Block) {
        vectorized(
            #[inline(always)]
            || {
                let (mut index, lanes) = (0, 0..state.width());
                for wall in &space.constraints.outflows {
                    for point in &wall.points {
                        for lane in lanes.clone() {
                            self.add_outflow(&Spot { space, wall, point, lane }, index, state, residual);
                        }
                        index += 1;
                    }
                }
                for wall in &space.constraints.curved_slips {
                    for point in &wall.points {
                        for lane in lanes.clone() {
                            self.add_slip(&Spot { space, wall, point, lane }, state, residual);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn add_outflow(&self, spot: &Spot<'_>, index: usize, state: &Block, residual: &mut Block) {
        let (mut traction, normal) = (spot.velocity(state), spot.point.normal);
        let backflow = along(traction, normal).map(|flow| if flow < 0.0 { 0.5 * flow } else { 0.0 });
        for i in 0..3 {
            traction[i] = traction[i] * backflow;
        }
        if self.has_full_stress() {
            let (transposed, divergence) = spot.tangential_slopes(state);
            for i in 0..3 {
                traction[i] +=
                    self.outflow_viscosity.at(index, 0, spot.lane) * (transposed[i] - divergence * normal[i]);
            }
        }
        spot.add_traction(traction, residual);
    }

    #[inline(always)]
    fn add_slip(&self, spot: &Spot<'_>, state: &Block, residual: &mut Block) {
        let (normal, pressure, mut traction) = (spot.point.normal, spot.pressure(state), [Lanes::ZERO; 3]);
        let curvature = if self.has_full_stress() { traction } else { spot.tangential_slopes(state).0 };
        for i in 0..3 {
            traction[i] = -(pressure * normal[i] + self.viscosity.at(0, 0, spot.lane) * curvature[i]);
        }
        spot.add_traction(traction, residual);
        let leak = along(spot.velocity(state), normal);
        for (&node, &value) in spot.wall.nodes.iter().zip(&spot.point.pressure_values) {
            residual.row_lanes_mut(spot.space.velocity_unknowns(node).end)[spot.lane] += leak * -value;
        }
    }
}
