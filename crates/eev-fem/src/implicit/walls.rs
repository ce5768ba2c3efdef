//! The boundary integrals that `assembly/walls.rs` explains, with each member's own flow.

use eev_dense::{LANES, Lanes, vectorized};

use super::Equations;
use crate::boundary::{Opening, Passage, Spot, along};
use crate::{Block, Space};

/// [`Opening::eddying`] of eight members.
#[inline(always)]
fn eddying(space: &Space, opening: &Opening, state: &Block, lane: usize) -> Lanes {
    let mut passages = [Passage::default(); LANES];
    for (wall, point) in opening.points().filter(|_| opening.admits) {
        let [x, y, z] = Spot { space, wall, point, lane }.velocity(state);
        for (member, passage) in passages.iter_mut().enumerate() {
            passage.add([x[member], y[member], z[member]], point.normal);
        }
    }
    Lanes::new(passages.map(Passage::eddying))
}

impl Equations {
    pub(super) fn add_walls(&self, space: &Space, state: &Block, residual: &mut Block) {
        vectorized(
            #[inline(always)]
            || {
                let (mut index, lanes) = (0, 0..state.width());
                for (opening, pressures) in space.constraints.openings.iter().zip(&self.pressures) {
                    let eddying =
                        Vec::from_iter(lanes.clone().map(|lane| eddying(space, opening, state, lane)));
                    for (row, (wall, point)) in opening.points().enumerate() {
                        for lane in lanes.clone() {
                            let (spot, viscosity) = (
                                Spot { space, wall, point, lane },
                                self.wall_viscosities[0].at(index, 0, lane),
                            );
                            let pressure =
                                pressures.as_ref().map_or(Lanes::ZERO, |given| given.row_lanes(row)[lane]);
                            spot.add_traction(
                                self.open_traction(
                                    opening,
                                    &spot,
                                    [viscosity, pressure, eddying[lane]],
                                    state,
                                ),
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
        [viscosity, pressure, eddying]: [Lanes; 3],
        state: &Block,
    ) -> [Lanes; 3] {
        let (mut traction, normal) = (spot.velocity(state), spot.point.normal);
        let backflow = along(traction, normal).map(|flow| if flow < 0.0 { 0.5 * flow } else { 0.0 });
        if opening.admits && backflow.iter().any(|&flow| flow != 0.0) {
            let (damped, rest) = (spot.wall.damped(spot.point, 0.0), Lanes::splat(1.0) - eddying);
            traction = traction.map(|velocity| velocity * eddying);
            for node in 0..spot.wall.nodes.len() {
                let nodal = spot.nodal(state, node);
                for i in 0..3 {
                    traction[i] = traction[i].plus_multiple(nodal[i] * rest, damped(node));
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
