//! The boundary integrals that `assembly/walls.rs` explains, with each member's own flow.

use eev_dense::{LANES, Lanes, vectorized};
use rayon::prelude::*;

use super::Equations;
use crate::boundary::{Fluid, Inflow, Opening, Spot, along};
use crate::{Block, Space};

/// Eight members at one opening.
#[derive(Clone, Copy)]
struct Passage<'a> {
    opening: &'a Opening,
    /// Its place among the openings, and that of its first point among theirs.
    index: usize,
    first: usize,
    lane: usize,
}

impl Equations {
    fn passages(space: &Space, width: usize) -> Vec<Passage<'_>> {
        let (mut passages, mut first) = (Vec::new(), 0);
        for (index, opening) in space.constraints.openings.iter().enumerate() {
            passages.extend((0..width).map(|lane| Passage { opening, index, first, lane }));
            first += opening.points().count();
        }
        passages
    }

    /// The speeds beyond an opening, at the end of this step.
    fn pipe(
        &self,
        space: &Space,
        inflow: &Inflow,
        Passage { opening, index, first, lane }: Passage<'_>,
        state: &Block,
    ) -> Vec<Lanes> {
        let viscosities = self.wall_viscosities[0].of_points(first..first + opening.points().count(), lane);
        let fluid = Fluid {
            mass: self.mass[lane],
            viscosities: &viscosities,
            members: state.columns() - lane * LANES,
        };
        inflow.advance(
            space,
            fluid,
            (&self.inflow_forces[index], lane),
            |row| self.history.row_lanes(row)[lane],
            |row| state.row_lanes(row)[lane],
        )
    }

    pub(super) fn store_inflows(&self, space: &Space, state: &mut Block) {
        let advance = |passage| {
            let Passage { opening, lane, .. } = passage;
            opening.inflow.as_ref().map(|inflow| (inflow, lane, self.pipe(space, inflow, passage, state)))
        };
        let pipes: Vec<_> =
            Self::passages(space, state.width()).into_par_iter().filter_map(advance).collect();
        pipes.into_iter().for_each(|(inflow, lane, speeds)| inflow.store(&speeds, state, lane));
    }

    pub(super) fn add_walls(&self, space: &Space, state: &Block, residual: &mut Block) {
        let damp = |&passage: &Passage<'_>| {
            vectorized(
                #[inline(always)]
                || {
                    let velocities =
                        passage.opening.velocities(space, |row| state.row_lanes(row)[passage.lane]);
                    passage
                        .opening
                        .dampings(space, velocities, |inflow| self.pipe(space, inflow, passage, state))
                },
            )
        };
        let passages = Self::passages(space, state.width());
        let dampings: Vec<_> = passages.par_iter().map(damp).collect();
        vectorized(
            #[inline(always)]
            || {
                for (&Passage { opening, index, first, lane }, dampings) in passages.iter().zip(dampings) {
                    for (row, ((wall, point), damping)) in opening.points().zip(dampings).enumerate() {
                        let (spot, viscosity) = (
                            Spot { space, wall, point, lane },
                            self.wall_viscosities[0].at(first + row, 0, lane),
                        );
                        let pressure = self.pressures[index]
                            .as_ref()
                            .map_or(Lanes::ZERO, |given| given.row_lanes(row)[lane]);
                        spot.add_traction(
                            self.open_traction(&spot, damping, [viscosity, pressure], state),
                            residual,
                        );
                    }
                }
                for wall in &space.constraints.curved_slips {
                    for point in &wall.points {
                        for lane in 0..state.width() {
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
