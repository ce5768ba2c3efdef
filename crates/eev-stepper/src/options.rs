use std::sync::Arc;

use eev_fem::{Field, OwnTerm};
use eev_iterative::Preconditioner;
use eev_mesh::Point;
use eev_solver::LinearSolver;

use crate::{Alone, EddyViscosity, MixingLength, Scheme, Team};

/// The members' data. Their boundary conditions belong to the [`Space`](eev_fem::Space).
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem {
    /// J, the number of members. Fields see them numbered from 0.
    pub members: usize,
    /// ν_j. Only with [`Model::NavierStokes`] may it depend on the time or the shear rate.
    pub viscosity: Arc<dyn Field>,
    /// The initial velocity; at rest if absent.
    pub initial: Option<Arc<dyn Field>>,
    /// The body force f_j.
    pub force: Option<Arc<dyn Field>>,
    /// Further terms of the equations of [`Model::NavierStokes`]. Like [`OwnTerm`], this is experimental.
    pub terms: Vec<OwnTerm>,
}

impl Problem {
    /// Members that start at rest and feel no force.
    pub fn new(members: usize, viscosity: Arc<dyn Field>) -> Self {
        Self { members, viscosity, initial: None, force: None, terms: Vec::new() }
    }
}

/// Makes a linear solver.
pub type SolverFactory = Arc<dyn Fn() -> Box<dyn LinearSolver> + Send + Sync>;

/// Makes a preconditioner.
pub type PreconditionerFactory = Arc<dyn Fn() -> Box<dyn Preconditioner> + Send + Sync>;

/// How to advance an ensemble.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The equations. The default is the paper's scheme.
    pub model: Model,
    /// The formula in time.
    pub scheme: Scheme,
    /// Δt
    pub step: f64,
    /// Lets the steps of [`Model::NavierStokes`] choose themselves. `step` then only spaces the checks of the data.
    pub adaptive: Option<Adaptive>,
    /// Where the starting levels come from.
    pub start: Start,
    /// γ, the factor of the grad-div term. The default is 1.
    pub grad_div: f64,
    /// c, which adds c h |u| to γ in a cell of size h. Unlike γ it has no unit. The default is 0.
    pub local_grad_div: f64,
    /// The closure for ν_T in the paper's scheme, if any. The default is [`MixingLength::Sum`] with μ = 1.
    pub eddy_viscosity: Option<Arc<dyn EddyViscosity>>,
    /// Which members share a matrix.
    pub matrices: Matrices,
    /// The boundaries for [`Stepper::forces`](crate::Stepper::forces).
    pub forces: Vec<String>,
    /// Those for [`Stepper::torques`](crate::Stepper::torques), each with the point that its torque is taken about.
    pub torques: Vec<(String, Point)>,
    /// Replaces the built-in linear solvers. Its solutions are checked and refined like theirs.
    pub solver: Option<SolverFactory>,
    /// Whether to factor the matrix or to iterate. A given `solver` or `preconditioner` decides that instead.
    pub method: Method,
    /// Replaces the preconditioner of [`Method::Iterative`].
    pub preconditioner: Option<PreconditionerFactory>,
    /// The bytes that a process may use, which must be the same for a whole team. It guides the choice of a solver.
    pub memory: Option<usize>,
    /// The processes that share the members. The default is [`Alone`].
    pub team: Arc<dyn Team>,
}

impl Options {
    /// The paper's defaults, for a scheme and a time step. Its γ suits only speeds and lengths near 1.
    pub fn new(scheme: Scheme, step: f64) -> Self {
        Self {
            model: Model::default(),
            scheme,
            step,
            adaptive: None,
            start: Start::default(),
            grad_div: 1.0,
            local_grad_div: 0.0,
            eddy_viscosity: Some(Arc::new(MixingLength::Sum { mu: 1.0 })),
            matrices: Matrices::default(),
            forces: Vec::new(),
            torques: Vec::new(),
            solver: None,
            method: Method::DirectIfItFits,
            preconditioner: None,
            memory: None,
            team: Arc::new(Alone),
        }
    }

    /// The defaults for a model, with a grad-div factor that suits any units: c h |u|, and nothing else.
    pub fn with_model(model: Model, scheme: Scheme, step: f64) -> Self {
        Self {
            model,
            method: Method::Auto,
            grad_div: 0.0,
            local_grad_div: AUTOMATIC_GRAD_DIV,
            ..Self::new(scheme, step)
        }
    }

    pub(crate) fn is_steady(&self) -> bool {
        self.scheme == Scheme::Steady
    }

    /// The number of levels that come from the initial velocity.
    pub fn given_levels(&self) -> usize {
        if self.start == Start::Exact { self.scheme.order() } else { 1 }
    }

    /// The number of time levels that a stepper holds after this many steps.
    pub fn levels(&self, steps: usize) -> usize {
        crate::schedule::levels(self, steps)
    }

    /// The time after some steps of fixed length, rounded to 15 digits so that three steps of 0.1 give 0.3.
    pub fn time(&self, steps: usize) -> f64 {
        Self::multiple(if self.is_steady() { 0.0 } else { steps as f64 }, self.step)
    }

    /// The multiple of an interval, rounded in the same way.
    #[doc(hidden)]
    pub fn multiple(count: f64, interval: f64) -> f64 {
        format!("{:.14e}", count * interval).parse().unwrap_or(count * interval)
    }
}

/// What steps that choose themselves aim at.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Adaptive {
    /// Each step's error is a hundredth of this at most, as a share of the member's flow.
    pub tolerance: f64,
    /// The time that no step passes.
    pub end: f64,
    /// The most that the first step may be.
    pub first_step: Option<f64>,
}

impl Adaptive {
    /// With no bound on the first step.
    pub fn new(tolerance: f64, end: f64) -> Self {
        Self { tolerance, end, first_step: None }
    }
}

/// `docs/verification.md` has the flows on which it was chosen.
pub(crate) const AUTOMATIC_GRAD_DIV: f64 = 0.1;

/// The equations that the members obey.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The paper's scheme: one linear solve a step, with an eddy viscosity that couples the members.
    #[default]
    EnsembleEddyViscosity,
    /// Each member's own implicit step, with no closure. The shared matrix only preconditions it.
    NavierStokes,
}

/// How the shared matrix is inverted. An iterative solver that fails gives way to the direct one, if that fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The one that is predicted to be faster, of those that fit in [`Options::memory`].
    Auto,
    /// Sparse LU factors.
    Direct,
    /// The same, unless they do not fit in [`Options::memory`].
    DirectIfItFits,
    /// A block preconditioner, whose cost and memory grow only like the mesh.
    Iterative,
}

/// Where a multistep scheme gets the levels after the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// From lower-order steps that keep the scheme's order.
    #[default]
    Computed,
    /// From the initial velocity, evaluated at Δt and 2Δt.
    Exact,
}

/// Which members share a matrix. The eddy viscosity always comes from the whole ensemble.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matrices {
    /// As few groups as [`Scheme::viscosity_bound`] allows. [`Model::NavierStokes`] needs only one.
    #[default]
    Auto,
    /// All members, whatever their viscosities.
    One,
    /// None: the standard scheme.
    PerMember,
}
