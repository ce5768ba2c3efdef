//! How strongly the scalars drive the flow, which no force at the start tells.

use eev_fem::implicit::{Convection, Departures, Typical};
use eev_fem::{Block, When};

use crate::setting::Setting;

/// For each scalar up to the last that acts on the flow, the largest force of a unit of it in this state.
pub(crate) fn forces_per_unit(setting: &Setting, state: &[f64], members: &[usize]) -> Vec<f64> {
    let Setting { space, physics, .. } = setting;
    let subsystem = &physics.subsystems(space)[0];
    if subsystem.scalars.is_empty() {
        return Vec::new();
    }
    let departures = Departures::of_preconditioner(Convection::Picard);
    let typical = Typical::new(space, (physics, subsystem), state, When { time: 0.0, members }, departures);
    subsystem.scalars.clone().map(|scalar| typical.buoyancy(scalar)).collect()
}

/// The same at the first member's start, each with the scalar's largest magnitude. Data that are at fault count as none.
pub(crate) fn at_start(setting: &Setting) -> Vec<[f64; 2]> {
    let space = &setting.space;
    let mut state = Block::zeros(if space.scalars().len() == 0 { 0 } else { space.unknowns() }, 1);
    if space.start_scalars(&mut state, When { time: 0.0, members: &[0] }).is_err() {
        return Vec::new();
    }
    let state = Vec::from_iter((0..state.rows()).map(|row| state.row(row)[0]));
    let largest = |scalar: usize| {
        state[space.layout().scalar(scalar)].iter().fold(0.0, |most, own| own.abs().max(most))
    };
    forces_per_unit(setting, &state, &[0])
        .into_iter()
        .enumerate()
        .map(|(scalar, force)| [force, largest(scalar)])
        .collect()
}
