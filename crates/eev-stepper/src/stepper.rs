use eev_fem::{Block, Matrix, Norms, Sample, Space};
use eev_mesh::{Location, Point};

use crate::advance::{Stage, Workspace};
use crate::ensemble::Panel;
use crate::reuse::Reuse;
use crate::{Group, Options, Phase, Plan, Problem, StepError, Timings};

/// An ensemble on its way through time.
///
/// In a [`Team`](crate::Team), every process makes the same calls; those that return a value for each
/// member return it for the whole ensemble.
pub struct Stepper {
    pub(crate) plan: Plan,
    pub(crate) panels: Vec<Panel>,
    pub(crate) workspace: Workspace,
    pub(crate) timings: Timings,
    pub(crate) norms: Vec<Norms>,
    pub(crate) steps: usize,
    diverged_energy: f64,
    failed: bool,
}

/// How far a stepper has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps taken.
    pub steps: usize,
    /// The linear solvers given up.
    pub fallbacks: usize,
}

/// No flow has this root-mean-square speed, in any units that people use.
const DIVERGED_SPEED: f64 = 1e12;

impl Plan {
    /// Interpolates the initial velocities.
    pub fn start(self) -> Result<Stepper, StepError> {
        let mut stepper = Stepper::without_levels(self, 0);
        stepper.interpolate_level(0.0)?;
        stepper.measure()?;
        Ok(stepper)
    }

    /// Goes on from a saved state, with the same results as if there had been no break.
    ///
    /// `read(level, member, values)` fills in one member's unknowns, as [`Stepper::member_state`] gave them.
    /// `solver_state` comes from [`Stepper::solver_state`]. If it is empty, results agree to rounding only.
    pub fn resume<E: From<StepError>>(
        mut self,
        progress: Progress,
        solver_state: &[f64],
        mut read: impl FnMut(usize, usize, &mut [f64]) -> Result<(), E>,
    ) -> Result<Stepper, E> {
        self.solver.skip(progress.fallbacks);
        let mut stepper = Stepper::without_levels(self, progress.steps);
        stepper.workspace.reuse = Reuse::load(stepper.space(), solver_state)?;
        let (levels, mut values) = (stepper.levels(), vec![0.0; stepper.space().unknowns()]);
        let outcome = stepper.panels.iter_mut().try_for_each(|panel| {
            (0..levels).rev().try_for_each(|level| {
                let mut block = Block::zeros(values.len(), panel.members.len());
                for (column, &member) in panel.members.iter().enumerate() {
                    read(level, member, &mut values)?;
                    values.iter().enumerate().for_each(|(row, &value)| block.row_mut(row)[column] = value);
                }
                panel.push(block, None);
                Ok(())
            })
        });
        stepper.plan.options.team.agree(outcome, E::from(StepError::Elsewhere))?;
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
        let (panels, workspace) = (plan.member_blocks().map(Panel::new).collect(), Workspace::new(&plan));
        let measure: f64 =
            (0..plan.space.quadrature_points().len()).map(|point| plan.space.weight(point)).sum();
        let diverged_energy = measure * DIVERGED_SPEED.powi(2) / 2.0;
        Self {
            plan,
            panels,
            workspace,
            diverged_energy,
            timings: Timings::new(),
            norms: Vec::new(),
            steps,
            failed: false,
        }
    }

    /// Takes one step. After an error the state is incomplete, and no further step is possible.
    pub fn step(&mut self) -> Result<(), StepError> {
        if std::mem::replace(&mut self.failed, true) {
            return Err(StepError::Invalid("an earlier step failed".into()));
        }
        (self.timings, self.workspace.factorizations) = (Timings::new(), 0);
        let Options { scheme, step, .. } = self.plan.options;
        let (time, levels) = (self.plan.options.time(self.steps + 1), self.levels());
        if levels < self.plan.options.given_levels() {
            self.interpolate_level(time)?;
        } else if scheme.order() == 3 && levels == 1 {
            self.doubling_start(time)?;
        } else {
            self.advance(Stage {
                order: levels,
                replaces: (levels == scheme.order()).then_some(levels - 1),
                step,
                time,
            })?;
        }
        self.steps += 1;
        self.measure()?;
        self.failed = false;
        Ok(())
    }

    /// Takes some steps, and shows the stepper to `observer` after each.
    pub fn run(&mut self, steps: usize, mut observer: impl FnMut(&Self)) -> Result<(), StepError> {
        (0..steps).try_for_each(|_| self.step().map(|()| observer(self)))
    }

    /// BDF3 needs a first level with an error of Δt³, like one step of BDF2. So BDF1 takes a tiny step, and
    /// BDF2, from the initial level and the newest, doubles the time until it is Δt. The model keeps its Δt.
    ///
    /// Richardson extrapolation of BDF1 is cheaper, but falls to order 2.5 when boundary data depend on time.
    fn doubling_start(&mut self, end: f64) -> Result<(), StepError> {
        /// BDF1 leaves 2e-5 of the error of a whole step, which only shows where Δt³ is below rounding.
        const DOUBLINGS: i32 = 10;
        let time = |doublings: i32| end * 2f64.powi(doublings - DOUBLINGS);
        self.advance(Stage { order: 1, replaces: None, step: time(0), time: time(0) })?;
        (0..DOUBLINGS).try_for_each(|done| {
            self.advance(Stage { order: 2, replaces: Some(0), step: time(done), time: time(done + 1) })
        })
    }

    fn interpolate_level(&mut self, time: f64) -> Result<(), StepError> {
        let Plan { space, problem, options, .. } = &self.plan;
        let outcome = self.panels.iter_mut().try_for_each(|panel| {
            let level = match &problem.initial {
                Some(velocity) => space.interpolate(&**velocity, time, &panel.members)?,
                None => Block::zeros(space.unknowns(), panel.members.len()),
            };
            panel.push(level, None);
            Ok(())
        });
        options.team.agree(outcome, StepError::Elsewhere)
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
        self.norms = self.collect(2, measure).chunks_exact(2).map(norms).collect();
        self.timings.charge(Phase::Measure);
        match self.norms.iter().position(|norms| !(0.0..self.diverged_energy).contains(&norms.energy)) {
            Some(_) if self.plan.options.team.rank() > 0 => Err(StepError::Elsewhere),
            Some(member) => Err(self.diverged(
                member,
                self.time(),
                format!("its energy is {:.1e}", self.norms[member].energy),
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn diverged(&self, member: usize, time: f64, cause: String) -> StepError {
        let Options { scheme, eddy_viscosity, .. } = &self.plan.options;
        let remedy = if self.groups().iter().any(|group| group.spread >= scheme.viscosity_bound()) {
            "the viscosities lie too far apart for one matrix: use `matrices: Auto`"
        } else if eddy_viscosity.is_none() {
            "turn the eddy viscosity on (mu: 1), or use a smaller time step"
        } else {
            "use a smaller time step, a larger mu or grad_div, or a finer mesh"
        };
        StepError::Diverged { member, time, cause, remedy }
    }

    /// `each` values for every member, in the members' order, from those of each panel.
    fn collect(&self, each: usize, of_panel: impl Fn(&Panel) -> Vec<f64>) -> Vec<f64> {
        let mut all = vec![0.0; each * self.plan.problem.members];
        for panel in self.panels.iter().filter(|_| each > 0) {
            for (&member, values) in panel.members.iter().zip(of_panel(panel).chunks_exact(each)) {
                all[member * each..][..each].copy_from_slice(values);
            }
        }
        self.plan.options.team.sum(&mut all);
        all
    }

    /// The plan that the stepper follows.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The finite element space.
    pub fn space(&self) -> &Space {
        &self.plan.space
    }

    /// The groups of the whole ensemble.
    pub fn groups(&self) -> &[Group] {
        &self.plan.groups
    }

    /// The time of the newest level.
    pub fn time(&self) -> f64 {
        self.plan.options.time(self.steps)
    }

    /// How far the stepper has come.
    pub fn progress(&self) -> Progress {
        Progress { steps: self.steps, fallbacks: self.plan.solver.fallbacks() }
    }

    /// What decides whether later steps reuse the factors of an earlier one. The first process has it.
    pub fn solver_state(&self) -> Vec<f64> {
        self.workspace.reuse.save()
    }

    /// The number of time levels held.
    pub fn levels(&self) -> usize {
        self.plan.options.levels(self.steps)
    }

    /// The newest level of this process's members: their numbers, and a column for each.
    ///
    /// A level that comes from the initial velocity has no pressure, and holds zero for it.
    pub fn states(&self) -> impl Iterator<Item = (&[usize], &Block)> {
        self.panels.iter().map(|panel| (&panel.members[..], &panel.levels()[0]))
    }

    /// One member's unknowns. Level 0 is the newest.
    pub fn member_state(&self, level: usize, member: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.space().unknowns()];
        for panel in &self.panels {
            if let Ok(column) = panel.members.binary_search(&member) {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(row, value)| *value = panel.levels()[level].row(row)[column]);
            }
        }
        self.plan.options.team.sum(&mut values);
        values
    }

    /// Every member's energy and divergence.
    pub fn norms(&self) -> &[Norms] {
        &self.norms
    }

    /// Every member's velocity and pressure at a location.
    pub fn probe(&self, location: Location) -> Vec<(Point, f64)> {
        let flatten = |Sample { velocity: [x, y, z], pressure, .. }| [x, y, z, pressure];
        let of_panel = |panel: &Panel| {
            self.space().sample(&panel.levels()[0], location).into_iter().flat_map(flatten).collect()
        };
        self.collect(4, of_panel)
            .as_chunks()
            .0
            .iter()
            .map(|&[x, y, z, pressure]| ([x, y, z], pressure))
            .collect()
    }

    /// The force of every member's fluid on the boundary `Options::forces[index]`, in the last step. It is
    /// zero if no step has been solved.
    pub fn forces(&self, index: usize) -> Vec<Point> {
        assert!(index < self.plan.options.forces.len(), "no such force was asked for");
        let dimension = self.space().dimension();
        let of_panel = |panel: &Panel| {
            let component = |column: usize, axis: usize| match &panel.forces {
                Some(forces) if axis < dimension => forces.row(index * dimension + axis)[column],
                _ => 0.0,
            };
            (0..panel.members.len())
                .flat_map(|column| [0, 1, 2].map(|axis| component(column, axis)))
                .collect()
        };
        self.collect(3, of_panel).as_chunks().0.to_vec()
    }

    /// ν_T of the last step, at each quadrature point.
    pub fn eddy_viscosity(&self) -> &[f64] {
        &self.workspace.eddy_viscosity
    }

    /// The largest ν_T / ν̄ of the last step. Above 1/2 the model outweighs the fluid's own viscosity.
    pub fn eddy_viscosity_ratio(&self) -> f64 {
        let ratios = self.eddy_viscosity().iter().zip(self.plan.viscosity.mean.iter().cycle());
        ratios.map(|(eddy, mean)| eddy / mean).fold(0.0, f64::max)
    }

    /// The times of the last step's phases.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }

    /// The largest backward error of this process's solves in the last step.
    pub fn backward_error(&self) -> f64 {
        self.workspace.backward_error
    }

    /// The number of matrices that this process factored in the last step. It is 0 if old factors served.
    pub fn factorizations(&self) -> usize {
        self.workspace.factorizations
    }

    /// The name of the linear solver in use.
    pub fn solver_name(&self) -> &str {
        self.plan.solver.name()
    }

    /// From now on, keeps the right-hand sides for [`Self::last_system`].
    pub fn keep_systems(&mut self) {
        self.workspace.kept_loads.get_or_insert_default();
    }

    /// The matrix that this process factored last, and the blocks of right-hand sides kept for it.
    pub fn last_system(&self) -> (&Matrix, &[Block]) {
        (self.plan.system.matrix(), self.workspace.kept_loads.as_deref().unwrap_or_default())
    }
}
