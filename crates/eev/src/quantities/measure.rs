//! The quantities that are read off the flow.

use eev_fem::{Block, Surface};
use eev_mesh::{Location, Point};
use eev_stepper::Stepper;

use super::Values;

pub(super) enum Instrument {
    Norms,
    Probe(Location),
    Force(usize),
    Torque(usize, Point, Surface),
    Flux(Surface),
    MeanPressure(Surface),
    WallShear(Surface),
}

impl Instrument {
    /// Its columns, per unit density.
    pub fn read(&self, stepper: &Stepper) -> Values {
        let (space, viscosity, time) =
            (stepper.space(), &*stepper.plan().problem().viscosity, stepper.time());
        let apart = |values: Vec<f64>, count: usize| -> Values {
            (0..count).map(|column| values[column..].iter().step_by(count).copied().collect()).collect()
        };
        let components = |vectors: Vec<Point>| apart(vectors.concat(), 3);
        let collect = |count: usize, of_state: &dyn Fn(&[usize], &Block) -> Vec<f64>| {
            apart(stepper.collect(count, of_state), count)
        };
        match self {
            Self::Norms => {
                apart(stepper.norms().iter().flat_map(|norms| [norms.energy, norms.divergence]).collect(), 2)
            }
            Self::Probe(location) => {
                let (velocities, pressures) = stepper.probe(*location).into_iter().unzip();
                components(velocities).into_iter().take(space.dimension()).chain([pressures]).collect()
            }
            Self::Force(index) => components(stepper.forces(*index))[..space.dimension()].into(),
            Self::Torque(index, centre, surface) => {
                let mut torques = components(stepper.torques(*index));
                // Any other viscosity has the full stress in the weak form, or none that is a fluid's.
                if viscosity.is_uniform() {
                    let rest = collect(3, &|members, state| {
                        surface.transposed_torque(space, state, *centre, (viscosity, time, members)).concat()
                    });
                    torques
                        .iter_mut()
                        .flatten()
                        .zip(rest.iter().flatten())
                        .for_each(|(torque, rest)| *torque += rest);
                }
                torques.split_off(if space.dimension() == 2 { 2 } else { 0 })
            }
            Self::Flux(surface) => collect(1, &|_, state| surface.flux(state)),
            Self::MeanPressure(surface) => collect(1, &|_, state| surface.mean_pressure(space, state)),
            Self::WallShear(surface) => {
                collect(2, &|members, state| surface.shear(space, state, (viscosity, time, members)).concat())
            }
        }
    }
}
