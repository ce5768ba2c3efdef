//! Steady flows: the same iteration with no time derivative in the residual.
//!
//! The matrix alone keeps a pseudo-time step τ, which damps the way from rest and has no part in the answer. Each
//! round makes a new matrix at the members' mean. Members that stall go on in smaller groups, and at last alone,
//! which is Newton's method with pseudo-transient continuation.

use eev_fem::Block;

use super::convergence::{Course, Goal, Status};
use super::iteration::Patience;
use super::passes::{place, select};
use super::rescue::fall_back_where_lost;
use super::{NonlinearSolver, Solution};
use crate::StepError;
use crate::matrix::{Engine, Linearization};

/// How a group goes on.
struct Pace {
    /// The iterations with one matrix.
    depth: usize,
    /// It stalls after so many rounds in a row that do not halve its least residual.
    idle_rounds: usize,
    /// A good round lengthens τ, up to this multiple of its natural length.
    longest: f64,
}

const TOGETHER: Pace = Pace { depth: 12, idle_rounds: 4, longest: 4.0 };
/// The iterative solver pays for a longer τ with more work in each solve.
const TOGETHER_BY_ITERATION: Pace = Pace { longest: 1.0, ..TOGETHER };
const ALONE: Pace = Pace { depth: 6, idle_rounds: 25, longest: 1000.0 };
/// The first matrix knows nothing of the flow, and is soon replaced.
const FIRST_DEPTH: usize = 5;
/// The blocks that it holds: the state, its copy, a history of zeros, the residual, and the updates.
pub(crate) const STEADY_BLOCKS: usize = 4 + TOGETHER.depth;

impl NonlinearSolver {
    /// Starts from `state`. Members with no steady flow are added to `failed`.
    pub fn find_steady(
        &mut self,
        members: &[usize],
        state: Block,
        failed: &mut Vec<usize>,
    ) -> Result<Solution, StepError> {
        self.preconditioner.begin_steady();
        rayon::scope(|_| self.settle_group(members, state, true, failed))
    }

    fn settle_group(
        &mut self,
        members: &[usize],
        mut state: Block,
        is_at_rest: bool,
        failed: &mut Vec<usize>,
    ) -> Result<Solution, StepError> {
        let start = (members.len() == 1).then(|| state.clone());
        let courses = self.relax(members, &mut state, is_at_rest)?;
        let open: Vec<usize> =
            (0..members.len()).filter(|&column| courses[column].status != Status::Converged).collect();
        let mut solution = self.finish(state, &courses);
        if open.is_empty() {
            return Ok(solution);
        }
        self.setting.space.check_data(self.setting.problem.force.as_deref(), 0.0, members)?;
        self.preconditioner.solves += open.iter().map(|&column| courses[column].solves).sum::<usize>();
        if let Some(start) = start {
            if self.preconditioner.fall_back(Engine::Direct)? {
                return self.settle_group(members, start, is_at_rest, failed);
            }
            failed.extend(members);
            return Ok(solution);
        }
        let mut groups = self.alike(members, &solution.state, open);
        if let [all] = &groups[..]
            && all.len() == members.len()
        {
            groups = all.chunks(all.len().div_ceil(2)).map(Vec::from).collect();
        }
        for columns in groups {
            let own: Vec<usize> = columns.iter().map(|&column| members[column]).collect();
            let part = self.settle_group(&own, select(&solution.state, &columns), false, failed)?;
            place(&part.state, &columns, &mut solution.state);
            place(&part.forces, &columns, &mut solution.forces);
        }
        Ok(solution)
    }

    /// Goes on until all members have converged, or the others stall.
    fn relax(
        &mut self,
        members: &[usize],
        state: &mut Block,
        is_at_rest: bool,
    ) -> Result<Vec<Course>, StepError> {
        let pace = match (members, self.preconditioner.matrix.engine) {
            ([_], _) => ALONE,
            (_, Engine::Direct) => TOGETHER,
            _ => TOGETHER_BY_ITERATION,
        };
        let setting = self.setting.clone();
        self.evaluate_data(members, 0.0)?;
        self.equations.leave_out_time(&setting.space, members.len());
        self.equations.impose(&setting.space, state);
        let mut courses = vec![Course::new(Goal::STEADY); members.len()];
        let (mut stretch, mut least, mut idle) = (1.0, f64::INFINITY, 0);
        for round in 0.. {
            let open: Vec<usize> =
                (0..members.len()).filter(|&column| courses[column].status != Status::Converged).collect();
            if open.is_empty() || idle == pace.idle_rounds {
                break;
            }
            let wind = super::passes::mean(state, &open);
            let is_first = is_at_rest && round == 0;
            let speed = self.fastest(&wind).max(if is_first { setting.expected_speed() } else { 0.0 });
            let mass = (stretch * setting.pseudo_step(speed, is_first)).recip();
            let linearization = if is_first { Linearization::Picard } else { Linearization::Newton };
            let own: Vec<usize> = open.iter().map(|&column| members[column]).collect();
            let start = state.clone();
            open.iter().for_each(|&column| {
                courses[column] = courses[column].again(Goal::STEADY.times(stretch.min(1.0)))
            });
            if self.preconditioner.use_own(mass, &own, wind, linearization, round == 1)? {
                self.iterate(
                    state,
                    &mut courses,
                    Patience::of(if is_first { FIRST_DEPTH } else { pace.depth }, 1),
                )?;
                fall_back_where_lost(state, &courses, &start);
            }
            let is_good =
                |&column: &usize| matches!(courses[column].status, Status::Slow | Status::Converged);
            let worst =
                open.iter().map(|&column| courses[column].relative_residual * mass).fold(0.0, f64::max);
            let all_good = open.iter().all(is_good);
            if std::env::var("LOG").is_ok() { eprintln!("{}/{} {own:?} {round} stretch {stretch} res {worst:.2e} {all_good} speed {speed} {}", open.len(), members.len(), courses[open[0]].status as u8); }
            (least, idle) = if all_good && worst < least / 2.0 { (worst, 0) } else { (least, idle + 1) };
            stretch = if all_good { (2.0 * stretch).min(pace.longest) } else { stretch / 4.0 };
        }
        Ok(courses)
    }

    fn fastest(&self, flow: &[f64]) -> f64 {
        let velocities =
            flow.iter().zip(self.preconditioner.is_pressure()).filter(|(_, is_pressure)| !**is_pressure);
        velocities.map(|(velocity, _)| velocity.abs()).fold(0.0, f64::max)
    }
}
