//! Taylor–Hood finite elements for ensembles of incompressible flows.
//!
//! A [`Space`] is P2/P1 on simplices and Q2/Q1 on cubes, with its boundary conditions. The state of an
//! ensemble is a [`Block`] with a row for each unknown and a column for each member. A [`System`] holds
//! the one matrix that a group of members shares, and builds their right-hand sides.
//!
//! ```
//! use eev_fem::{Condition, Space, vector_field};
//! use eev_mesh::{Mesh, Shape};
//!
//! let mesh = Mesh::cuboid(&[0.0, 0.0], &[1.0, 1.0], &[4, 4], Shape::Quadrilateral)?;
//! let space = Space::new(mesh, vec![("*".into(), Condition::NoSlip)])?;
//! let shear = vector_field(|[_, y, _], _time, member| [member as f64 * y, 0.0, 0.0]);
//! let state = space.interpolate(&*shear, 0.0, &[1, 2])?;
//! assert!((space.norms(&state)[1].energy - 2.0 / 3.0).abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembly;
mod boundary;
mod cell;
mod element;
mod field;
mod force;
mod geometry;
#[doc(hidden)]
pub mod implicit;
mod jacobian;
mod kernel;
mod layout;
mod local;
mod measure;
mod pack;
mod patches;
mod pattern;
mod physics;
mod sample;
mod scalar_cell;
mod scalars;
mod shear;
mod sites;
mod space;
mod summary;
mod sums;
mod surface;
mod system;

pub use assembly::{Load, Operator};
pub use boundary::{Condition, Drive};
pub use eev_dense::Block;
use eev_mesh::Place;
pub use field::{Field, scalar_field, uniform_field, vector_field};
#[doc(hidden)]
pub use field::{Variable, When};
#[doc(hidden)]
pub use layout::{Layout, Role, Spread, Subsystem};
pub use measure::Norms;
pub use physics::OwnTerm;
pub use sample::Sample;
#[doc(hidden)]
pub use scalars::{Scalar, ScalarCondition};
#[doc(hidden)]
pub use shear::Rest;
pub use space::Space;
#[doc(hidden)]
pub use summary::Summary;
#[doc(hidden)]
pub use surface::Moment;
pub use surface::Surface;
pub use system::{Reactions, System};

/// A square matrix in compressed sparse rows.
pub type Matrix = sprs::CsMatI<f64, u32, usize>;

/// What is wrong with the data of a flow.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FemError {
    /// The mesh has no boundary of this name.
    #[error("the mesh has no boundary `{0}`")]
    UnknownBoundary(String),
    /// The conditions leave a gap or contradict each other.
    #[error("{message}")]
    Conditions {
        /// The condition at fault, if it is one in particular.
        boundary: Option<String>,
        /// The cause.
        message: String,
    },
    /// A field gave NaN or an infinity.
    #[error("{input} is not finite at {at}, t = {time}, for member {member}")]
    NotFinite {
        /// Which field.
        input: Input,
        /// Where.
        at: Place,
        /// When.
        time: f64,
        /// For whom.
        member: usize,
    },
    /// The boundary data pump fluid into or out of a closed domain.
    #[error(
        "the velocities on a closed domain must balance, but the net outward flux is {net:.4e} at t = {time} \
         for member {member} ({parts}); correct them, or make a boundary an Outflow"
    )]
    NetFlux {
        /// The sum of the outward fluxes.
        net: f64,
        /// The flux through each boundary, as text.
        parts: String,
        /// When.
        time: f64,
        /// For whom.
        member: usize,
    },
    /// A resistance or a capacitance is negative.
    #[error("the {what} on `{boundary}` is negative at t = {time}, for member {member}")]
    Negative {
        /// Which.
        what: String,
        /// Where.
        boundary: String,
        /// When.
        time: f64,
        /// For whom.
        member: usize,
    },
    /// The boundary conditions of a scalar contradict each other or those of the flow.
    #[error("{message}")]
    #[non_exhaustive]
    ScalarConditions {
        /// Its name.
        scalar: String,
        /// The condition at fault.
        boundary: String,
        /// The cause.
        message: String,
    },
    /// The data of a scalar are at fault.
    #[error("`{scalar}` of member {member} at t = {time}: {cause}")]
    #[non_exhaustive]
    ScalarData {
        /// Its name.
        scalar: String,
        /// The names that lead to those data in its description.
        keys: Vec<String>,
        /// What is wrong.
        cause: String,
        /// When.
        time: f64,
        /// For whom.
        member: usize,
    },
    /// A curved cell folds over between its nodes.
    #[error("the cell at {0} is turned inside out; mesh that region again")]
    InvalidCell(Place),
}

/// The condition on a boundary is at fault.
fn fault<T>(boundary: &str, message: String) -> Result<T, FemError> {
    Err(FemError::Conditions { boundary: Some(boundary.into()), message })
}

/// One of the fields that define a flow.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// The initial velocity.
    Initial,
    /// The body force.
    Force,
    /// The velocity on this boundary.
    Boundary(String),
    /// The pressure, the flow rate or the circuit on this boundary.
    BoundaryScalar(String),
}

impl std::fmt::Display for Input {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Initial => write!(formatter, "the initial velocity"),
            Self::Force => write!(formatter, "the force"),
            Self::Boundary(name) => write!(formatter, "the velocity on `{name}`"),
            Self::BoundaryScalar(name) => write!(formatter, "the formula on `{name}`"),
        }
    }
}
