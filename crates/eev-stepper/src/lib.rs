//! Advances an ensemble of incompressible flows with one shared matrix.
//!
//! With [`Model::NavierStokes`] each member solves its own implicit step of BDF1, BDF2 or BDF3, and the shared
//! matrix preconditions it. [`Model::EnsembleEddyViscosity`] is the scheme of Berry, Islam, Mohebujjaman and
//! Raveendran: each member's difference from the mean is treated explicitly, so that all members have the
//! same left side, and an eddy viscosity keeps that stable.
//!
//! ```
//! use eev_fem::{Condition, Space, uniform_field, vector_field};
//! use eev_mesh::{Mesh, Shape};
//! use eev_stepper::{Model, Options, Problem, Scheme, Stepper};
//!
//! let mesh = Mesh::cuboid(&[-1.0, -1.0], &[1.0, 1.0], &[8, 8], Shape::Quadrilateral)?;
//! let lid = vector_field(|[x, ..], _, _| [1.0 - x * x, 0.0, 0.0]);
//! let conditions = vec![("ymax".into(), Condition::Velocity(lid)), ("*".into(), Condition::NoSlip)];
//! let problem = Problem::new(3, uniform_field(|member| [0.009, 0.01, 0.011][member]));
//!
//! let options = Options::with_model(Model::NavierStokes, Scheme::Bdf2, 0.1);
//! let mut stepper = Stepper::new(Space::new(mesh, conditions)?, problem, options)?;
//! stepper.run(10, |stepper| println!("t = {}: {}", stepper.time(), stepper.norms()[0].energy))?;
//! assert_eq!(stepper.groups().len(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod buoyancy;
mod clustering;
mod control;
mod eddy_viscosity;
mod engine;
mod ensemble;
mod error;
mod feature;
mod grad_div;
mod groups;
mod matrix;
mod memory;
mod model;
mod nonlinear;
mod observe;
mod options;
mod panel;
mod plan;
mod regime;
mod runaway;
mod schedule;
mod scheme;
mod setting;
mod speeds;
mod start;
mod stepper;
mod team;
mod timings;
mod viscosity;

pub use eddy_viscosity::{EddyViscosity, MixingLength, Site};
pub use eev_iterative::{Linearized, Preconditioner};
pub use error::StepError;
#[doc(hidden)]
pub use feature::Feature;
pub use groups::Group;
pub use options::{
    Adaptive, Matrices, Method, Model, Options, PreconditionerFactory, Problem, SolverFactory, Start,
};
#[doc(hidden)]
pub use panel::PANEL;
pub use plan::Plan;
pub use scheme::Scheme;
pub use stepper::{Progress, Stepper};
pub use team::{Alone, Team};
pub use timings::{Phase, Timings};
