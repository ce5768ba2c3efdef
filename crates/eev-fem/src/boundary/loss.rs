//! How far an inlet departs from its given pressure, where the fluid does not enter as from a straight pipe.

use eev_dense::{LANES, Lanes};
use eev_mesh::{Point, norm};
use eev_physics::wall::backflow_damping;

use super::{Opening, along};
use crate::field::Values;
use crate::{Block, Field, Space};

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
        let damped =
            self.damped(space, velocities.clone(), |inflow| inflow.stores.clone().map(flow).collect());
        for (((_, point), velocity), [x, y, z]) in self.points().zip(velocities).zip(damped) {
            loss += (x * x + y * y + z * z).map(f64::sqrt) * -backflow_damping(along(velocity, point.normal));
        }
        let area = self.area();
        [loss, dynamic].map(|sum| sum.zip(flux, |sum, flux| if flux < 0.0 { sum / area } else { 0.0 }))
    }
}

impl Space {
    fn inlets(&self) -> impl Iterator<Item = &Opening> {
        self.constraints.openings.iter().filter(|opening| opening.inflow.is_some())
    }

    /// The openings that may be inlets.
    #[doc(hidden)]
    pub fn inlet_names(&self) -> Vec<&str> {
        self.inlets().map(|opening| self.conditions.rules[opening.rule].name.as_str()).collect()
    }

    /// For one member after another: the mean stress of each inlet's damping while fluid enters there, and then what
    /// drives the flow. That is the range of its pressure, or the inlets' dynamic pressure if that is more.
    #[doc(hidden)]
    pub fn inlet_losses(
        &self,
        members: &[usize],
        state: &Block,
        force: Option<&dyn Field>,
        time: f64,
    ) -> Vec<f64> {
        let mut gravity = Values::default();
        gravity.evaluate(
            force.filter(|force| force.is_uniform()),
            self.dimension(),
            &[[0.0; 3]],
            time,
            members,
        );
        let mut values = Vec::new();
        for lane in 0..state.width() {
            let mut losses = Vec::new();
            let mut drive = Lanes::ZERO;
            for opening in self.inlets() {
                let [loss, dynamic] = opening.loss(self, state, lane);
                losses.push(loss);
                drive = drive.zip(dynamic, f64::max);
            }
            if drive.iter().any(|&dynamic| dynamic > 0.0) {
                let range = self.pressure_range(state, &gravity, lane);
                drive =
                    drive.zip(range, |dynamic, range| if dynamic > 0.0 { dynamic.max(range) } else { 0.0 });
            }
            for member in 0..LANES.min(state.columns() - lane * LANES) {
                values.extend(losses.iter().chain([&drive]).map(|lanes| lanes[member]));
            }
        }
        values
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
