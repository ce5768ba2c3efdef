//! What happens to members that the shared factors do not bring to convergence, cheapest first:
//!
//! 1. Those that are alike get new factors of their own, a deeper history and a tighter stop.
//! 2. Each one that is left gets Newton's method.
//! 3. It takes two steps of half the length, each with all of these means.

use eev_dense::LANES;
use eev_fem::Block;

use super::convergence::{Course, Status};
use super::iteration::Patience;
use super::passes::{mean, place, select};
use super::{NonlinearSolver, Solution, Task};
use crate::StepError;
use crate::matrix::{Engine, Linearization};

/// One way to iterate, and how many matrices it may factor.
struct Means {
    linearization: Linearization,
    patience: Patience,
    rounds: usize,
}

const TOGETHER: Means =
    Means { linearization: Linearization::Picard, patience: Patience::of(30, 1), rounds: 2 };
const PICARD: Means =
    Means { linearization: Linearization::Picard, patience: Patience::of(10, 1), rounds: 4 };
const NEWTON: Means = Means { linearization: Linearization::Newton, patience: Patience::of(4, 1), rounds: 8 };

/// A step is cut into at most 2^this parts.
const MOST_HALVINGS: usize = 8;
/// Members are alike while their viscosities differ by less than this factor,
const VISCOSITY_RATIO: f64 = 4.0;
/// and their velocities by less than this share.
const VELOCITY_SHARE: f64 = 0.5;

impl NonlinearSolver {
    /// Replaces the columns of the members that have not converged.
    pub(super) fn rescue(
        &mut self,
        task: Task<'_>,
        courses: &[Course],
        solution: &mut Solution,
    ) -> Result<(), StepError> {
        let lagging = (0..courses.len()).filter(|&column| courses[column].status != Status::Converged);
        fall_back_where_lost(&mut solution.state, courses, &task.levels[0]);
        for columns in self.alike(task.members, &solution.state, lagging.collect()) {
            let (members, levels) = part_of(task, &columns);
            let (task, start) =
                (Task { members: &members, levels: &levels, ..task }, select(&solution.state, &columns));
            let courses = columns.iter().map(|&column| courses[column]).collect();
            let part = match columns[..] {
                [_] => self.alone(task, start, courses, 0)?,
                _ => self.together(task, start, courses)?,
            };
            solution.take(&part, &columns);
        }
        Ok(())
    }

    /// Sorts columns into groups that fill at most one vector of lanes.
    pub(super) fn alike(&self, members: &[usize], state: &Block, mut columns: Vec<usize>) -> Vec<Vec<usize>> {
        let viscosity = |member: usize| self.setting.survey(&[member]).mean.iter().sum::<f64>();
        let viscosities: Vec<f64> = members.iter().copied().map(viscosity).collect();
        let velocities = || (0..state.rows()).filter(|&row| !self.preconditioner.is_pressure()[row]);
        let is_like = |a: usize, b: usize| {
            let add =
                |[gap, size]: [f64; 2], row: &[f64]| [gap + (row[a] - row[b]).powi(2), size + row[a].powi(2)];
            let [gap, size] = velocities().map(|row| state.row(row)).fold([0.0; 2], add);
            viscosities[b] < VISCOSITY_RATIO * viscosities[a] && gap <= VELOCITY_SHARE.powi(2) * size
        };
        columns.sort_by(|&a, &b| viscosities[a].total_cmp(&viscosities[b]));
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for column in columns {
            match groups.iter_mut().find(|group| group.len() < LANES && is_like(group[0], column)) {
                Some(group) => group.push(column),
                None => groups.push(vec![column]),
            }
        }
        groups
    }

    fn together(
        &mut self,
        task: Task<'_>,
        mut state: Block,
        mut courses: Vec<Course>,
    ) -> Result<Solution, StepError> {
        self.attempt(task, &mut state, &mut courses, &TOGETHER)?;
        let mut solution = self.finish(state, &courses);
        for (column, &course) in
            courses.iter().enumerate().filter(|(_, course)| course.status != Status::Converged)
        {
            let (members, levels) = part_of(task, &[column]);
            let (task, start) =
                (Task { members: &members, levels: &levels, ..task }, select(&solution.state, &[column]));
            solution.take(&self.alone(task, start, vec![course], 0)?, &[column]);
        }
        Ok(solution)
    }

    fn alone(
        &mut self,
        task: Task<'_>,
        mut state: Block,
        mut courses: Vec<Course>,
        halvings: usize,
    ) -> Result<Solution, StepError> {
        for means in [&PICARD, &NEWTON] {
            self.attempt(task, &mut state, &mut courses, means)?;
            if courses[0].status == Status::Converged {
                return Ok(self.finish(state, &courses));
            }
        }
        if self.preconditioner.fall_back(Engine::Direct)? {
            return self.alone(task, state, courses, halvings);
        } else if halvings == MOST_HALVINGS && self.preconditioner.matrix.engine != Engine::Direct {
            return Err(StepError::IterationFailed { time: task.stage.time });
        } else if halvings == MOST_HALVINGS {
            return Err(StepError::NotConverged { member: task.members[0], time: task.stage.time });
        }
        self.preconditioner.solves += courses[0].solves;
        self.preconditioner.halved += usize::from(halvings == 0);
        let [first, second] = task.stage.halves();
        let mut half = |task: Task<'_>| {
            let mut guess = Block::default();
            let courses = self.pose(task, &mut guess)?;
            self.alone(task, guess, courses, halvings + 1)
        };
        let levels = [half(Task { stage: &first, ..task })?.state, task.levels[0].clone()];
        half(Task { stage: &second, levels: &levels, ..task })
    }

    /// Iterates with matrices made for the members' newest iterates, while that brings any of them closer.
    fn attempt(
        &mut self,
        task: Task<'_>,
        state: &mut Block,
        courses: &mut [Course],
        means: &Means,
    ) -> Result<(), StepError> {
        self.pose(task, &mut Block::default())?;
        for round in 0..means.rounds {
            self.equations.impose(&self.setting.space, state);
            let open: Vec<usize> =
                (0..courses.len()).filter(|&c| courses[c].status != Status::Converged).collect();
            let members: Vec<usize> = open.iter().map(|&column| task.members[column]).collect();
            let wind = mean(state, &open);
            if !self.preconditioner.use_own(
                task.stage.bdf.mass,
                &members,
                wind,
                means.linearization,
                round == 1,
            )? {
                break;
            }
            open.iter().for_each(|&column| courses[column] = courses[column].retry());
            let start = state.clone();
            self.iterate(state, courses, means.patience.for_engine(self.preconditioner.matrix.engine))?;
            fall_back_where_lost(state, courses, &start);
            // The first matrix may rest on a guess that is not even free of divergence.
            let has_hope = |course: &Course| {
                course.status == Status::Slow || (course.status == Status::Stuck && round == 0)
            };
            if !courses.iter().any(has_hope) {
                break;
            }
        }
        Ok(())
    }
}

impl Solution {
    pub(super) fn take(&mut self, part: &Self, columns: &[usize]) {
        place(&part.state, columns, &mut self.state);
        place(&part.forces, columns, &mut self.forces);
    }
}

fn part_of(task: Task<'_>, columns: &[usize]) -> (Vec<usize>, Vec<Block>) {
    let members = columns.iter().map(|&column| task.members[column]).collect();
    (members, task.levels.iter().map(|level| select(level, columns)).collect())
}

pub(super) fn fall_back_where_lost(state: &mut Block, courses: &[Course], earlier: &Block) {
    let lost: Vec<usize> =
        (0..courses.len()).filter(|&column| courses[column].status == Status::Lost).collect();
    place(&select(earlier, &lost), &lost, state);
}
