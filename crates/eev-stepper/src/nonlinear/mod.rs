//! Solves each member's own implicit step, with the shared factors as a preconditioner.

mod anderson;
mod convergence;
mod iteration;
mod jumps;
mod passes;
mod predictor;
mod rescue;
mod steady;

use std::sync::Arc;

use convergence::{Course, Goal, Status};
use eev_dense::Lanes;
use eev_fem::Block;
use eev_fem::implicit::{Data, Equations};
use iteration::{Iteration, Patience};
use passes::{at, to_lanes};
pub(crate) use steady::STEADY_BLOCKS;

use crate::matrix::{Engine, Preconditioner, SharedMatrix};
use crate::schedule::Stage;
use crate::scheme::Bdf;
use crate::setting::Setting;
use crate::{Phase, StepError};

/// How long to go on with the shared matrix.
fn patience(engine: Engine) -> Patience {
    match engine {
        // More iterations of a full panel would cost about as much as a matrix for each of its members.
        Engine::Direct => Patience::of(10, 4),
        // On the largest meshes a longer history would be most of the memory, and it saves no iterations.
        Engine::Multigrid | Engine::Sweeps => Patience::of(5, 4).for_engine(engine),
    }
}

/// One step of some members.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub stage: &'a Stage,
    pub members: &'a [usize],
    pub levels: &'a [Block],
}

pub(crate) struct Solution {
    pub state: Block,
    pub forces: Block,
}

pub(crate) struct NonlinearSolver {
    setting: Arc<Setting>,
    pub preconditioner: Preconditioner,
    equations: Equations,
    iteration: Iteration,
    /// Storage for the next solution.
    spare: Block,
}

impl NonlinearSolver {
    /// The blocks that it holds: the state, its history, the residual, the solver's own, and the updates.
    pub fn blocks(engine: Engine) -> usize {
        3 + usize::from(engine == Engine::Direct) + patience(engine).depth
    }

    pub fn new(setting: &Arc<Setting>, earlier: Option<SharedMatrix>) -> Result<Self, StepError> {
        let (equations, iteration, spare) = Default::default();
        let preconditioner = Preconditioner::new(setting, earlier)?;
        Ok(Self { setting: setting.clone(), preconditioner, equations, iteration, spare })
    }

    /// Every member converges, or the call fails.
    pub fn solve(&mut self, task: Task<'_>) -> Result<Solution, StepError> {
        // From inside the pool, the many short passes need no wake-up each.
        rayon::scope(|_| self.converge(task))
    }

    fn converge(&mut self, task: Task<'_>) -> Result<Solution, StepError> {
        let mut state = std::mem::take(&mut self.spare);
        let courses = loop {
            self.preconditioner.use_shared()?;
            let mut courses = self.pose(task, &mut state)?;
            self.iterate(&mut state, &mut courses, patience(self.preconditioner.matrix.engine))?;
            let is_done = courses.iter().all(|course| course.status == Status::Converged);
            if is_done || !self.preconditioner.fall_back(Engine::Multigrid)? {
                break courses;
            }
            self.preconditioner.solves += courses.iter().map(|course| course.solves).sum::<usize>();
        };
        let mut solution = self.finish(state, &courses);
        if courses.iter().any(|course| course.status != Status::Converged) {
            self.setting.space.check_data(
                self.setting.problem.force.as_deref(),
                task.stage.time,
                task.members,
            )?;
            self.rescue(task, &courses, &mut solution)?;
        }
        Ok(solution)
    }

    pub fn recycle(&mut self, block: Block) {
        self.spare = block;
    }

    /// Sets up the equations, and writes the first guess.
    fn pose(
        &mut self,
        Task { stage, members, levels }: Task<'_>,
        guess: &mut Block,
    ) -> Result<Vec<Course>, StepError> {
        self.evaluate_data(members, stage.time)?;
        let Setting { space, clock, .. } = &*self.setting;
        let formulas = self.formulas(stage, levels);
        let predictors = predictor::factors(levels, &stage.past, self.preconditioner.is_pressure());
        let predicted = by_level(predictors.iter());
        let known = by_level(formulas.iter().map(|bdf| &bdf.history));
        self.equations.mass = to_lanes(members.len(), |column| formulas[column].mass);
        passes::combine(levels, [(guess, &predicted), (&mut self.equations.history, &known)]);
        self.equations.impose(space, guess);
        clock.charge(Phase::Ensemble);

        let goal = |predictor: &Vec<f64>| match predictor.len() > stage.bdf.history.len() {
            _ if stage.is_starting => Goal::TIGHT,
            true => Goal::PREDICTED,
            false => Goal::CAUTIOUS,
        };
        Ok(predictors.iter().map(goal).map(Course::new).collect())
    }

    fn evaluate_data(&mut self, members: &[usize], time: f64) -> Result<(), StepError> {
        let Setting { space, problem, options, clock, .. } = &*self.setting;
        let data = Data {
            members,
            time,
            viscosity: &*problem.viscosity,
            force: problem.force.as_deref(),
            grad_div: options.grad_div,
            local_grad_div: options.local_grad_div,
        };
        self.equations.pose(space, &self.preconditioner.matrix.outline, data)?;
        clock.charge(Phase::Load);
        Ok(())
    }

    /// Each member's formula: the stage's own, unless that reaches across a jump of its boundary data.
    fn formulas(&self, stage: &Stage, levels: &[Block]) -> Vec<Bdf> {
        let changes = self.equations.boundary_changes(&self.setting.space, levels);
        let of_member = |column: usize| {
            let own: Vec<f64> = changes.iter().map(|row| at(row, column)).collect();
            Bdf::through(
                &stage.past
                    [..jumps::levels_since(&own[1..], own[0], &stage.past).min(stage.bdf.history.len())],
            )
        };
        (0..levels[0].columns()).map(of_member).collect()
    }

    fn iterate(
        &mut self,
        state: &mut Block,
        courses: &mut [Course],
        patience: Patience,
    ) -> Result<(), StepError> {
        self.iteration.run(
            &self.setting,
            (&mut self.equations, &mut self.preconditioner),
            state,
            courses,
            patience,
        )
    }

    /// Counts the members that have converged, and completes their states.
    fn finish(&mut self, mut state: Block, courses: &[Course]) -> Solution {
        let matrix = &mut self.preconditioner.matrix;
        for course in courses.iter().filter(|course| course.status == Status::Converged) {
            matrix.tally.backward_error = matrix.tally.backward_error.max(course.relative_residual);
            self.preconditioner.solves += course.solves;
        }
        iteration::follow_shear(&self.setting, &mut self.equations, &matrix.outline, &state);
        let forces = self.equations.finish(
            &self.setting.space,
            &matrix.outline,
            &mut state,
            &mut self.iteration.residual,
        );
        self.setting.clock.charge(Phase::Measure);
        Solution { state, forces }
    }
}

/// Turns each member's factors of the levels into each level's factors for the members.
fn by_level<'a>(factors: impl Iterator<Item = &'a Vec<f64>>) -> Vec<Vec<Lanes>> {
    let factors: Vec<_> = factors.collect();
    let of_level =
        |level: usize| to_lanes(factors.len(), |column| factors[column].get(level).copied().unwrap_or(0.0));
    (0..factors.iter().map(|factors| factors.len()).max().unwrap_or(0)).map(of_level).collect()
}
