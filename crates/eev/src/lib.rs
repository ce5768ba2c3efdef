//! Incompressible flow with uncertain inputs: the mean, the spread, and which input causes it.
//!
//! This crate runs case files, and re-exports the crates that it is made of. Each of those can be used or
//! replaced by itself; the `examples` folder shows how.
//!
//! ```
//! use eev::io::case::CaseFile;
//! use eev::{RunOptions, Simulation};
//!
//! let text = r#"Case(
//!     model: NavierStokes,
//!     mesh: Box(min: [-1, -1], max: [1, 1], cells: [8, 8], shape: Quadrilateral),
//!     random: { "nu": Uniform(0.01, 0.015) },
//!     sampling: SparseGrid(level: 2),
//!     viscosity: "nu",
//!     boundaries: { "ymax": Velocity(["1 - x^2", 0]), "*": NoSlip },
//!     time: (scheme: Bdf2, step: 0.1, end: 1),
//! )"#;
//! let folder = tempfile::tempdir()?;
//! let simulation = Simulation::new(CaseFile::parse(text.as_bytes(), "case.ron".as_ref())?)?;
//! let outcome = simulation.run(&RunOptions::new(folder.path()), |_stepper| {})?;
//! let (name, energy) = &outcome.statistics[0];
//! assert!(name == "energy" && energy.std() > 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod budget;
#[doc(hidden)]
pub mod cli;
mod driver;
mod error;
mod evaluate;
mod failure;
mod inputs;
mod model;
mod places;
mod quantities;
mod report;
mod response;
mod results;
mod run;
mod setup;
mod timeline;

pub use error::Error;
pub use failure::{Failure, FailureKind};
#[doc(hidden)]
pub use response::Response;
pub use run::{Existing, Outcome, RunOptions};
pub use setup::{Simulation, samples_csv};
pub use {
    eev_fem as fem, eev_figure as figure, eev_formula as formula, eev_io as io, eev_mesh as mesh,
    eev_physics as physics, eev_solver as solver, eev_stepper as stepper, eev_stochastic as stochastic,
};
