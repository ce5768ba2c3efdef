//! Steady flows: the same iteration with no time derivative in the residual.
//!
//! The matrix alone keeps a pseudo-time step τ, which damps the way from rest and has no part in the answer. Each
//! round makes a new matrix at the members' mean. Members that stall go on in smaller groups, and then alone.
//! One that stalls even so follows its flow in time from the start, in ever longer steps.

use eev_dense::to_lanes;
use eev_fem::implicit::Convection;
use eev_fem::{Block, Role};

use super::convergence::{Convergence, Goal, Status};
use super::iteration::Patience;
use super::own_matrix::Round;
use super::passes::{mean, multiply, rows_mut, select};
use super::{NonlinearSolver, Solution, unconverged};
use crate::engine::Engine;
use crate::{StepError, buoyancy};

/// How a group goes on.
struct Pace {
    /// The iterations with one matrix.
    depth: usize,
    /// It stalls after so many rounds in a row that do not halve its least residual.
    idle_rounds: usize,
    /// τ begins at the first multiple of its natural length. A good round lengthens it, up to the second.
    stretches: [f64; 2],
    /// A round is good if all members gain, or if the residual grows by less than this factor.
    most_growth: f64,
}

const TOGETHER: Pace = Pace { depth: 12, idle_rounds: 4, stretches: [1.0, 4.0], most_growth: 0.0 };
/// The iterative solver pays for a longer τ with more work in each solve.
const BY_ITERATION: Pace = Pace { stretches: [1.0; 2], idle_rounds: 10, most_growth: 1.2, ..TOGETHER };
const ALONE: Pace = Pace { depth: 6, idle_rounds: 6, stretches: [1.0, 1e4], most_growth: 1.2 };
/// A shorter τ than this share of its natural length brings a round nowhere.
const SHORTEST: f64 = 1.0 / 16.0;
/// The first matrix knows nothing of the flow, and is soon replaced.
const FIRST_DEPTH: usize = 5;
/// Scalars may be too nonlinear for one matrix to serve longer than this, as in a fast reaction. The rounds are then
/// nearly Newton's method, and lengthen again as they succeed.
const SHALLOW_DEPTH: usize = 2;
/// A buoyant flow that has hardly started still counts as having this share of the speed of a free fall.
const LEAST_BUOYANT: f64 = 0.03;
/// A march in time ends after so many steps. Once they are this many natural ones long, the flow has all but settled.
const MOST_STEPS: usize = 150;
const LONG_STRETCH: f64 = 100.0;
/// The blocks that it holds: the state, its copy, a history of zeros, the residual, and the updates.
pub(super) const BLOCKS: usize = 4 + TOGETHER.depth;

impl NonlinearSolver {
    /// Starts from `initial`, which has the steady values of the earlier fields. Members with no steady flow are
    /// added to `failed`.
    pub fn find_steady(
        &mut self,
        members: &[usize],
        initial: &Block,
        failed: &mut Vec<usize>,
    ) -> Result<Solution, StepError> {
        self.factors.begin_steady();
        rayon::scope(|_| self.find_for_group(members, initial, None, failed))
    }

    fn find_for_group(
        &mut self,
        members: &[usize],
        initial: &Block,
        reached: Option<Block>,
        failed: &mut Vec<usize>,
    ) -> Result<Solution, StepError> {
        let is_at_rest = reached.is_none();
        let mut state = reached.unwrap_or_else(|| initial.clone());
        let convergences = self.relax(members, &mut state, is_at_rest)?;
        let open = unconverged(&convergences);
        let mut solution = self.finish(state, &convergences)?;
        if open.is_empty() {
            return Ok(solution);
        }
        self.check_data(members, 0.0, initial)?;
        self.factors.solves += open.iter().map(|&column| convergences[column].solves).sum::<usize>();
        // Members that are alike and still stall have met the limit of the iterative solver.
        if (!is_at_rest || members.len() == 1) && self.factors.fall_back(Engine::Direct)? {
            return self.find_for_group(members, initial, None, failed);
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
            let reached = Some(solution.select(&columns));
            solution.take(&self.find_for_group(&own, &select(initial, &columns), reached, failed)?, &columns);
        }
        Ok(solution)
    }

    /// Takes loosely solved steps of BDF1, and tries to finish whenever they have grown long.
    fn march(&mut self, member: usize, mut state: Block) -> Result<Option<Solution>, StepError> {
        let setting = self.setting.clone();
        let members = [member];
        let mut stretch = 0.1;
        self.evaluate_data(&members, 0.0, &state)?;
        self.equations.impose(&setting.space, &mut state);
        for step in 0..MOST_STEPS {
            setting.ensure_wanted()?;
            let mass = (stretch * self.natural_step(&members, &mean(&state, &[0]), step == 0)).recip();
            self.equations.mass = to_lanes(1, |_| mass);
            self.equations.history.reshape(self.rows.len(), 1);
            self.equations.history.lanes_mut().copy_from_slice(rows_mut(&mut state, &self.rows));
            multiply(&mut self.equations.history, &self.equations.mass);
            let patience = Patience::of(TOGETHER.depth, 1);
            let round = Round { mass, convection: Convection::Newton, patience, doubts_precision: false };
            let mut next = state.clone();
            let mut convergences = [Convergence::new(Goal::ROUGH)];
            self.play(round, (&members, &mut next), &mut convergences, Convergence::clone)?;
            self.factors.solves += convergences[0].solves;
            if convergences[0].status != Status::Converged {
                stretch /= 3.0;
                continue;
            }
            self.equations.fill_stores(&setting.space, &mut next);
            (state, stretch) = (next, 1.5 * stretch);
            if stretch > LONG_STRETCH {
                let mut next = state.clone();
                let convergences = self.relax(&members, &mut next, false)?;
                if convergences[0].status == Status::Converged {
                    return self.finish(next, &convergences).map(Some);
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
    ) -> Result<Vec<Convergence>, StepError> {
        let setting = self.setting.clone();
        self.evaluate_data(members, 0.0, state)?;
        self.equations.leave_out_time(&setting.space, members.len());
        self.equations.impose(&setting.space, state);
        let has_flow = self.factors.matrix.subsystem.has_flow;
        if is_at_rest && has_flow {
            self.spread_scalars(members, state)?;
        }
        let pace = self.pace(members, state);
        let mut convergences = vec![Convergence::new(Goal::STEADY); members.len()];
        let [mut stretch, longest] = pace.stretches;
        let (mut previous, mut least, mut idle) = (0.0, f64::INFINITY, 0);
        let has_scalars = !self.factors.matrix.subsystem.scalars.is_empty();
        let mut depth = pace.depth;
        for count in 0.. {
            setting.ensure_wanted()?;
            let open = unconverged(&convergences);
            if open.is_empty() || idle == pace.idle_rounds {
                break;
            }
            let is_first = is_at_rest && count == 0;
            let mass = (stretch * self.natural_step(members, &mean(state, &open), is_first)).recip();
            let round = Round {
                mass,
                convection: if is_first { Convection::Picard } else { Convection::Newton },
                patience: Patience::of(if is_first { FIRST_DEPTH } else { depth }, 1),
                doubts_precision: count == 1,
            };
            let restart = |own: &Convergence| own.again(Goal::STEADY.times(stretch.min(1.0)));
            if !self.play(round, (members, state), &mut convergences, restart)? {
                open.iter().for_each(|&column| convergences[column] = restart(&convergences[column]));
            }
            // The flow's residual is scaled with σ in its diagonal, and so grows as σ falls.
            let unit = if has_flow { mass } else { 1.0 };
            let worst =
                open.iter().map(|&column| convergences[column].relative_residual * unit).fold(0.0, f64::max);
            let all_are =
                |wanted: fn(Status) -> bool| open.iter().all(|&column| wanted(convergences[column].status));
            // A residual that merely stays is that of a slow mode, which needs a longer τ and not a shorter one.
            let is_good = all_are(|status| matches!(status, Status::Slow | Status::Converged))
                || all_are(|status| status != Status::Lost) && worst <= pace.most_growth * previous;
            previous = worst;
            if has_scalars && depth > SHALLOW_DEPTH && !all_are(|status| status != Status::Lost) {
                (depth, idle) = (SHALLOW_DEPTH, idle + 1);
                continue;
            } else if is_good && worst < least / 10.0 {
                depth = pace.depth.min(depth + 1);
            }
            (least, idle) = if is_good && worst < least / 2.0 { (worst, 0) } else { (least, idle + 1) };
            stretch = match is_good {
                true => (2.0 * stretch).min(longest),
                false if has_flow => (stretch / 4.0).max(SHORTEST),
                false => (stretch / 4.0).min(stretch.sqrt()).max(SHORTEST),
            };
        }
        Ok(convergences)
    }

    fn pace(&self, members: &[usize], state: &Block) -> Pace {
        let matrix = &self.factors.matrix;
        let pace = match (members, matrix.engine) {
            ([_], Engine::Direct) => ALONE,
            (_, Engine::Direct) => TOGETHER,
            _ => BY_ITERATION,
        };
        if matrix.subsystem.has_flow {
            return pace;
        }
        // Scalars alone are nearly linear, so τ need only keep the matrix regular. It begins as the time in which
        // the slowest of them diffuses through the whole domain.
        let space = &self.setting.space;
        let [low, high] = space.mesh().bounds();
        let extent = eev_mesh::norm(eev_mesh::difference(high, low));
        let own = space.scalars().take(matrix.subsystem.scalars.end).skip(matrix.subsystem.scalars.start);
        let slowness = own
            .map(|scalar| self.setting.speeds().properties(scalar))
            .map(|[c, k]| c / k)
            .fold(0.0, f64::max);
        let natural = self.natural_step(members, &mean(state, &[0]), false);
        let stretch = Some(extent * extent * slowness / natural)
            .filter(|own| own.is_finite())
            .map_or(1.0, |own| own.max(1.0));
        Pace { stretches: [stretch, pace.stretches[1] * stretch], most_growth: 1.2, ..pace }
    }

    /// The natural length of τ in a state. At rest, the flow counts as having the speeds that it is about to have.
    fn natural_step(&self, members: &[usize], state: &[f64], is_at_rest: bool) -> f64 {
        let setting = &self.setting;
        let roles = setting.space.layout().roles();
        let velocities = state.iter().zip(roles).filter(|(_, role)| **role == Role::Velocity);
        let speed = velocities.map(|(velocity, _)| velocity.abs()).fold(0.0, f64::max);
        let buoyant = (setting.width * self.buoyancy(members, state)).sqrt();
        match is_at_rest {
            // The force of a buoyant flow may be mostly a gravity that moves nothing.
            true => setting.pseudo_step(speed.max(setting.speeds().given()).max(buoyant), buoyant == 0.0),
            false => setting.pseudo_step(speed.max(LEAST_BUOYANT * buoyant), false),
        }
    }

    /// The largest difference of force that the ranges of the scalars make.
    fn buoyancy(&self, members: &[usize], state: &[f64]) -> f64 {
        if !self.factors.matrix.subsystem.has_flow {
            return 0.0;
        }
        let forces = buoyancy::forces_per_unit(&self.setting, state, members).into_iter().enumerate();
        forces.map(|(scalar, force)| force * self.setting.space.layout().range(scalar, state)).sum()
    }

    /// Scalars that act on the flow but begin uniform tell nothing of its speed. One solve, which the flow does not
    /// follow, gives them the differences that their sources and fluxes make.
    fn spread_scalars(&mut self, members: &[usize], state: &mut Block) -> Result<(), StepError> {
        let middle = mean(state, &Vec::from_iter(0..members.len()));
        if self.factors.matrix.subsystem.scalars.is_empty() || self.buoyancy(members, &middle) > 0.0 {
            return Ok(());
        }
        let round = Round {
            mass: self.natural_step(members, &middle, true).recip(),
            convection: Convection::Picard,
            patience: Patience::of(1, 1),
            doubts_precision: false,
        };
        let mut next = state.clone();
        let mut convergences = vec![Convergence::new(Goal::STEADY); members.len()];
        self.play(round, (members, &mut next), &mut convergences, Convergence::clone)?;
        let scalars = self.setting.space.layout().flow_unknowns()..self.rows.end;
        rows_mut(state, &scalars).copy_from_slice(rows_mut(&mut next, &scalars));
        Ok(())
    }
}
