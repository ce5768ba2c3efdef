//! u ← u + A⁻¹ R_j(u), accelerated for each member, with all members of a block in lockstep.

use eev_dense::{Lanes, of_member, to_lanes};
use eev_fem::Block;
use eev_fem::implicit::Equations;

use super::anderson::Anderson;
use super::convergence::{Convergence, Reading, Size, Status};
use super::passes;
use crate::engine::Engine;
use crate::matrix::{Field, Scales, SharedFactors};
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
    /// A change of the whole state, where scalars must follow the flow's update.
    change: Block,
}

impl Iteration {
    /// Goes on until no member is iterating. One that has converged is left alone, so that the others
    /// have no part in its result.
    pub fn run(
        &mut self,
        setting: &Setting,
        (equations, factors): (&mut Equations, &mut SharedFactors),
        state: &mut Block,
        members: &mut [Convergence],
        patience: Patience,
    ) -> Result<(), StepError> {
        let space = &*setting.space;
        equations.follow(space, state);
        let shares_of = |field: &Field| match field.scalar {
            None => equations.viscosity_shares(&factors.scales.viscosity),
            Some((scalar, _)) => equations.scalar_shares(scalar, &factors.typical),
        };
        let shares = Vec::from_iter(factors.scales.fields.iter().map(shares_of));
        self.updates.resize_with(self.updates.len().max(patience.depth), Block::default);
        for cycle in 1..=patience.cycles {
            let mut accelerations = vec![Anderson::default(); members.len()];
            for count in 1..=patience.depth {
                let is_first = (cycle, count) == (1, 1);
                if members.iter().all(|member| member.status != Status::Iterating) {
                    return Ok(());
                } else if !is_first {
                    equations.follow(space, state);
                }
                let residuals = self.measure(setting, (equations, factors), state, &shares);
                if let Some(kept) = factors.matrix.kept_loads.as_mut().filter(|_| is_first) {
                    kept.push(self.residual.clone());
                }
                setting.clock.charge(Phase::Load);
                let sizes =
                    Vec::from_iter(residuals.iter().map(|own| own.iter().copied().fold(0.0, f64::hypot)));
                self.precondition(setting, (equations, factors), &sizes, count - 1)?;
                self.carry_scalars(setting, (equations, factors), state, count - 1);
                setting.clock.charge(Phase::Solve);

                let (updates, scales) = (&self.updates[..count], &factors.scales);
                let of_field = |field: &Field| passes::products(updates, &field.rows, &scales.unknowns);
                let products = Vec::from_iter(scales.fields.iter().map(of_field));
                let decide = |(column, (member, anderson)): (usize, (&mut Convergence, &mut Anderson))| {
                    if member.status != Status::Iterating {
                        return vec![0.0; count];
                    }
                    let own = |products: &Vec<Lanes>| {
                        Vec::from_iter(products.chunks(state.width()).map(|row| of_member(row, column)))
                    };
                    let products = Vec::from_iter(products.iter().map(own));
                    let norms = Vec::from_iter(products.iter().map(|own| own[count - 1].sqrt()));
                    let factors = anderson.next_move(products, member.weigh(&norms));
                    let reading = |(index, field): (usize, &Field)| Reading {
                        residual: residuals[column][index],
                        update: norms[index]
                            * scales.excess_stiffness(field, of_member(&shares[index], column)),
                        stride: anderson.norm(index, &factors),
                        distance: anderson.distance(index),
                    };
                    member.note(
                        &Vec::from_iter(scales.fields.iter().enumerate().map(reading)),
                        scales.grad_div_stiffness,
                    );
                    factors
                };
                let moves: Vec<_> =
                    members.iter_mut().zip(&mut accelerations).enumerate().map(decide).collect();
                let sizes = apply(setting, (&moves, updates), (scales, equations.rows(space).start), state);
                for (column, member) in members.iter_mut().enumerate() {
                    member.note_sizes(sizes.iter().map(|field| field[column]).collect());
                }
                setting.clock.charge(Phase::Ensemble);
            }
            let least_gain = if cycle == patience.cycles { f64::INFINITY } else { patience.least_gain };
            for (member, anderson) in members.iter_mut().zip(&accelerations) {
                member.end_cycle(|field| anderson.distance(field), least_gain);
            }
        }
        Ok(())
    }

    /// Leaves the scaled residual in `self.residual`, and returns each member's norm of each field of it.
    fn measure(
        &mut self,
        setting: &Setting,
        (equations, SharedFactors { matrix, scales, .. }): (&Equations, &SharedFactors),
        state: &Block,
        shares: &[Vec<Lanes>],
    ) -> Vec<Vec<f64>> {
        equations.residual(&setting.space, &matrix.integrator, state, &mut self.residual);
        let weigh = |(field, shares): (&Field, &Vec<Lanes>)| {
            passes::weigh(&mut self.residual, &field.rows, &scales.unknowns, shares)
        };
        let squares = Vec::from_iter(scales.fields.iter().zip(shares).map(weigh));
        let of_column = |column: usize| squares.iter().map(|field| of_member(field, column).sqrt()).collect();
        (0..state.columns()).map(of_column).collect()
    }

    fn precondition(
        &mut self,
        setting: &Setting,
        (equations, factors): (&Equations, &mut SharedFactors),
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
        factors.apply(equations, &mut self.residual, update)?;
        if any_extreme {
            passes::multiply(update, &to_lanes(sizes.len(), unit));
        }
        equations.finish_update(&setting.space, update);
        Ok(())
    }

    /// The iterative solver inverts the flow and the scalars apart. This adds the scalars' answer to the flow's
    /// update, which makes it block triangular.
    fn carry_scalars(
        &mut self,
        Setting { space, .. }: &Setting,
        (equations, SharedFactors { matrix, scales, .. }): (&mut Equations, &mut SharedFactors),
        state: &Block,
        slot: usize,
    ) {
        let iterative = matrix.iterative.as_mut().filter(|own| own.flow.is_some());
        let Some((scalars, _)) = iterative.and_then(|own| own.scalars.as_mut()) else { return };
        let update = &mut self.updates[slot];
        let flow = space.layout().flow_unknowns() * state.width();
        self.change.reshape(state.rows(), state.columns());
        self.change.lanes_mut()[..flow].copy_from_slice(&update.lanes()[..flow]);
        self.change.lanes_mut()[flow..].fill(Lanes::ZERO);
        equations.scalars_derivative(space, &matrix.integrator, [state, &self.change], &mut self.residual);
        for field in &scales.fields[1..] {
            passes::weigh(
                &mut self.residual,
                &field.rows,
                &scales.unknowns,
                &vec![Lanes::ZERO; state.width()],
            );
        }
        scalars.apply(0, &self.residual, &mut self.change);
        update.lanes_mut()[flow..]
            .iter_mut()
            .zip(&self.change.lanes()[flow..])
            .for_each(|(sum, &part)| *sum += part);
    }
}

/// Adds each member's combination of the updates to its state, whose subsystem begins at the row `start`. Returns the
/// sizes of each field's members.
fn apply(
    setting: &Setting,
    (moves, updates): (&[Vec<f64>], &[Block]),
    (scales, start): (&Scales, usize),
    state: &mut Block,
) -> Vec<Vec<Size>> {
    // The first update enters the first move whole, and no later one.
    let used = usize::from(updates.len() > 1)..updates.len();
    let factors: Vec<_> = used.clone().map(|i| to_lanes(moves.len(), |column| moves[column][i])).collect();
    let layout = setting.space.layout();
    let of_field = |Field { rows, scalar }: &Field| {
        let target = passes::rows_mut(state, &(start + rows.start..start + rows.end));
        let squares =
            passes::advance((target, rows.start), &updates[used.clone()], &factors, &scales.unknowns);
        let Some((scalar, unit)) = *scalar else {
            let norms =
                |column: usize| [0, state.width()].map(|first| of_member(&squares[first..], column).sqrt());
            let size = |[own, pressure]: [f64; 2]| Size {
                own,
                offset: pressure + scales.driven,
                may_be_uniform: false,
            };
            return (0..moves.len()).map(norms).map(size).collect();
        };
        let factor = (layout.scalar(scalar).len() as f64).sqrt() / unit;
        let spreads = layout.spreads(scalar, state).into_iter();
        spreads
            .map(|own| Size {
                own: factor * own.deviation,
                offset: factor * own.mean.abs(),
                may_be_uniform: true,
            })
            .collect()
    };
    scales.fields.iter().map(of_field).collect()
}
