//! The integrals of the flow's terms over openings and curved slip walls, with each member's own flow.

use eev_dense::{LANES, Lanes, vectorized};
use eev_physics::wall::{Backflow, CurvedSlip, Opening as OpeningTerm, WallTerm, WallWeak};
use eev_physics::{Number, Vector};
use rayon::prelude::*;

use super::Equations;
use crate::boundary::{Fluid, Inflow, Opening, Spot};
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
        flow: impl Fn(usize) -> Lanes,
    ) -> Vec<Lanes> {
        let viscosities = self.open_viscosities[0].of_points(first..first + opening.points().count(), lane);
        let fluid = Fluid {
            mass: self.mass[lane],
            viscosities: &viscosities,
            members: self.members.len() - lane * LANES,
        };
        let history = |row| self.history.row_lanes(row)[lane];
        inflow.advance(space, fluid, (&self.inflow_forces[index], lane), history, flow)
    }

    pub(super) fn store_inflows(&self, space: &Space, state: &mut Block) {
        let advance = |passage| {
            let Passage { opening, lane, .. } = passage;
            let flow = |row| state.row_lanes(row)[lane];
            opening.inflow.as_ref().map(|inflow| (inflow, lane, self.pipe(space, inflow, passage, flow)))
        };
        let pipes: Vec<_> =
            Self::passages(space, state.width()).into_par_iter().filter_map(advance).collect();
        pipes.into_iter().for_each(|(inflow, lane, speeds)| inflow.store(&speeds, state, lane));
    }

    /// The part of the velocity that is damped at each point, in the first state plus a multiple of the second.
    fn damped(
        &self,
        space: &Space,
        passage: Passage<'_>,
        states: [&Block; 2],
        multiple: Option<Lanes>,
    ) -> Vec<[Lanes; 3]> {
        vectorized(
            #[inline(always)]
            || {
                let at = |part: usize, row: usize| states[part].row_lanes(row)[passage.lane];
                let flow =
                    |row: usize| multiple.map_or(at(0, row), |multiple| at(0, row) + at(1, row) * multiple);
                let velocities = passage.opening.velocities(space, flow);
                passage.opening.damped(space, velocities, |inflow| self.pipe(space, inflow, passage, flow))
            },
        )
    }

    /// The change of that along the second state. The pipe beyond an opening is a solver of its own, and so
    /// is differentiated by central differences.
    fn change_of_damped(&self, space: &Space, passage: Passage<'_>, states: [&Block; 2]) -> Vec<[Lanes; 3]> {
        let [size, change] = states.map(|state| {
            let values = passage.opening.flux.iter().map(|&(row, _)| state.row_lanes(row)[passage.lane]);
            values.fold(Lanes::ZERO, Lanes::max_abs)
        });
        let step = size.zip(change, |size, change| {
            Some(f64::EPSILON.cbrt() * size / change).filter(|step| step.is_normal()).unwrap_or(1.0)
        });
        let [ahead, behind] = [step, -step].map(|step| self.damped(space, passage, states, Some(step)));
        ahead
            .iter()
            .zip(behind)
            .map(|(ahead, behind)| [0, 1, 2].map(|i| (ahead[i] - behind[i]) / (step * 2.0)))
            .collect()
    }

    /// Adds the residual at the first state, or for dual numbers its derivative along the second.
    pub(super) fn add_walls<R: Number>(&self, space: &Space, states: [&Block; 2], residual: &mut Block) {
        let stress = self.physics.terms().viscous_stress;
        let passages = Self::passages(space, states[0].width());
        let damp = |&passage: &Passage<'_>| {
            let changes = (R::PARTS > 1).then(|| self.change_of_damped(space, passage, states));
            (self.damped(space, passage, states, None), changes)
        };
        let dampings: Vec<_> = passages.par_iter().map(damp).collect();
        vectorized(
            #[inline(always)]
            || {
                for (&Passage { opening, index, first, lane }, (damped, changes)) in
                    passages.iter().zip(&dampings)
                {
                    for (row, (wall, point)) in opening.points().enumerate() {
                        let spot = Spot { space, wall, point, lane };
                        let [viscosity, change] = &self.open_viscosities;
                        let change = if R::PARTS > 1 { change.at(first + row, 0, lane) } else { Lanes::ZERO };
                        let mut point = spot.wall_point::<R>(states, stress.is_full);
                        point.viscosity = R::from_parts(viscosity.at(first + row, 0, lane), change);
                        point.damped =
                            Vector::from_parts(damped[row], changes.as_ref().unwrap_or(damped)[row]);
                        if let Some(given) = &self.pressures[index] {
                            point.outer_pressure = R::constant(given.row_lanes(row)[lane]);
                        }
                        let mut weak = WallWeak::zero();
                        (Backflow, OpeningTerm(stress)).at(&point, &mut weak);
                        spot.add_traction(weak.traction.last_parts(), residual);
                    }
                }
                for (wall, point) in crate::boundary::Wall::points_of(&space.constraints.curved_slips) {
                    for lane in 0..states[0].width() {
                        let spot = Spot { space, wall, point, lane };
                        let mut point = spot.wall_point::<R>(states, !stress.is_full);
                        // Only a uniform viscosity has a part in it.
                        point.viscosity = R::constant(self.viscosity.values.at(0, 0, lane));
                        let mut weak = WallWeak::zero();
                        CurvedSlip(stress).at(&point, &mut weak);
                        spot.add_traction(weak.traction.last_parts(), residual);
                        spot.add_leak(weak.leak.last_part(), residual);
                    }
                }
            },
        );
    }
}
