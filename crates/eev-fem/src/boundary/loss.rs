//! How far an inlet departs from its given pressure, where the fluid does not enter as from a straight pipe.

use eev_dense::{LANES, Lanes};
use eev_mesh::{Point, norm};

use super::{Opening, along};
use crate::field::Values;
use crate::{Block, Field, Space};

/// The most that any of some members has, as pressures.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct InletLosses {
    /// For each opening that may be an inlet: its name, and the mean stress of its damping while it is one.
    pub losses: Vec<(String, f64)>,
    /// What drives the flow: the range of its pressure, or the inlets' dynamic pressure if that is more.
    pub drive: f64,
}

impl Opening {
    /// The mean stress of the damping and the mean dynamic pressure, for the members that enter here.
    fn loss(&self, space: &Space, state: &Block, lane: usize) -> [Lanes; 2] {
        let flow = |row: usize| state.row_lanes(row)[lane];
        let flux =
            self.flux.iter().fold(Lanes::ZERO, |sum, &(row, factor)| sum.plus_multiple(flow(row), factor));
        if flux.iter().all(|&flux| flux >= 0.0) {
            return [Lanes::ZERO; 2];
        }
        let (velocities, [mut loss, mut dynamic]) = (self.velocities(space, flow), [Lanes::ZERO; 2]);
        for ((_, point), &velocity) in self.points().zip(&velocities) {
            let flow = along(velocity, point.normal);
            dynamic += flow * flow * (0.5 / norm(point.normal));
        }
        for [x, y, z] in self.dampings(space, velocities, |inflow| inflow.stores.clone().map(flow).collect())
        {
            loss += (x * x + y * y + z * z).map(f64::sqrt);
        }
        let area = self.area();
        [loss, dynamic].map(|sum| sum.zip(flux, |sum, flux| if flux < 0.0 { sum / area } else { 0.0 }))
    }
}

impl Space {
    /// Of some members with their states, under a force at some time.
    #[doc(hidden)]
    pub fn inlet_losses<'a>(
        &self,
        states: impl Iterator<Item = (&'a [usize], &'a Block)>,
        force: Option<&dyn Field>,
        time: f64,
    ) -> InletLosses {
        let inlets = || self.constraints.openings.iter().filter(|opening| opening.inflow.is_some());
        let name = |opening: &Opening| self.conditions.rules[opening.rule].name.clone();
        let mut most =
            InletLosses { losses: inlets().map(|opening| (name(opening), 0.0)).collect(), drive: 0.0 };
        for ((members, state), lane) in states.flat_map(|own| (0..own.1.width()).map(move |lane| (own, lane)))
        {
            let largest = |values: Lanes| {
                values.iter().take(state.columns() - lane * LANES).copied().fold(0.0, f64::max)
            };
            let mut drive = 0.0;
            for (opening, (_, most)) in inlets().zip(&mut most.losses) {
                let [loss, dynamic] = opening.loss(self, state, lane).map(largest);
                (*most, drive) = (most.max(loss), dynamic.max(drive));
            }
            if drive > 0.0 {
                let mut gravity = Values::default();
                gravity.evaluate(
                    force.filter(|force| force.is_uniform()),
                    self.dimension(),
                    &[[0.0; 3]],
                    time,
                    members,
                );
                most.drive = most.drive.max(drive).max(largest(self.pressure_range(state, &gravity, lane)));
            }
        }
        most
    }

    /// Without its hydrostatic part, which drives nothing.
    fn pressure_range(&self, state: &Block, gravity: &Values, lane: usize) -> Lanes {
        let rows = self
            .mesh
            .points()
            .iter()
            .enumerate()
            .filter_map(|(node, point)| Some((self.pressure_unknown(node)?, point)));
        let widen = |[low, high]: [Lanes; 2], (row, point): (usize, &Point)| {
            let pressure = (0..self.dimension()).fold(state.row_lanes(row)[lane], |sum, axis| {
                sum.plus_multiple(gravity.at(0, axis, lane), -point[axis])
            });
            [low.zip(pressure, f64::min), high.zip(pressure, f64::max)]
        };
        let [low, high] = rows.fold([f64::MAX, f64::MIN].map(Lanes::splat), widen);
        high - low
    }
}
