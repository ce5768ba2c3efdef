//! The matrix that a group of members shares, and the ways to use its factors.

mod exact;
mod preconditioner;
mod renewal;
mod reuse;
mod scales;

use eev_fem::{Block, Operator, Space, System};
use eev_solver::{CheckedSolver, SolverError, Structure, Work};
pub(crate) use exact::ExactSolver;
pub(crate) use preconditioner::{Linearization, Preconditioner};
pub(crate) use scales::{Scale, Scales};

use crate::StepError;
use crate::setting::Setting;

pub(crate) struct SharedMatrix {
    pub system: System,
    pub solver: CheckedSolver,
    pub work: Work,
    pub tally: Tally,
    /// The right-hand sides that the matrix has met, if somebody wants them.
    pub kept_loads: Option<Vec<Block>>,
}

/// What this process has done in the current step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub factorizations: usize,
    pub backward_error: f64,
    /// Over the whole ensemble: the mean number of solves, and the members whose step was halved.
    pub solves: f64,
    pub halved: usize,
}

impl SharedMatrix {
    /// Analyses the matrix for the user's solver, or else for those that `built_in` makes.
    fn new(setting: &Setting, built_in: impl FnOnce(Structure) -> CheckedSolver) -> Result<Self, StepError> {
        let Setting { space, options, .. } = setting;
        let (system, structure) = rayon::join(|| System::new(space, &options.forces), || structure(space));
        let system = system?;
        let mut solver = match &options.solver {
            Some(make) => CheckedSolver::new(structure, vec![make()]),
            None => built_in(structure),
        };
        let work = solver.analyse(system.matrix()).map_err(|error| explain(space, error))?;
        Ok(Self { system, solver, work, tally: Tally::default(), kept_loads: None })
    }

    fn factor(&mut self) -> Result<(), SolverError> {
        self.tally.factorizations += 1;
        self.solver.factor(self.system.matrix())
    }
}

/// What a matrix is made from, so that it can be made again.
#[derive(Clone, Default)]
pub(crate) struct Coefficients {
    /// σ
    pub mass: f64,
    /// Ū, at each unknown.
    pub wind: Vec<f64>,
    /// At each quadrature point.
    pub viscosity: Vec<f64>,
}

impl Coefficients {
    fn operator(&self, grad_div: f64) -> Operator<'_> {
        Operator { mass: self.mass, grad_div, wind: &self.wind, viscosity: &self.viscosity }
    }

    /// Checkpoints hold these numbers, so their order must stay.
    fn saved_after(&self, counters: &[f64]) -> Vec<f64> {
        [counters, &[self.mass], &self.wind, &self.viscosity].concat()
    }

    fn load_after<const N: usize>(space: &Space, saved: &[f64]) -> Result<([f64; N], Self), StepError> {
        match saved.split_first_chunk() {
            Some((&counters, &[mass, ref rest @ ..]))
                if rest.len() == space.unknowns() + space.quadrature_points().len() =>
            {
                let (wind, viscosity) = rest.split_at(space.unknowns());
                Ok((counters, Self { mass, wind: wind.into(), viscosity: viscosity.into() }))
            }
            _ => Err(StepError::Invalid("the saved state of the solver does not fit this mesh".into())),
        }
    }
}

/// Each cell couples its free unknowns.
fn structure(space: &Space) -> Structure {
    let (mesh, mut structure) = (space.mesh(), Structure::new(space.unknowns()));
    for cell in 0..mesh.cell_count() {
        let unknowns = mesh.cell_nodes(cell).iter().flat_map(|&node| space.node_unknowns(node as usize));
        structure.add_clique(unknowns.filter(|&unknown| !space.is_fixed(unknown)), mesh.centre(cell));
    }
    let pressures = (0..mesh.points().len()).filter_map(|node| space.pressure_unknown(node));
    pressures
        .filter(|&unknown| !space.is_fixed(unknown))
        .for_each(|unknown| structure.mark_multiplier(unknown));
    structure
}

/// Turns the unknown of a singular system into a place.
pub(crate) fn explain(space: &Space, error: SolverError) -> StepError {
    let SolverError::Singular { unknown } = error else { return error.into() };
    let points = space.mesh().points();
    let node = unknown
        .and_then(|unknown| (0..points.len()).find(|&node| space.node_unknowns(node).contains(&unknown)));
    StepError::Singular { at: node.map(|node| space.mesh().place(points[node])) }
}
