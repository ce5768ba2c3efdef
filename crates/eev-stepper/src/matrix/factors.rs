//! Factors of a matrix that is close to each member's own, and serves for many steps.

use std::sync::Arc;

use eev_fem::implicit::{Convection, Departures, Diagonal, Equations, Jacobian, Typical};
use eev_fem::{Block, Subsystem, When};
use eev_iterative::Linearized;
use eev_solver::{CheckedSolver, SolverError, Structure};

use super::ageing::Ageing;
use super::openings::Openings;
use super::{Assembled, Coefficients, Scales, SharedMatrix, User};
use crate::engine::Engine;
use crate::ensemble::GroupShare;
use crate::panel::PANEL;
use crate::schedule::Stage;
use crate::setting::Setting;
use crate::{Phase, StepError};

/// Single precision serves while the grad-div term outweighs inertia and viscosity by less than this.
const MOST_SINGLE_STIFFNESS: f64 = 1e5;

/// Assembling a matrix costs about as much as this many solves.
const ASSEMBLY: f64 = 1.0;

/// The credit of the iterative solver's factors. It is above their cost, since age is seldom why it needs more solves.
const PREPARATION: f64 = 20.0;

/// The share of the largest shock capturing that a matrix has everywhere, if it serves while the fronts move on. It
/// saves about a tenth of the solves, and any share from 0.1 to 0.5 does.
const SMEARING: f64 = 0.25;

/// A matrix for some members alone.
pub(crate) struct OwnMatrix<'a> {
    /// σ
    pub mass: f64,
    pub members: &'a [usize],
    /// Their mean state, and its time derivative if it has any.
    pub state: Vec<f64>,
    pub rates: Vec<f64>,
    pub convection: Convection,
    /// Whether single precision gives way for good if it is too coarse for this matrix.
    pub doubts_precision: bool,
}

pub(crate) struct SharedFactors {
    setting: Arc<Setting>,
    pub matrix: SharedMatrix,
    pub scales: Scales,
    /// The coefficients of the factored matrix.
    pub typical: Typical,
    /// The flow's, for a viscosity of one.
    diagonal: Option<Diagonal>,
    openings: Option<Openings>,
    /// That of the current stage.
    time: f64,
    /// The matrix of the current group, with the time and the members that it is made for.
    shared: Coefficients,
    shared_for: (f64, Vec<usize>),
    /// Whether the solver holds its factors.
    is_factored: bool,
    must_check: bool,
    ageing: Ageing,
    /// What this process's members have needed in the current stage: solves, and steps of half the length.
    pub solves: usize,
    pub halved: usize,
    has_rescued: bool,
}

fn direct_solver(setting: &Setting, subsystem: &Subsystem, structure: Structure) -> CheckedSolver {
    let Setting { options, viscosity, .. } = setting;
    // The diagonal of the mass matrix is about h²/30 of that of the stiffness matrix.
    let softest = setting.smallest_cell().powi(2) / (30.0 * options.step) + viscosity.lowest_mean.value;
    let needs_double = match subsystem.has_flow {
        true => options.grad_div > MOST_SINGLE_STIFFNESS * softest,
        // In an eddy, a steady scalar is set by its diffusion, which may be a millionth of its convection.
        false => options.is_steady(),
    };
    let mut solver = CheckedSolver::for_preconditioning(structure);
    solver.skip(usize::from(needs_double));
    solver
}

impl SharedFactors {
    /// See [`SharedMatrix::new`] and [`User::blocks`].
    pub fn new(
        setting: &Arc<Setting>,
        subsystem: (Subsystem, Option<Engine>),
        earlier: Option<SharedMatrix>,
        blocks: fn(&Setting, Engine) -> usize,
    ) -> Result<Self, StepError> {
        let matrix =
            SharedMatrix::new(setting, subsystem, earlier, User { built_in: direct_solver, blocks })?;
        let space = &setting.space;
        let has_flow = matrix.subsystem.has_flow;
        let diagonal =
            || Diagonal::new(space, &matrix.integrator, &vec![1.0; space.quadrature_points().len()]);
        Ok(Self {
            setting: setting.clone(),
            diagonal: has_flow.then(diagonal),
            openings: has_flow.then(|| Openings::new(space)).flatten(),
            matrix,
            scales: Scales::default(),
            typical: Typical::default(),
            time: 0.0,
            shared: Coefficients::default(),
            shared_for: (0.0, Vec::new()),
            is_factored: false,
            must_check: false,
            ageing: Ageing::default(),
            solves: 0,
            halved: 0,
            has_rescued: false,
        })
    }

    /// Whether this stage needs new factors. All processes answer alike.
    pub fn is_due(&self, stage: &Stage) -> bool {
        self.setting.groups.len() > 1 || self.ageing.is_due() || self.shared.mass != stage.matrix_mass
    }

    /// Chooses the matrix for a group with this mean state.
    pub fn renew(&mut self, stage: &Stage, state: Vec<f64>, group: &GroupShare) {
        let points = self.setting.space.quadrature_points().len();
        let viscosity = match self.setting.viscosity_changes() {
            true => self.viscosity(&state, group.members()),
            false => group.viscosities(|viscosities| viscosities.middle_at(points)),
        };
        self.shared = Coefficients { mass: stage.matrix_mass, wind: state, viscosity };
        self.shared_for = (self.time, group.members().to_vec());
        self.is_factored = false;
    }

    fn viscosity(&self, state: &[f64], members: &[usize]) -> Vec<f64> {
        let Setting { space, physics, .. } = &*self.setting;
        match self.matrix.subsystem.has_flow {
            true => Typical::viscosity(space, physics, state, When { time: self.time, members }),
            false => vec![0.0; space.quadrature_points().len()],
        }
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
            self.ageing = Ageing::new(cost);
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
            let (time, members) = self.shared_for.clone();
            let departures = Departures {
                omits_shock_capturing: true,
                smearing: SMEARING,
                ..Departures::of_preconditioner(Convection::Newton)
            };
            let factored = self.factor(&shared, When { time, members: &members }, departures, Vec::new());
            self.shared = shared;
            factored?;
        }
        if std::mem::take(&mut self.must_check) {
            self.check()?;
        }
        Ok(())
    }

    /// Factors a matrix for some members alone, and tells whether it has an inverse.
    pub fn use_own(&mut self, own: OwnMatrix<'_>) -> Result<bool, StepError> {
        let OwnMatrix { mass, members, state, rates, convection, doubts_precision } = own;
        (self.is_factored, self.has_rescued) = (false, true);
        let coefficients = Coefficients { mass, viscosity: self.viscosity(&state, members), wind: state };
        let when = When { time: self.time, members };
        let departures = Departures::of_preconditioner;
        if self.setting.options.is_steady() && std::mem::take(&mut self.must_check) {
            self.factor(&coefficients, when, departures(Convection::Picard), rates)?;
            return Ok(self.check().map(|()| true)?);
        }
        let checks = doubts_precision && convection == Convection::Picard && self.matrix.fallbacks() == 0;
        let factored = self.factor(&coefficients, when, departures(convection), rates);
        match factored.and_then(|()| if checks { self.check() } else { Ok(()) }) {
            Err(SolverError::OutOfMemory) => Err(SolverError::OutOfMemory.into()),
            outcome => Ok(outcome.is_ok()),
        }
    }

    fn factor(
        &mut self,
        coefficients: &Coefficients,
        when: When<'_>,
        departures: Departures,
        rates: Vec<f64>,
    ) -> Result<(), SolverError> {
        let setting = self.setting.clone();
        let Setting { space, problem, options, physics, clock, .. } = &*setting;
        self.openings.iter_mut().for_each(Openings::forget_factors);
        self.matrix.kept_loads.iter_mut().for_each(Vec::clear);
        self.typical = Typical::default();
        let mut typical =
            Typical::new(space, (physics, &self.matrix.subsystem), &coefficients.wind, when, departures);
        typical.rates = rates;
        let jacobian = Jacobian {
            space,
            operator: coefficients.operator(options.grad_div),
            local_grad_div: options.local_grad_div,
            full_stress: !problem.viscosity.is_uniform(),
            departures,
            typical: &typical,
        };
        if self.matrix.engine == Engine::Direct || self.matrix.kept_loads.is_some() {
            self.matrix.assembled().system.assemble_jacobian(&jacobian);
        }
        if let Some((_, system)) = self.matrix.iterative.as_mut().and_then(|own| own.scalars.as_mut()) {
            system.assemble_jacobian(&jacobian);
        }
        self.scales = self.scales_of(&jacobian);
        let (rows, columns) = self.scales.factors();
        self.matrix.assembled.iter_mut().for_each(|own| own.system.scale(space, &rows, &columns));
        clock.charge(Phase::Matrix);

        match &mut self.matrix.iterative {
            Some(iterative) => {
                self.matrix.tally.factorizations += 1;
                let flow = if iterative.flow.is_some() { space.layout().flow_unknowns() } else { 0 };
                if let Some(own) = &mut iterative.flow {
                    own.prepare(&Linearized::new(jacobian, &rows[..flow], &columns[..flow]))?;
                }
                if let Some((factors, system)) = &mut iterative.scalars {
                    system.scale(space, &rows[flow..], &columns[flow..]);
                    factors.prepare(space, system.matrix(), &rows[flow..]);
                }
            }
            None => self.matrix.factor()?,
        }
        self.typical = typical;
        clock.charge(Phase::Factor);
        Ok(())
    }

    /// Those of the scalars come from their assembled rows.
    fn scales_of(&self, jacobian: &Jacobian<'_>) -> Scales {
        let Jacobian { space, operator, typical, .. } = jacobian;
        let of_flow = |diagonal: &Diagonal, viscosity: &[f64]| {
            Scales::of_flow(space, diagonal, operator.mass, viscosity.into(), operator.grad_div)
        };
        let mut scales = match &self.diagonal {
            None => Scales::default(),
            Some(_) if jacobian.full_stress => of_flow(
                &Diagonal::new(space, &self.matrix.integrator, operator.viscosity),
                operator.viscosity,
            ),
            Some(diagonal) => of_flow(diagonal, &operator.viscosity[..1]),
        };
        let iterative = self.matrix.iterative.as_ref().and_then(|own| own.scalars.as_ref()).map(|own| &own.1);
        let system = iterative.or(self.matrix.assembled.as_ref().map(|own| &own.system));
        for (scalar, system) in
            self.matrix.subsystem.scalars.clone().filter_map(|scalar| Some((scalar, system?)))
        {
            let values = &operator.wind[space.layout().scalar(scalar)];
            let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
            let damping = operator.mass + self.setting.viscosity.lowest.value / self.setting.width.powi(2);
            scales.driven += typical.buoyancy(scalar) * largest / damping * (values.len() as f64).sqrt();
            // The scalar's range counts as the speed that crosses the domain in a step, which balances the blocks.
            let size = [space.layout().range(scalar, operator.wind), largest]
                .into_iter()
                .find(|size| size.is_normal())
                .unwrap_or(1.0);
            let unit =
                if self.diagonal.is_some() { size / (operator.mass * self.setting.width) } else { size };
            scales.add_scalar(
                space,
                (scalar, unit),
                system.matrix(),
                space.layout().unknowns(system.subsystem()).start,
            );
        }
        scales
    }

    fn check(&mut self) -> Result<(), SolverError> {
        // A scalar's matrix has a time step in it, and so is regular.
        if self.matrix.engine == Engine::Direct && self.matrix.subsystem.has_flow {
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
    pub fn end_stage(&mut self, outcome: Result<(), StepError>) -> Result<(), StepError> {
        let team = self.setting.team();
        team.agree(outcome, StepError::Elsewhere)?;
        let mut counts = [self.solves, self.halved, self.has_rescued.into()].map(|count| count as f64);
        team.sum(&mut counts);
        self.is_factored &= !self.matrix.agree()?;

        let solves = counts[0] / self.setting.problem.members as f64;
        self.matrix.tally.solves += solves;
        self.matrix.tally.halved += counts[1] as usize;
        self.ageing.charge_iteration(solves);
        if counts[2] > 0.0 {
            self.ageing = Ageing::default();
        }
        self.setting.clock.charge(Phase::Exchange);
        Ok(())
    }

    /// Checkpoints hold these numbers, so their order must stay.
    pub fn save(&self) -> Vec<f64> {
        if self.setting.groups.len() > 1 || self.ageing.is_due() {
            return Vec::new();
        }
        self.shared.saved_after(&[self.ageing.credit, self.ageing.fresh])
    }

    /// The time of the coefficients that [`Self::save`] leaves out.
    pub fn shared_time(&self) -> f64 {
        self.shared_for.0
    }

    pub fn restore(&mut self, saved: &[f64], shared_time: f64) -> Result<(), StepError> {
        if !saved.is_empty() {
            let ([credit, fresh], shared) = Coefficients::load_after(&self.setting.space, saved)?;
            (self.ageing, self.shared) = (Ageing { credit, fresh }, shared);
            self.shared_for = (shared_time, (0..self.setting.problem.members).collect());
        }
        Ok(())
    }
}
