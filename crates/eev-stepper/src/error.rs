use eev_fem::FemError;
use eev_mesh::Place;
use eev_solver::SolverError;

/// Why an ensemble cannot start or go on.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    /// An option is out of its range, or a call is out of order.
    #[error("{0}")]
    Invalid(String),
    /// A viscosity is zero, negative or not finite.
    #[error("the viscosity must be positive and finite, but it is {value:.4e} at {at} for member {member}")]
    Viscosity {
        /// For whom.
        member: usize,
        /// Where.
        at: Place,
        /// What it is there.
        value: f64,
    },
    /// The initial, boundary or force data are at fault.
    #[error(transparent)]
    Data(#[from] FemError),
    /// The mesh and the conditions do not determine the flow.
    #[error(
        "the linear system is singular{}: the mesh has too few free velocities there to determine the \
         pressure, or the grad-div factor is too large for double precision; refine the mesh, or lower it",
        at.map_or(String::new(), |at| format!(" near {at}"))
    )]
    Singular {
        /// Where an undetermined unknown lies, if one was found.
        at: Option<Place>,
    },
    /// A member has blown up.
    #[error("member {member} diverged at t = {time}: {cause}; {remedy}")]
    Diverged {
        /// Who.
        member: usize,
        /// When.
        time: f64,
        /// How it showed.
        cause: String,
        /// What is likely to help.
        remedy: &'static str,
    },
    /// A member's implicit step has no solution that the iteration or any of its fallbacks could find.
    #[error(
        "member {member} did not converge at t = {time}, not even with a matrix of its own and much shorter \
         steps; check its data at that time, and use a smaller time step or a finer mesh. For a flow that the mesh \
         and the step cannot resolve, use `model: EnsembleEddyViscosity`"
    )]
    NotConverged {
        /// Who.
        member: usize,
        /// When.
        time: f64,
    },
    /// Even the shortest steps miss the tolerance.
    #[error(
        "at t = {time} the tolerance cannot be met, not even with steps of {step:.1e}; check the data at that time, \
         and use a larger `tolerance` or an earlier `end`"
    )]
    Tolerance {
        /// When.
        time: f64,
        /// The shortest step.
        step: f64,
    },
    /// The iteration and all its fallbacks found no steady flow.
    #[error(
        "no steady flow was found for {}; the flow may have none, or the mesh may be too coarse for it. Run it in \
         time, with `time: (scheme: Bdf2, step: …, end: …)`",
        list(members)
    )]
    NoSteadyFlow {
        /// For whom, ascending.
        members: Vec<usize>,
    },
    /// The iterative solver did not converge, and no safer one fits in memory.
    #[error(
        "the iterative solver did not converge at t = {time}, and the direct one does not fit in memory; use \
         `grad_div: Auto`, a smaller time step, or a coarser mesh"
    )]
    IterationFailed {
        /// When.
        time: f64,
    },
    /// The search for a steady flow was stopped.
    #[error("interrupted before the steady flow was found")]
    Interrupted,
    /// The linear solver failed for another reason.
    #[error(transparent)]
    Solver(#[from] SolverError),
    /// Another process of the [`Team`](crate::Team) failed, and has the cause.
    #[error("another process failed")]
    Elsewhere,
}

fn list(members: &[usize]) -> String {
    const SHOWN: usize = 30;
    let numbers: Vec<String> = members.iter().take(SHOWN).map(usize::to_string).collect();
    match members.len() {
        1 => format!("member {}", members[0]),
        ..=SHOWN => format!("members {}", numbers.join(", ")),
        count => format!("members {} and {} more", numbers.join(", "), count - SHOWN),
    }
}

impl StepError {
    /// The members that it blames.
    #[doc(hidden)]
    pub fn members_mut(&mut self) -> &mut [usize] {
        match self {
            Self::Viscosity { member, .. }
            | Self::Diverged { member, .. }
            | Self::NotConverged { member, .. }
            | Self::Data(
                FemError::NotFinite { member, .. }
                | FemError::NetFlux { member, .. }
                | FemError::ScalarData { member, .. }
                | FemError::Negative { member, .. },
            ) => std::slice::from_mut(member),
            Self::NoSteadyFlow { members } => members,
            _ => &mut [],
        }
    }
}
