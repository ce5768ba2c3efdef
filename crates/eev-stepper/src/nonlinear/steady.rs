//! Steady flows: the same iteration with no time derivative in the residual.
//!
//! The matrix alone keeps a pseudo-time step τ, which damps the way from rest and has no part in the answer. Each
//! round makes a new matrix at the members' mean. Members that stall go on in smaller groups, and then alone.
//! One that stalls even so follows its flow in time from the start, in ever longer steps.

use eev_fem::Block;

use super::convergence::{Course, Goal, Status};
use super::iteration::Patience;
use super::passes::{mean, multiply, select, to_lanes};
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
    /// A round is good if all members gain, or if the residual grows by less than this factor.
    most_growth: f64,
}

const TOGETHER: Pace = Pace { depth: 12, idle_rounds: 4, longest: 4.0, most_growth: 0.0 };
/// The iterative solver pays for a longer τ with more work in each solve.
const BY_ITERATION: Pace = Pace { longest: 1.0, idle_rounds: 10, most_growth: 1.2, ..TOGETHER };
const ALONE: Pace = Pace { depth: 6, idle_rounds: 6, longest: 1e4, most_growth: 1.2 };
/// A shorter τ than this share of its natural length brings a round nowhere.
const SHORTEST: f64 = 1.0 / 16.0;
/// The first matrix knows nothing of the flow, and is soon replaced.
const FIRST_DEPTH: usize = 5;
/// A march in time ends after so many steps. Once they are this many natural ones long, the flow has all but settled.
const MOST_STEPS: usize = 150;
const LONG_STRETCH: f64 = 100.0;
/// The blocks that it holds: the state, its copy, a history of zeros, the residual, and the updates.
pub(crate) const STEADY_BLOCKS: usize = 4 + TOGETHER.depth;

impl NonlinearSolver {
    /// Starts from `initial`. Members with no steady flow are added to `failed`.
    pub fn find_steady(
        &mut self,
        members: &[usize],
        initial: &Block,
        failed: &mut Vec<usize>,
    ) -> Result<Solution, StepError> {
        self.preconditioner.begin_steady();
        rayon::scope(|_| self.settle_group(members, initial, None, failed))
    }

    fn settle_group(
        &mut self,
        members: &[usize],
        initial: &Block,
        reached: Option<Block>,
        failed: &mut Vec<usize>,
    ) -> Result<Solution, StepError> {
        let (is_at_rest, mut state) = (reached.is_none(), reached.unwrap_or_else(|| initial.clone()));
        let courses = self.relax(members, &mut state, is_at_rest)?;
        let open: Vec<usize> =
            (0..members.len()).filter(|&column| courses[column].status != Status::Converged).collect();
        let mut solution = self.finish(state, &courses);
        if open.is_empty() {
            return Ok(solution);
        }
        self.setting.space.check_data(self.setting.problem.force.as_deref(), 0.0, members)?;
        self.preconditioner.solves += open.iter().map(|&column| courses[column].solves).sum::<usize>();
        // Members that are alike and still stall have met the limit of the iterative solver.
        if (!is_at_rest || members.len() == 1) && self.preconditioner.fall_back(Engine::Direct)? {
            return self.settle_group(members, initial, None, failed);
        } else if let &[member] = members {
            let found = self.march(member, initial.clone())?;
            failed.extend(found.is_none().then_some(member));
            return Ok(found.unwrap_or(solution));
        }
        let mut groups = self.alike(members, &solution.state, open);
        if let [all] = &groups[..]
            && all.len() == members.len()
        {
            groups = all.chunks(all.len().div_ceil(2)).map(Vec::from).collect();
        }
        for columns in groups {
            let own: Vec<usize> = columns.iter().map(|&column| members[column]).collect();
            let reached = Some(select(&solution.state, &columns));
            solution.take(&self.settle_group(&own, &select(initial, &columns), reached, failed)?, &columns);
        }
        Ok(solution)
    }

    /// Takes loosely solved steps of BDF1, and tries to finish whenever they have grown long.
    fn march(&mut self, member: usize, mut state: Block) -> Result<Option<Solution>, StepError> {
        let (setting, members, mut stretch) = (self.setting.clone(), [member], 0.1);
        self.evaluate_data(&members, 0.0)?;
        self.equations.impose(&setting.space, &mut state);
        for step in 0..MOST_STEPS {
            setting.ensure_wanted()?;
            let (wind, mut next, mut courses) =
                (mean(&state, &[0]), state.clone(), [Course::new(Goal::ROUGH)]);
            let mass = (stretch * setting.pseudo_step(self.fastest(&wind), step == 0)).recip();
            self.equations.mass = to_lanes(1, |_| mass);
            self.equations.history.clone_from(&state);
            multiply(&mut self.equations.history, &self.equations.mass);
            if self.preconditioner.use_own(mass, &members, wind, Linearization::Newton, false)? {
                self.iterate(&mut next, &mut courses, Patience::of(TOGETHER.depth, 1))?;
            }
            self.preconditioner.solves += courses[0].solves;
            if courses[0].status != Status::Converged {
                stretch /= 3.0;
                continue;
            }
            self.equations.fill_stores(&setting.space, &mut next);
            (state, stretch) = (next, 1.5 * stretch);
            if stretch > LONG_STRETCH {
                let mut next = state.clone();
                let courses = self.relax(&members, &mut next, false)?;
                if courses[0].status == Status::Converged {
                    return Ok(Some(self.finish(next, &courses)));
                }
                stretch = 1.0;
            }
        }
        Ok(None)
    }

    /// Goes on until all members have converged, or the others stall.
    fn relax(
        &mut self,
        members: &[usize],
        state: &mut Block,
        is_at_rest: bool,
    ) -> Result<Vec<Course>, StepError> {
        let pace = match (members, self.preconditioner.matrix.engine) {
            ([_], Engine::Direct) => ALONE,
            (_, Engine::Direct) => TOGETHER,
            _ => BY_ITERATION,
        };
        let setting = self.setting.clone();
        self.evaluate_data(members, 0.0)?;
        self.equations.leave_out_time(&setting.space, members.len());
        self.equations.impose(&setting.space, state);
        let mut courses = vec![Course::new(Goal::STEADY); members.len()];
        let (mut stretch, mut previous, mut least, mut idle) = (1.0, 0.0, f64::INFINITY, 0);
        for round in 0.. {
            setting.ensure_wanted()?;
            let open: Vec<usize> =
                (0..members.len()).filter(|&column| courses[column].status != Status::Converged).collect();
            if open.is_empty() || idle == pace.idle_rounds {
                break;
            }
            let wind = mean(state, &open);
            let is_first = is_at_rest && round == 0;
            let speed = self.fastest(&wind).max(if is_first { setting.speeds().given() } else { 0.0 });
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
            let worst =
                open.iter().map(|&column| courses[column].relative_residual * mass).fold(0.0, f64::max);
            let all_are =
                |wanted: fn(Status) -> bool| open.iter().all(|&column| wanted(courses[column].status));
            // A residual that merely stays is that of a slow mode, which needs a longer τ and not a shorter one.
            let is_good = all_are(|status| matches!(status, Status::Slow | Status::Converged))
                || all_are(|status| status != Status::Lost) && worst <= pace.most_growth * previous;
            previous = worst;
            (least, idle) = if is_good && worst < least / 2.0 { (worst, 0) } else { (least, idle + 1) };
            stretch = if is_good { (2.0 * stretch).min(pace.longest) } else { (stretch / 4.0).max(SHORTEST) };
        }
        Ok(courses)
    }

    fn fastest(&self, flow: &[f64]) -> f64 {
        let velocities =
            flow.iter().zip(self.preconditioner.is_pressure()).filter(|(_, is_pressure)| !**is_pressure);
        velocities.map(|(velocity, _)| velocity.abs()).fold(0.0, f64::max)
    }
}
