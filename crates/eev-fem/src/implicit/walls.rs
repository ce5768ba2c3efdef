//! The boundary integrals that `assembly/walls.rs` explains, with each member's own flow.

use eev_dense::{LANES, Lanes, vectorized};

use super::Equations;
use crate::boundary::{Fluid, Opening, Spot, WallPoint, along};
use crate::{Block, Space};

/// The traction that damps eight members' backflow, at each point. `first` is the place of the opening's first point among all.
#[inline(always)]
fn dampings(
    equations: &Equations,
    space: &Space,
    (opening, first): (&Opening, usize),
    state: &Block,
    lane: usize,
) -> Vec<[Lanes; 3]> {
    let velocities = Vec::from_iter(
        opening.points().map(|(wall, point)| Spot { space, wall, point, lane }.velocity(state)),
    );
    let damp = |((_, point), &velocity): ((_, &WallPoint), &[Lanes; 3])| {
        let backflow = along(velocity, point.normal).map(|flow| if flow < 0.0 { 0.5 * flow } else { 0.0 });
        velocity.map(|part| part * backflow)
    };
    let mut tractions = Vec::from_iter(opening.points().zip(&velocities).map(damp));
    for member in (0..LANES.min(state.columns() - lane * LANES)).filter(|_| opening.admits) {
        if tractions.iter().flatten().any(|part| part[member] != 0.0) {
            let mut own = Vec::from_iter(velocities.iter().map(|velocity| velocity.map(|part| part[member])));
            let viscosity = |point: usize| equations.wall_viscosities[0].at(first + point, 0, lane)[member];
            let viscosities =
                equations.has_full_stress().then(|| Vec::from_iter((0..own.len()).map(viscosity)));
            let fluid = Fluid { is_steady: equations.mass[0][0] == 0.0, viscosities: viscosities.as_deref() };
            opening.inflow.damp(&mut own, fluid);
            tractions
                .iter_mut()
                .zip(own)
                .for_each(|(traction, own)| (0..3).for_each(|i| traction[i][member] = own[i]));
        }
    }
    tractions
}

impl Equations {
    pub(super) fn add_walls(&self, space: &Space, state: &Block, residual: &mut Block) {
        vectorized(
            #[inline(always)]
            || {
                let (mut index, lanes) = (0, 0..state.width());
                for (opening, pressures) in space.constraints.openings.iter().zip(&self.pressures) {
                    let dampings = Vec::from_iter(
                        lanes.clone().map(|lane| dampings(self, space, (opening, index), state, lane)),
                    );
                    for (row, (wall, point)) in opening.points().enumerate() {
                        for lane in lanes.clone() {
                            let (spot, viscosity) = (
                                Spot { space, wall, point, lane },
                                self.wall_viscosities[0].at(index, 0, lane),
                            );
                            let pressure =
                                pressures.as_ref().map_or(Lanes::ZERO, |given| given.row_lanes(row)[lane]);
                            spot.add_traction(
                                self.open_traction(&spot, dampings[lane][row], [viscosity, pressure], state),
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
        spot: &Spot<'_>,
        mut traction: [Lanes; 3],
        [viscosity, pressure]: [Lanes; 2],
        state: &Block,
    ) -> [Lanes; 3] {
        let normal = spot.point.normal;
        for i in 0..3 {
            traction[i] = traction[i].plus_multiple(pressure, -normal[i]);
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
