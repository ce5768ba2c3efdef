//! u ← u + A⁻¹ R_j(u), accelerated for each member, with all members of a block in lockstep.

use eev_dense::Lanes;
use eev_fem::Block;
use eev_fem::implicit::{Equations, Outline};

use super::anderson::Anderson;
use super::convergence::{Course, Reading, Status};
use super::passes::{self, at, to_lanes};
use crate::matrix::{Engine, Preconditioner, Scales};
use crate::setting::Setting;
use crate::{Phase, StepError};

/// How long to go on with one matrix: the acceleration starts afresh after each cycle of `depth` updates.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub depth: usize,
    cycles: usize,
    /// What a cycle must gain to earn another.
    least_gain: f64,
}

impl Patience {
    pub const fn of(depth: usize, cycles: usize) -> Self {
        Self { depth, cycles, least_gain: 3.0 }
    }

    /// With a rough inverse, slow progress does not mean that another matrix would do better.
    pub fn for_engine(self, engine: Engine) -> Self {
        match engine {
            Engine::Direct => self,
            Engine::Multigrid => Self { cycles: 8 * self.cycles, least_gain: 1.3, ..self },
            Engine::Sweeps => Self { cycles: 3 * self.cycles, least_gain: 1.3, ..self },
        }
    }
}

/// Beyond this size, or below its inverse, a residual strains the range of single precision.
const LARGEST_PLAIN: f64 = 1e15;

#[derive(Default)]
pub(super) struct Iteration {
    pub residual: Block,
    updates: Vec<Block>,
}

impl Iteration {
    /// Goes on until no member is iterating. One that has converged is left alone, so that the others
    /// have no part in its result.
    pub fn run(
        &mut self,
        setting: &Setting,
        (equations, preconditioner): (&mut Equations, &mut Preconditioner),
        state: &mut Block,
        courses: &mut [Course],
        patience: Patience,
    ) -> Result<(), StepError> {
        let is_iterating =
            |courses: &[Course]| courses.iter().any(|course| course.status == Status::Iterating);
        follow_shear(setting, equations, &preconditioner.matrix.outline, state);
        if let Some((value, point, member)) =
            setting.viscosity_changes().then(|| equations.bad_viscosity()).flatten()
        {
            let at = setting.space.mesh().place(setting.space.quadrature_points()[point]);
            return Err(StepError::Viscosity { member, at, value });
        }
        let shares = equations.viscosity_shares(&preconditioner.scales.viscosity);
        self.updates.resize_with(self.updates.len().max(patience.depth), Block::default);
        for cycle in 1..=patience.cycles {
            let mut accelerations = vec![Anderson::default(); courses.len()];
            for count in 1..=patience.depth {
                if !is_iterating(courses) {
                    return Ok(());
                }
                if (cycle, count) != (1, 1) {
                    follow_shear(setting, equations, &preconditioner.matrix.outline, state);
                }
                let residuals = self.measure(setting, (equations, preconditioner), state, &shares);
                if let Some(kept) =
                    preconditioner.matrix.kept_loads.as_mut().filter(|_| (cycle, count) == (1, 1))
                {
                    kept.push(self.residual.clone());
                }
                setting.clock.charge(Phase::Load);
                self.precondition(setting, (equations, preconditioner), &residuals, count - 1)?;
                setting.clock.charge(Phase::Solve);

                let (updates, scales) = (&self.updates[..count], &preconditioner.scales);
                let products = passes::products(updates, &scales.unknowns);
                let decide = |(column, (course, anderson)): (usize, (&mut Course, &mut Anderson))| {
                    if course.status != Status::Iterating {
                        return vec![0.0; count];
                    }
                    let own: Vec<f64> = products.chunks(state.width()).map(|row| at(row, column)).collect();
                    let update = own[count - 1].sqrt() * scales.excess_stiffness(at(&shares, column));
                    let factors = anderson.next_move(own);
                    let (stride, distance) = (anderson.norm(&factors), anderson.distance());
                    course.note(
                        Reading { residual: residuals[column], update, stride, distance },
                        scales.grad_div_stiffness,
                    );
                    factors
                };
                let moves: Vec<_> =
                    courses.iter_mut().zip(&mut accelerations).enumerate().map(decide).collect();
                apply(&moves, updates, scales, state, courses);
                setting.clock.charge(Phase::Ensemble);
            }
            for (course, anderson) in courses.iter_mut().zip(&accelerations) {
                course.end_cycle(
                    anderson.distance(),
                    if cycle == patience.cycles { f64::INFINITY } else { patience.least_gain },
                );
            }
        }
        Ok(())
    }

    /// Leaves the scaled residual in `self.residual`, and returns each member's norm of it.
    fn measure(
        &mut self,
        setting: &Setting,
        (equations, preconditioner): (&Equations, &Preconditioner),
        state: &Block,
        shares: &[Lanes],
    ) -> Vec<f64> {
        equations.residual(&setting.space, &preconditioner.matrix.outline, state, &mut self.residual);
        let squares = passes::weigh(&mut self.residual, &preconditioner.scales.unknowns, shares);
        (0..state.columns()).map(|column| at(&squares, column).sqrt()).collect()
    }

    fn precondition(
        &mut self,
        setting: &Setting,
        (equations, preconditioner): (&Equations, &mut Preconditioner),
        sizes: &[f64],
        slot: usize,
    ) -> Result<(), StepError> {
        let is_extreme =
            |size: f64| size.is_normal() && !(LARGEST_PLAIN.recip()..LARGEST_PLAIN).contains(&size);
        let unit = |column: usize| if is_extreme(sizes[column]) { sizes[column] } else { 1.0 };
        let (any_extreme, update) = (sizes.iter().any(|&size| is_extreme(size)), &mut self.updates[slot]);
        if any_extreme {
            passes::multiply(&mut self.residual, &to_lanes(sizes.len(), |column| unit(column).recip()));
        }
        preconditioner.apply(equations, &mut self.residual, update)?;
        if any_extreme {
            passes::multiply(update, &to_lanes(sizes.len(), unit));
        }
        Equations::finish_update(&setting.space, update);
        Ok(())
    }
}

pub(super) fn follow_shear(setting: &Setting, equations: &mut Equations, outline: &Outline, state: &Block) {
    equations.follow_shear(&setting.space, outline, (&*setting.problem.viscosity, setting.rest()), state);
}

/// Adds each member's combination of the updates to its state.
fn apply(moves: &[Vec<f64>], updates: &[Block], scales: &Scales, state: &mut Block, courses: &mut [Course]) {
    // The first update enters the first move whole, and no later one.
    let used = usize::from(updates.len() > 1)..updates.len();
    let factors: Vec<_> = used.clone().map(|i| to_lanes(moves.len(), |column| moves[column][i])).collect();
    let squares = passes::advance(state, &updates[used], &factors, &scales.unknowns);
    for (column, course) in courses.iter_mut().enumerate() {
        course.note_sizes([0, state.width()].map(|start| at(&squares[start..], column).sqrt()));
    }
}
