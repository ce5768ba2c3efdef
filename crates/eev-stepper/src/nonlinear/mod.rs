//! Solves each member's own implicit step for one subsystem, with the shared factors as a preconditioner.

mod anderson;
mod convergence;
mod iteration;
mod jumps;
mod own_matrix;
mod passes;
mod predictor;
mod rescue;
mod steady;

use std::ops::Range;
use std::sync::Arc;

use convergence::{Convergence, Goal, Status};
use eev_dense::{Lanes, of_member, to_lanes};
use eev_fem::implicit::Equations;
use eev_fem::{Block, Subsystem, When};
use iteration::{Iteration, Patience};

use crate::engine::Engine;
use crate::matrix::{SharedFactors, SharedMatrix};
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

/// The blocks that a solver holds: the state, its history, the residual, the linear solver's own, and the updates.
fn blocks(setting: &Setting, engine: Engine) -> usize {
    match setting.options.is_steady() {
        true => steady::BLOCKS,
        false => 3 + usize::from(engine == Engine::Direct) + patience(engine).depth,
    }
}

/// One step of some members.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub stage: &'a Stage,
    pub members: &'a [usize],
    pub levels: &'a [Block],
}

/// The fields after those of the subsystem are not solved yet, and may hold anything.
pub(crate) struct Solution {
    pub state: Block,
    pub forces: Block,
}

pub(crate) struct NonlinearSolver {
    setting: Arc<Setting>,
    pub factors: SharedFactors,
    /// The subsystem's rows of a state.
    rows: Range<usize>,
    equations: Equations,
    iteration: Iteration,
}

impl NonlinearSolver {
    /// Without an engine to follow, it chooses one.
    pub fn new(
        setting: &Arc<Setting>,
        (subsystem, follows): (Subsystem, Option<Engine>),
        earlier: Option<SharedMatrix>,
    ) -> Result<Self, StepError> {
        Ok(Self {
            setting: setting.clone(),
            rows: setting.space.layout().unknowns(&subsystem),
            equations: Equations::new(&setting.space, setting.physics.clone(), subsystem.clone()),
            factors: SharedFactors::new(setting, (subsystem, follows), earlier, blocks)?,
            iteration: Iteration::default(),
        })
    }

    /// `state` has the new values of the earlier fields. Every member converges, or the call fails.
    pub fn solve(&mut self, task: Task<'_>, state: Block) -> Result<Solution, StepError> {
        // From inside the pool, the many short passes need no wake-up each.
        rayon::scope(|_| self.converge(task, state))
    }

    fn converge(&mut self, task: Task<'_>, mut state: Block) -> Result<Solution, StepError> {
        let members = loop {
            self.factors.use_shared()?;
            let mut members = self.pose(task, &mut state)?;
            self.iterate(&mut state, &mut members, patience(self.factors.matrix.engine))?;
            if unconverged(&members).is_empty() || !self.factors.fall_back(Engine::Multigrid)? {
                break members;
            }
            self.factors.solves += members.iter().map(|member| member.solves).sum::<usize>();
        };
        let mut solution = self.finish(state, &members)?;
        if !unconverged(&members).is_empty() {
            self.check_data(task.members, task.stage.time, &task.levels[0])?;
            self.rescue(task, &members, &mut solution)?;
        }
        Ok(solution)
    }

    /// Looks for a fault of the data that would explain a failure, in a state that can be trusted.
    fn check_data(&mut self, members: &[usize], time: f64, before: &Block) -> Result<(), StepError> {
        let Setting { space, problem, .. } = &*self.setting;
        space.check_data(problem.force.as_deref(), time, members)?;
        self.equations.follow(space, before);
        self.check_coefficients(&Vec::from_iter(0..members.len()))
    }

    /// Those of the state that the equations have followed.
    fn check_coefficients(&self, columns: &[usize]) -> Result<(), StepError> {
        let space = &self.setting.space;
        let changes = self.factors.matrix.subsystem.has_flow && self.setting.viscosity_changes();
        if let Some((value, point, member)) = changes.then(|| self.equations.bad_viscosity(columns)).flatten()
        {
            let at = space.mesh().place(space.quadrature_points()[point]);
            return Err(StepError::Viscosity { member, at, value });
        }
        Ok(self.equations.check_coefficients(space, columns)?)
    }

    /// Sets up the equations, and writes the first guess into the subsystem's rows.
    fn pose(
        &mut self,
        Task { stage, members, levels }: Task<'_>,
        guess: &mut Block,
    ) -> Result<Vec<Convergence>, StepError> {
        self.evaluate_data(members, stage.time, &levels[0])?;
        let Setting { space, clock, .. } = &*self.setting;
        let formulas = self.formulas(stage, levels);
        let predictors =
            predictor::factors(levels, &stage.past, space.layout(), &self.factors.matrix.subsystem);
        let predicted = by_level(predictors.iter());
        let known = by_level(formulas.iter().map(|bdf| &bdf.history));
        self.equations.mass = to_lanes(members.len(), |column| formulas[column].mass);
        guess.reshape(levels[0].rows(), members.len());
        self.equations.history.reshape(self.rows.len(), members.len());
        let own = passes::rows_mut(guess, &self.rows);
        passes::combine(
            levels,
            self.rows.start,
            [(own, &predicted), (self.equations.history.lanes_mut(), &known)],
        );
        self.equations.impose(space, guess);
        let storage = self.equations.expected_rates.take();
        self.equations.expected_rates = self.expected_rates(stage, levels, storage);
        clock.charge(Phase::Ensemble);

        let goal = |predictor: &Vec<f64>| match predictor.len() > stage.bdf.history.len() {
            _ if stage.is_starting => Goal::TIGHT,
            true => Goal::PREDICTED,
            false => Goal::CAUTIOUS,
        };
        Ok(predictors.iter().map(goal).map(Convergence::new).collect())
    }

    /// The slope at the new time of the polynomial through the levels, if there are scalars and levels enough.
    /// A step that has failed with its own rates gets that in any case.
    fn expected_rates(&self, stage: &Stage, levels: &[Block], storage: Option<Block>) -> Option<Block> {
        let order = stage.bdf.history.len().min(stage.past.len() - 1);
        let serves = stage.is_half
            || (self.setting.options.regime().expects_rates() && order == stage.bdf.history.len());
        if self.factors.matrix.subsystem.scalars.is_empty() || order == 0 || !serves {
            return None;
        }
        let bdf = Bdf::through(&stage.past[..=order]);
        let members = levels[0].columns();
        let of_level =
            |(extrapolated, known): (&f64, &f64)| to_lanes(members, |_| bdf.mass * extrapolated - known);
        let factors = Vec::from_iter(bdf.extrapolation.iter().zip(&bdf.history).map(of_level));
        let mut rates = storage.unwrap_or_default();
        rates.reshape(self.rows.len(), members);
        passes::combine_into(&mut rates, levels, self.rows.start, &factors);
        Some(rates)
    }

    fn evaluate_data(&mut self, members: &[usize], time: f64, before: &Block) -> Result<(), StepError> {
        self.equations.pose(&self.setting.space, When { time, members }, before)?;
        self.setting.clock.charge(Phase::Load);
        Ok(())
    }

    /// Each member's formula: the stage's own, unless that reaches across a jump of its boundary data.
    fn formulas(&self, stage: &Stage, levels: &[Block]) -> Vec<Bdf> {
        let changes = self.equations.boundary_changes(&self.setting.space, levels);
        let of_column = |column: usize| {
            let own: Vec<f64> = changes.iter().map(|row| of_member(row, column)).collect();
            let smooth = jumps::levels_since(&own[1..], own[0], &stage.past);
            Bdf::through(&stage.past[..smooth.min(stage.bdf.history.len())])
        };
        (0..levels[0].columns()).map(of_column).collect()
    }

    fn iterate(
        &mut self,
        state: &mut Block,
        members: &mut [Convergence],
        patience: Patience,
    ) -> Result<(), StepError> {
        self.iteration.run(&self.setting, (&mut self.equations, &mut self.factors), state, members, patience)
    }

    /// Counts and checks the members that have converged, and completes their states.
    fn finish(&mut self, mut state: Block, members: &[Convergence]) -> Result<Solution, StepError> {
        let converged =
            Vec::from_iter((0..members.len()).filter(|&own| members[own].status == Status::Converged));
        for member in converged.iter().map(|&column| &members[column]) {
            let tally = &mut self.factors.matrix.tally;
            tally.backward_error = tally.backward_error.max(member.relative_residual);
            self.factors.solves += member.solves;
        }
        let space = &self.setting.space;
        self.equations.follow(space, &state);
        self.check_coefficients(&converged)?;
        let forces = self.equations.finish(
            space,
            &self.factors.matrix.integrator,
            &mut state,
            &mut self.iteration.residual,
        );
        self.equations.check_inlets(space, &state, &converged)?;
        self.setting.clock.charge(Phase::Measure);
        Ok(Solution { state, forces })
    }
}

/// The columns of the members that have not converged.
fn unconverged(members: &[Convergence]) -> Vec<usize> {
    (0..members.len()).filter(|&column| members[column].status != Status::Converged).collect()
}

/// Turns each member's factors of the levels into each level's factors for the members.
fn by_level<'a>(factors: impl Iterator<Item = &'a Vec<f64>>) -> Vec<Vec<Lanes>> {
    let factors: Vec<_> = factors.collect();
    let of_level =
        |level: usize| to_lanes(factors.len(), |column| factors[column].get(level).copied().unwrap_or(0.0));
    (0..factors.iter().map(|factors| factors.len()).max().unwrap_or(0)).map(of_level).collect()
}
