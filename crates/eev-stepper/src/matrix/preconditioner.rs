//! Factors of a matrix that is close to each member's own, and serves for many steps.

use std::sync::Arc;

use eev_fem::Block;
use eev_fem::implicit::{Coupling, Diagonal, Equations, Jacobian};
use eev_iterative::Linearized;
use eev_solver::{CheckedSolver, SolverError};

use super::openings::Openings;
use super::renewal::Renewal;
use super::{Assembled, Coefficients, Engine, Scales, SharedMatrix};
use crate::ensemble::Part;
use crate::panel::PANEL;
use crate::schedule::Stage;
use crate::setting::Setting;
use crate::viscosity::Survey;
use crate::{Phase, StepError};

/// Single precision serves while the grad-div term outweighs inertia and viscosity by less than this.
const MOST_SINGLE_STIFFNESS: f64 = 1e5;

/// Assembling a matrix costs about as much as this many solves.
const ASSEMBLY: f64 = 1.0;

/// The credit of the iterative solver's factors. It is above their cost, since age is seldom why it needs more solves.
const PREPARATION: f64 = 20.0;

/// Picard's matrix holds b(Ū, u, v), and Newton's also b(u, Ū, v).
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Linearization {
    Picard,
    Newton,
}

pub(crate) struct Preconditioner {
    setting: Arc<Setting>,
    pub matrix: SharedMatrix,
    pub scales: Scales,
    /// For a viscosity of one.
    diagonal: Diagonal,
    openings: Option<Openings>,
    /// That of the current stage.
    time: f64,
    /// The matrix of the current group.
    shared: Coefficients,
    /// Whether the solver holds its factors.
    is_factored: bool,
    must_check: bool,
    renewal: Renewal,
    /// What this process's members have needed in the current stage: solves, and steps of half the length.
    pub solves: usize,
    pub halved: usize,
    has_rescued: bool,
}

impl Preconditioner {
    pub fn new(setting: &Arc<Setting>, earlier: Option<SharedMatrix>) -> Result<Self, StepError> {
        let matrix = SharedMatrix::new(setting, earlier, |setting, structure| {
            let Setting { options, viscosity, .. } = setting;
            // The diagonal of the mass matrix is about h²/30 of that of the stiffness matrix.
            let softest =
                setting.smallest_cell().powi(2) / (30.0 * options.step) + viscosity.lowest_mean.value;
            let mut solver = CheckedSolver::for_preconditioning(structure);
            solver.skip(usize::from(options.grad_div > MOST_SINGLE_STIFFNESS * softest));
            solver
        })?;
        let space = &setting.space;
        let diagonal = Diagonal::new(space, &matrix.outline, &vec![1.0; space.quadrature_points().len()]);
        let (scales, shared, renewal) = Default::default();
        let ([is_factored, must_check, has_rescued], [solves, halved]) = Default::default();
        Ok(Self {
            setting: setting.clone(),
            openings: Openings::new(space),
            time: 0.0,
            matrix,
            scales,
            diagonal,
            shared,
            is_factored,
            must_check,
            renewal,
            solves,
            halved,
            has_rescued,
        })
    }

    pub fn is_pressure(&self) -> &[bool] {
        &self.diagonal.is_pressure
    }

    /// Whether this stage needs new factors. All processes answer alike.
    pub fn is_due(&self, stage: &Stage) -> bool {
        self.setting.groups.len() > 1 || self.renewal.is_due() || self.shared.mass != stage.matrix_mass
    }

    /// Chooses the matrix for a group with this mean flow.
    pub fn renew(&mut self, stage: &Stage, wind: Vec<f64>, group: &Part) {
        self.shared = match self.setting.viscosity_changes() {
            true => self.coefficients_for(stage.matrix_mass, wind, group.members()),
            false => group.viscosities(|viscosities| self.coefficients(stage.matrix_mass, wind, viscosities)),
        };
        self.is_factored = false;
    }

    fn coefficients_for(&self, mass: f64, wind: Vec<f64>, members: &[usize]) -> Coefficients {
        let viscosities = self.setting.survey_in(members, self.time, &wind);
        self.coefficients(mass, wind, &viscosities)
    }

    fn coefficients(&self, mass: f64, wind: Vec<f64>, viscosities: &Survey) -> Coefficients {
        let viscosity = viscosities.middle_at(self.setting.space.quadrature_points().len());
        Coefficients { mass, wind, viscosity }
    }

    /// Begins a stage.
    pub fn begin(&mut self, stage: &Stage) {
        (self.solves, self.halved, self.has_rescued) = (0, 0, false);
        (self.must_check, self.time) = (stage.checks_matrix, stage.time);
        self.matrix.kept_loads.iter_mut().for_each(Vec::clear);
        if self.is_due(stage) {
            // A process with no members must come to the same decisions as the others.
            self.shared.mass = stage.matrix_mass;
            let direct = self.matrix.entries().filter(|_| self.matrix.engine == Engine::Direct);
            let cost =
                direct.map_or(PREPARATION, |entries| ASSEMBLY + self.matrix.work.in_solves(entries, PANEL));
            self.renewal = Renewal::new(cost);
        }
    }

    /// Begins a steady flow, which has only matrices of its own. The first of them is checked.
    pub fn begin_steady(&mut self) {
        self.must_check = self.matrix.tally.factorizations == 0;
    }

    /// Factors the current group's matrix, unless the solver holds its factors.
    pub fn use_shared(&mut self) -> Result<(), StepError> {
        // The iterative solver keeps no entries, unless somebody wants them.
        let lacks_entries = self.matrix.kept_loads.is_some() && self.matrix.assembled.is_none();
        if !std::mem::replace(&mut self.is_factored, true) || lacks_entries {
            let shared = std::mem::take(&mut self.shared);
            let factored = self.factor(&shared, Linearization::Newton);
            self.shared = shared;
            factored?;
        }
        if std::mem::take(&mut self.must_check) {
            self.check()?;
        }
        Ok(())
    }

    /// Factors a matrix for some members alone, and tells whether it has an inverse.
    ///
    /// With `doubts_precision`, single precision gives way for good if it is too coarse for this matrix.
    pub fn use_own(
        &mut self,
        mass: f64,
        members: &[usize],
        wind: Vec<f64>,
        linearization: Linearization,
        doubts_precision: bool,
    ) -> Result<bool, StepError> {
        (self.is_factored, self.has_rescued) = (false, true);
        let coefficients = self.coefficients_for(mass, wind, members);
        if self.setting.options.is_steady() && std::mem::take(&mut self.must_check) {
            self.factor(&coefficients, Linearization::Picard)?;
            return Ok(self.check().map(|()| true)?);
        }
        let check =
            doubts_precision && linearization == Linearization::Picard && self.matrix.fallbacks() == 0;
        match self
            .factor(&coefficients, linearization)
            .and_then(|()| if check { self.check() } else { Ok(()) })
        {
            Err(SolverError::OutOfMemory) => Err(SolverError::OutOfMemory.into()),
            outcome => Ok(outcome.is_ok()),
        }
    }

    fn factor(
        &mut self,
        coefficients: &Coefficients,
        linearization: Linearization,
    ) -> Result<(), SolverError> {
        let Setting { space, problem, options, clock, .. } = &*self.setting;
        let full_stress = !problem.viscosity.is_uniform();
        let Coefficients { mass, viscosity, .. } = coefficients;
        self.openings.iter_mut().for_each(Openings::forget_factors);
        self.matrix.kept_loads.iter_mut().for_each(Vec::clear);
        self.scales = match full_stress {
            true => Scales::new(
                &Diagonal::new(space, &self.matrix.outline, viscosity),
                *mass,
                viscosity.clone(),
                options.grad_div,
            ),
            false => Scales::new(&self.diagonal, *mass, vec![viscosity[0]], options.grad_div),
        };
        let newton = linearization == Linearization::Newton;
        let coupling = Coupling { local_grad_div: options.local_grad_div, full_stress, newton };
        let (operator, (rows, columns)) = (coefficients.operator(options.grad_div), self.scales.factors());
        let flow = Linearized::new(Jacobian { space, operator, coupling }, &rows, &columns);
        if self.matrix.engine == Engine::Direct || self.matrix.kept_loads.is_some() {
            flow.assemble(&mut self.matrix.assembled().system);
        }
        clock.charge(Phase::Matrix);
        match &mut self.matrix.iterative {
            Some(iterative) => {
                self.matrix.tally.factorizations += 1;
                iterative.prepare(&flow)?;
            }
            None => self.matrix.factor()?,
        }
        clock.charge(Phase::Factor);
        Ok(())
    }

    fn check(&mut self) -> Result<(), SolverError> {
        if self.matrix.engine == Engine::Direct {
            let Assembled { system, solver } = self.matrix.assembled();
            solver.ensure_regular(system.matrix())?;
        }
        self.setting.clock.charge(Phase::Factor);
        Ok(())
    }

    /// Goes on with a safer engine, up to `safest`, and tells whether there is one.
    pub fn fall_back(&mut self, safest: Engine) -> Result<bool, StepError> {
        let is_new = self.matrix.fall_back(safest)?;
        if is_new {
            (self.is_factored, self.must_check, self.has_rescued) = (false, true, true);
        }
        Ok(is_new)
    }

    /// Applies the factors to a scaled residual of these equations, which it may spoil.
    pub fn apply(
        &mut self,
        equations: &Equations,
        residual: &mut Block,
        update: &mut Block,
    ) -> Result<(), SolverError> {
        let (space, Some(openings)) = (&*self.setting.space, &mut self.openings) else {
            return self.matrix.precondition(residual, update);
        };
        let resistance = |opening: usize, column: usize| equations.resistance(space, opening, column);
        openings.apply((space, &mut self.matrix, &self.scales), resistance, residual, update)
    }

    /// Ends a stage on all processes, which agree on its outcome and on keeping the factors.
    pub fn settle(&mut self, outcome: Result<(), StepError>) -> Result<(), StepError> {
        let team = self.setting.team();
        team.agree(outcome, StepError::Elsewhere)?;
        let mut counts = [self.solves, self.halved, self.has_rescued.into()].map(|count| count as f64);
        team.sum(&mut counts);
        self.is_factored &= !self.matrix.agree()?;

        let solves = counts[0] / self.setting.problem.members as f64;
        self.matrix.tally.solves += solves;
        self.matrix.tally.halved += counts[1] as usize;
        self.renewal.note(solves);
        if counts[2] > 0.0 {
            self.renewal = Renewal::default();
        }
        self.setting.clock.charge(Phase::Exchange);
        Ok(())
    }

    pub fn save(&self) -> Vec<f64> {
        if self.setting.groups.len() > 1 || self.renewal.is_due() {
            return Vec::new();
        }
        self.shared.saved_after(&[self.renewal.credit, self.renewal.fewest])
    }

    pub fn restore(&mut self, saved: &[f64]) -> Result<(), StepError> {
        if !saved.is_empty() {
            let ([credit, fewest], shared) = Coefficients::load_after(&self.setting.space, saved)?;
            (self.renewal, self.shared) = (Renewal { credit, fewest }, shared);
        }
        Ok(())
    }
}
