//! What happens to members that the shared factors do not bring to convergence, cheapest first:
//!
//! 1. Those that are alike get new factors of their own, a deeper history and a tighter stop.
//! 2. Each one that is left gets Newton's method.
//! 3. It takes two steps of half the length, each with all of these means.

use eev_fem::Block;
use eev_fem::implicit::Convection;

use super::convergence::{Convergence, Status};
use super::iteration::Patience;
use super::own_matrix::Round;
use super::passes::select;
use super::{NonlinearSolver, Solution, Task, unconverged};
use crate::StepError;
use crate::engine::Engine;

/// One way to iterate, and how many matrices it may factor.
struct Means {
    convection: Convection,
    patience: Patience,
    rounds: usize,
}

const TOGETHER: Means = Means { convection: Convection::Picard, patience: Patience::of(30, 1), rounds: 2 };
const PICARD: Means = Means { convection: Convection::Picard, patience: Patience::of(10, 1), rounds: 4 };
const NEWTON: Means = Means { convection: Convection::Newton, patience: Patience::of(4, 1), rounds: 8 };

/// A step is cut into at most 2^this parts.
const MOST_HALVINGS: usize = 8;

impl NonlinearSolver {
    /// Replaces the columns of the members that have not converged.
    pub(super) fn rescue(
        &mut self,
        task: Task<'_>,
        convergences: &[Convergence],
        solution: &mut Solution,
    ) -> Result<(), StepError> {
        self.fall_back_where_lost(&mut solution.state, convergences, &task.levels[0]);
        for columns in self.alike(task.members, &solution.state, unconverged(convergences)) {
            let (members, levels) = part_of(task, &columns);
            let task = Task { members: &members, levels: &levels, ..task };
            let start = solution.select(&columns);
            let convergences = columns.iter().map(|&column| convergences[column].clone()).collect();
            let part = match columns[..] {
                [_] => self.alone(task, start, convergences, 0)?,
                _ => self.together(task, start, convergences)?,
            };
            solution.take(&part, &columns);
        }
        Ok(())
    }

    fn together(
        &mut self,
        task: Task<'_>,
        mut state: Block,
        mut convergences: Vec<Convergence>,
    ) -> Result<Solution, StepError> {
        self.attempt(task, &mut state, &mut convergences, &TOGETHER)?;
        let mut solution = self.finish(state, &convergences)?;
        for column in unconverged(&convergences) {
            let (members, levels) = part_of(task, &[column]);
            let task = Task { members: &members, levels: &levels, ..task };
            let alone =
                self.alone(task, solution.select(&[column]), vec![convergences[column].clone()], 0)?;
            solution.take(&alone, &[column]);
        }
        Ok(solution)
    }

    fn alone(
        &mut self,
        task: Task<'_>,
        mut state: Block,
        mut convergences: Vec<Convergence>,
        halvings: usize,
    ) -> Result<Solution, StepError> {
        for means in [&PICARD, &NEWTON] {
            self.attempt(task, &mut state, &mut convergences, means)?;
            if convergences[0].status == Status::Converged {
                return self.finish(state, &convergences);
            }
        }
        if self.factors.fall_back(Engine::Direct)? {
            return self.alone(task, state, convergences, halvings);
        } else if halvings == MOST_HALVINGS && self.factors.matrix.engine != Engine::Direct {
            return Err(StepError::IterationFailed { time: task.stage.time });
        } else if halvings == MOST_HALVINGS {
            return Err(StepError::NotConverged { member: task.members[0], time: task.stage.time });
        }
        self.factors.solves += convergences[0].solves;
        self.factors.halved += usize::from(halvings == 0);

        // The earlier fields have taken the whole step, and are interpolated.
        let mut halfway = state.clone();
        for row in 0..self.rows.start {
            halfway.row_mut(row)[0] = (state.row(row)[0] + task.levels[0].row(row)[0]) / 2.0;
        }
        let [first, second] = task.stage.halves();
        let mut half = |task: Task<'_>, mut guess: Block| {
            let convergences = self.pose(task, &mut guess)?;
            self.alone(task, guess, convergences, halvings + 1)
        };
        let levels = [half(Task { stage: &first, ..task }, halfway)?.state, task.levels[0].clone()];
        half(Task { stage: &second, levels: &levels, ..task }, state)
    }

    /// Iterates with matrices made for the members' newest iterates, while that brings any of them closer.
    fn attempt(
        &mut self,
        task: Task<'_>,
        state: &mut Block,
        convergences: &mut [Convergence],
        means: &Means,
    ) -> Result<(), StepError> {
        self.pose(task, &mut Block::default())?;
        for count in 0..means.rounds {
            self.equations.impose(&self.setting.space, state);
            let round = Round {
                mass: task.stage.bdf.mass,
                convection: means.convection,
                patience: means.patience.for_engine(self.factors.matrix.engine),
                doubts_precision: count == 1,
            };
            // The first matrix may rest on a guess that is not even free of divergence.
            let has_hope =
                |own: &Convergence| own.status == Status::Slow || (own.status == Status::Stuck && count == 0);
            if !self.play(round, (task.members, state), convergences, Convergence::retry)?
                || !convergences.iter().any(has_hope)
            {
                break;
            }
        }
        Ok(())
    }
}

fn part_of(task: Task<'_>, columns: &[usize]) -> (Vec<usize>, Vec<Block>) {
    let members = columns.iter().map(|&column| task.members[column]).collect();
    (members, task.levels.iter().map(|level| select(level, columns)).collect())
}
