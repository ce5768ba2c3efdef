//! The equations of one fully implicit step, for each member by itself. Their terms are those of `eev-physics`.
//!
//! This module serves `eev-stepper`, and is no part of the interface that later versions keep.

mod cells;
mod circuits;
mod coefficient;
mod diagonal;
mod equations;
mod forces;
mod scalar_cells;
mod scalars;
#[cfg(test)]
mod tests;
mod walls;

pub use circuits::{is_connected, opening_fluxes};
pub use diagonal::Diagonal;
pub use equations::{Equations, Integrator};

pub use crate::jacobian::{
    CellMatrix, Convection, Departures, Jacobian, PressureIntegrals, Typical, enclosures, outflow_facets,
    pressure_gradients, slip_frames,
};
pub use crate::physics::Physics;
