//! The boundary integrals that `assembly/walls.rs` explains, with each member's own flow.

use eev_dense::{Lanes, vectorized};

use super::Equations;
use crate::boundary::{Opening, Spot, along};
use crate::{Block, Space};

impl Equations {
    pub(super) fn add_walls(&self, space: &Space, state: &Block, residual: &mut Block) {
        vectorized(
            #[inline(always)]
            || {
                let (mut index, lanes) = (0, 0..state.width());
                for (opening, pressures) in space.constraints.openings.iter().zip(&self.pressures) {
                    for (row, (wall, point)) in opening.points().enumerate() {
                        for lane in lanes.clone() {
                            let (spot, viscosity) = (
                                Spot { space, wall, point, lane },
                                self.wall_viscosities[0].at(index, 0, lane),
                            );
                            let pressure =
                                pressures.as_ref().map_or(Lanes::ZERO, |given| given.row_lanes(row)[lane]);
                            spot.add_traction(
                                self.open_traction(opening, &spot, [viscosity, pressure], state),
                                residual,
                            );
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
    fn open_traction(
        &self,
        opening: &Opening,
        spot: &Spot<'_>,
        [viscosity, pressure]: [Lanes; 2],
        state: &Block,
    ) -> [Lanes; 3] {
        let (mut traction, normal) = (spot.velocity(state), spot.point.normal);
        let backflow = along(traction, normal).map(|flow| if flow < 0.0 { 0.5 * flow } else { 0.0 });
        if opening.admits {
            let damped = opening.damped(spot.wall, spot.point);
            traction = [Lanes::ZERO; 3];
            for node in 0..spot.wall.nodes.len() {
                let nodal = spot.nodal(state, node);
                for i in 0..3 {
                    traction[i] = traction[i].plus_multiple(nodal[i], damped(node));
                }
            }
        }
        for i in 0..3 {
            traction[i] = traction[i] * backflow - pressure * normal[i];
        }
        if self.has_full_stress() {
            let (transposed, divergence) = spot.tangential_slopes(state);
            for i in 0..3 {
                traction[i] += viscosity * (transposed[i] - divergence * normal[i]);
            }
        }
        traction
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
