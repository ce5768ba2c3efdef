use std::sync::LazyLock;

use eev_fem::{Block, Matrix, Norms, Space};
use eev_solver::SolverError;

use crate::control::Control;
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::matrix::explain;
use crate::panel::Panel;
use crate::runaway::Runaway;
use crate::schedule::{Stage, stages};
use crate::{Group, Options, Phase, Plan, Problem, StepError, Timings, start};

/// An ensemble on its way through time.
///
/// In a [`Team`](crate::Team), every process makes the same calls; those that return a value for each
/// member return it for the whole ensemble.
pub struct Stepper {
    pub(crate) plan: Plan,
    pub(crate) ensemble: Ensemble,
    /// The newest level with its pressures and forces, where it has none of its own.
    pub(crate) completed: Option<Ensemble>,
    timings: Timings,
    pub(crate) norms: Vec<Norms>,
    steps: usize,
    /// Present if the steps choose themselves.
    control: Option<Control>,
    /// The attempts of the last step that missed the tolerance.
    rejected: usize,
    runaway: Runaway,
    failed: bool,
    is_intact: bool,
}

/// How far a stepper has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps taken.
    pub steps: usize,
    /// The linear solvers given up.
    pub fallbacks: usize,
    /// How many iterative solvers are left before the direct one. It is 0 once that is in use.
    pub iterative: usize,
}

impl Plan {
    /// Interpolates the initial velocities.
    pub fn start(self) -> Result<Stepper, StepError> {
        let mut stepper = Stepper::without_levels(self, 0);
        stepper.ensemble.interpolate_level(0.0)?;
        stepper.measure()?;
        Ok(stepper)
    }

    /// Goes on from a saved state, with the same results as if there had been no break.
    ///
    /// `read(level, member, values)` fills in one member's unknowns, as [`Stepper::member_state`] gave them.
    /// `solver_state` comes from [`Stepper::solver_state`]. With fixed steps it may be empty, and
    /// results then agree to rounding only.
    pub fn resume<E: From<StepError>>(
        mut self,
        progress: Progress,
        solver_state: &[f64],
        read: impl FnMut(usize, usize, &mut [f64]) -> Result<(), E>,
    ) -> Result<Stepper, E> {
        let switched = self.model.matrix_mut().switch_to(Engine::from_number(progress.iterative));
        if self.setting.team().agree(switched, StepError::Elsewhere)? {
            let fits = self.options().memory.is_none_or(|limit| self.memory() <= limit);
            let message =
                "the checkpoint was written with a solver that does not fit in this machine's memory";
            self.setting
                .team()
                .agree(fits.then_some(()).ok_or(StepError::Invalid(message.into())), StepError::Elsewhere)?;
        }
        self.model.matrix_mut().has_given_up_iterating = false;
        self.model.matrix_mut().skip(progress.fallbacks);
        let mut stepper = Stepper::without_levels(self, progress.steps);
        let levels = stepper.levels();
        let rest = stepper
            .control
            .as_mut()
            .map_or(Ok(solver_state), |control| control.restore(solver_state, levels))?;
        stepper.plan.model.restore(rest)?;
        let outcome = stepper.ensemble.read_levels(stepper.levels(), read);
        stepper.plan.setting.team().agree(outcome, E::from(StepError::Elsewhere))?;
        stepper.measure()?;
        Ok(stepper)
    }
}

impl Stepper {
    /// Plans and starts an ensemble.
    pub fn new(space: Space, problem: Problem, options: Options) -> Result<Self, StepError> {
        Plan::new(space, problem, options)?.start()
    }

    fn without_levels(plan: Plan, steps: usize) -> Self {
        let (ensemble, runaway) = (Ensemble::new(&plan.setting), Runaway::new(&plan.setting));
        let (timings, norms) = (Timings::new(), Vec::new());
        let control = plan.options().adaptive.map(|adaptive| Control::new(&plan.setting, adaptive));
        Self {
            plan,
            ensemble,
            completed: None,
            timings,
            norms,
            steps,
            control,
            rejected: 0,
            runaway,
            failed: false,
            is_intact: true,
        }
    }

    /// Takes one step. After an error no further step is possible, and [`Self::is_intact`] tells what is left.
    pub fn step(&mut self) -> Result<(), StepError> {
        self.step_toward(f64::INFINITY)
    }

    /// The same, but a step that chooses itself does not pass `limit`, and the last one before it lands there.
    pub fn step_toward(&mut self, limit: f64) -> Result<(), StepError> {
        let limit = self.plan.options().adaptive.map(|adaptive| limit.min(adaptive.end));
        if limit.is_some_and(|limit| limit <= self.time()) {
            return Err(StepError::Invalid("the step has reached its limit already".into()));
        }
        if std::mem::replace(&mut self.failed, true) {
            return Err(StepError::Invalid("an earlier step failed".into()));
        }
        (self.is_intact, self.completed) = (false, None);
        self.plan.setting.clock.restart();
        self.plan.model.matrix_mut().tally = Default::default();
        let options = self.plan.options();
        if let Some(limit) = limit {
            self.advance_within_tolerance(limit)?;
        } else if self.steps + 1 < options.given_levels() {
            self.ensemble.interpolate_level(options.time(self.steps + 1))?;
        } else {
            stages(options, self.steps).iter().try_for_each(|stage| self.advance(stage))?;
        }
        self.steps += 1;
        self.measure()?;
        (self.failed, self.is_intact) = (false, true);
        Ok(())
    }

    /// Finds the pressures and forces of a level that comes from the initial velocity, and shows them until the
    /// next step. It costs about as much as a step, and has no effect on later ones.
    pub fn complete_level(&mut self) -> Result<(), StepError> {
        let setting = self.plan.setting.clone();
        if self.completed.is_some()
            || self.steps >= setting.options.given_levels()
            || setting.options.is_steady()
        {
            return Ok(());
        }
        let length = self.control.as_ref().map_or(f64::MAX, |control| control.length() / 3.0);
        let length = length.min(start::SHARE * setting.options.step);
        let (mut copy, is_iterative) =
            (self.ensemble.newest(), self.plan.model.matrix().engine != Engine::Direct);
        for stage in start::stages(&setting, self.time(), length, is_iterative) {
            self.plan.model.advance(&stage, &mut copy).map_err(|error| match error {
                StepError::Solver(error) => explain(&setting.space, error),
                other => other,
            })?;
        }
        copy.take_velocities(&self.ensemble);
        self.completed = Some(copy);
        self.plan.model.restore(&[])
    }

    /// Gives up the members' levels.
    #[doc(hidden)]
    pub fn into_plan(self) -> Plan {
        self.plan
    }

    /// Takes some steps, and shows the stepper to `observer` after each.
    pub fn run(&mut self, steps: usize, mut observer: impl FnMut(&Self)) -> Result<(), StepError> {
        (0..steps).try_for_each(|_| self.step().map(|()| observer(self)))
    }

    fn advance_within_tolerance(&mut self, limit: f64) -> Result<(), StepError> {
        let (setting, pushes) = (self.plan.setting.clone(), self.ensemble.pushes());
        self.rejected = 0;
        while let Some(stage) = self.control.as_mut().map(|control| control.propose(limit)) {
            self.advance(&stage)?;
            if self
                .control
                .as_mut()
                .map_or(Ok(true), |control| control.judge(&setting, &stage, &self.ensemble))?
            {
                break;
            }
            self.ensemble.take_back(pushes, false);
            self.rejected += 1;
        }
        self.ensemble.keep(setting.options.levels(self.steps + 1));
        Ok(())
    }

    /// A matrix that was regular in the first step fails later only because the flow has blown up.
    fn advance(&mut self, stage: &Stage) -> Result<(), StepError> {
        let pushes = self.ensemble.pushes();
        let Err(error) = self.plan.model.advance(stage, &mut self.ensemble) else { return Ok(()) };
        // After the first step, each is one stage, and drops only a level that the scheme does not read.
        if !self.plan.options().regime().solves_exactly() && self.steps > 0 {
            self.ensemble.take_back(pushes, stage.replaces.is_some());
            self.is_intact = true;
        }
        let StepError::Solver(error) = error else { return Err(error) };
        let members = self.plan.member_blocks().flatten();
        let strongest = members.max_by(|&&a, &&b| self.norms[a].energy.total_cmp(&self.norms[b].energy));
        Err(match (strongest, &error) {
            (
                Some(&member),
                SolverError::Singular { .. } | SolverError::Inaccurate { .. } | SolverError::NotFinite { .. },
            ) if self.steps >= self.plan.options().given_levels() => self.diverged(
                member,
                stage.time,
                format!("its energy had reached {:.1e}, and {error}", self.norms[member].energy),
            ),
            _ => explain(self.space(), error),
        })
    }

    fn measure(&mut self) -> Result<(), StepError> {
        let measure = |panel: &Panel| {
            self.space()
                .norms(&panel.levels()[0])
                .into_iter()
                .flat_map(|norms| [norms.energy, norms.divergence])
                .collect()
        };
        let norms = |values: &[f64]| {
            let mut norms = Norms::default();
            (norms.energy, norms.divergence) = (values[0], values[1]);
            norms
        };
        self.norms = self.ensemble.collect(2, measure).chunks_exact(2).map(norms).collect();
        self.plan.setting.clock.charge(Phase::Measure);
        self.timings = self.plan.setting.clock.timings().clone();
        match self.runaway.find(&self.plan.setting, &self.norms, self.steps) {
            Some(_) if self.plan.options().team.rank() > 0 => Err(StepError::Elsewhere),
            Some(member) => Err(self.diverged(
                member,
                self.time(),
                format!(
                    "its energy is {:.1e}, far more than its data can give it",
                    self.norms[member].energy
                ),
            )),
            None => Ok(()),
        }
    }

    fn diverged(&self, member: usize, time: f64, cause: String) -> StepError {
        StepError::Diverged { member, time, cause, remedy: self.plan.model.remedy() }
    }

    /// Whether the levels are those of the last step that succeeded. [`Model::NavierStokes`](crate::Model::NavierStokes) keeps them so
    /// through a failure.
    pub fn is_intact(&self) -> bool {
        self.is_intact
    }

    /// For the end of a run, since it spoils the factors: how far γ has moved the strongest member's
    /// velocity, as a share of it.
    #[doc(hidden)]
    pub fn grad_div_effect(&mut self) -> Option<f64> {
        let members = 0..self.norms.len();
        let member = members.max_by(|&a, &b| self.norms[a].energy.total_cmp(&self.norms[b].energy))?;
        let (flow, time) = (self.member_state(0, member), self.time());
        self.failed = true;
        crate::grad_div::effect(&self.plan.setting, self.plan.model.matrix_mut(), (member, &flow), time)
    }

    /// The plan that the stepper follows.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The finite element space.
    pub fn space(&self) -> &Space {
        self.plan.space()
    }

    /// The groups of the whole ensemble.
    pub fn groups(&self) -> &[Group] {
        self.plan.groups()
    }

    /// The time of the newest level.
    pub fn time(&self) -> f64 {
        self.control.as_ref().map_or_else(|| self.plan.options().time(self.steps), Control::time)
    }

    /// How many of the newest steps a polynomial in time may pass through. With fixed steps, those that the
    /// scheme's order needs.
    #[doc(hidden)]
    pub fn smooth_levels(&self) -> usize {
        self.control.as_ref().map_or(self.plan.options().scheme.order() + 1, Control::smooth_levels)
    }

    /// How far the stepper has come.
    pub fn progress(&self) -> Progress {
        let matrix = self.plan.model.matrix();
        Progress { steps: self.steps, fallbacks: matrix.fallbacks(), iterative: matrix.engine as usize }
    }

    /// What decides the length of later steps, and whether they reuse earlier factors. The first process has it.
    pub fn solver_state(&self) -> Vec<f64> {
        [self.control.as_ref().map_or(Vec::new(), Control::save), self.plan.model.save()].concat()
    }

    /// The number of time levels held.
    pub fn levels(&self) -> usize {
        self.plan.options().levels(self.steps)
    }

    /// The times of the last step's phases.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }

    /// The largest backward error of this process's solves in the last step. For [`Model::NavierStokes`](crate::Model::NavierStokes) it is
    /// the last residual that was measured, as a share of the flow.
    pub fn backward_error(&self) -> f64 {
        self.plan.model.matrix().tally.backward_error
    }

    /// The number of matrices that this process factored in the last step. It is 0 if old factors served.
    pub fn factorizations(&self) -> usize {
        self.plan.model.matrix().tally.factorizations
    }

    /// How often the last step applied the factors, as a mean over all members.
    pub fn solves(&self) -> f64 {
        self.plan.model.matrix().tally.solves
    }

    /// The number of members that converged in the last step only after it was cut into shorter ones.
    pub fn halved_steps(&self) -> usize {
        self.plan.model.matrix().tally.halved
    }

    /// How often the last step missed its tolerance, and was taken again with another length.
    pub fn rejected_steps(&self) -> usize {
        self.rejected
    }

    /// The name of the linear solver in use.
    pub fn solver_name(&self) -> &str {
        self.plan.model.matrix().solver_name()
    }

    /// From now on, keeps the right-hand sides for [`Self::last_system`].
    pub fn keep_systems(&mut self) {
        self.plan.model.matrix_mut().kept_loads.get_or_insert_default();
    }

    /// The matrix that this process factored last, and the blocks of right-hand sides kept for it.
    pub fn last_system(&self) -> (&Matrix, &[Block]) {
        let matrix = self.plan.model.matrix();
        static EMPTY: LazyLock<Matrix> = LazyLock::new(|| Matrix::zero((0, 0)));
        (matrix.entries().unwrap_or(&EMPTY), matrix.kept_loads.as_deref().unwrap_or_default())
    }
}
