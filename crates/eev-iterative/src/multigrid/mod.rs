//! An approximate inverse of the velocities' block: incomplete factors, and below them coarser levels.
//!
//! The first of those is the linear element on the same cells. Further ones come from smoothed aggregation.

mod aggregation;
mod galerkin;
mod smoother;

use eev_dense::Singles;

use crate::sparse::{Ilu, Nodal, Sparse, Square, minus, plus, update};

/// A level of at most so many nodes is solved exactly.
const COARSEST: usize = 100;

pub(crate) struct Multigrid<const D: usize> {
    smoother: Ilu<D>,
    coarse: Option<Box<Coarse<D>>>,
}

/// What a level needs to consult the next.
struct Coarse<const D: usize> {
    fine_matrix: Square<D>,
    interpolation: Sparse<f32>,
    restriction: Sparse<f32>,
    level: Multigrid<D>,
    values: Vec<Nodal<D>>,
    fine_values: [Vec<Nodal<D>>; 2],
    /// The finest level smooths only afterwards: a second sweep there saves less than it costs.
    smooths_first: bool,
}

impl<const D: usize> Multigrid<D> {
    /// With no coarse level, and so with no copy of the matrix.
    pub fn single(assemble: impl Fn() -> Square<D>) -> Self {
        Self { smoother: smoother::in_place(assemble), coarse: None }
    }

    /// With coarse levels. The first has this interpolation, from so many nodes.
    pub fn new(matrix: Square<D>, interpolation: (Sparse<f32>, usize)) -> Self {
        Self::level(matrix, interpolation, false)
    }

    fn level(matrix: Square<D>, (interpolation, count): (Sparse<f32>, usize), smooths_first: bool) -> Self {
        let smoother = smoother::beside(&matrix);
        if count == 0 {
            return Self { smoother, coarse: None };
        }
        let (coarse, interpolation, order) =
            galerkin::coarsen(&matrix, interpolation, count, count <= COARSEST);
        let aggregates = if count > COARSEST {
            aggregation::interpolation(&coarse, &order.new_of_old)
        } else {
            Default::default()
        };
        let coarse = Coarse {
            restriction: interpolation.transposed(count, |weight| weight),
            interpolation,
            level: Self::level(coarse, aggregates, true),
            values: vec![[Singles::ZERO; D]; count],
            fine_values: [(); 2].map(|()| vec![[Singles::ZERO; D]; matrix.rows()]),
            fine_matrix: matrix,
            smooths_first,
        };
        Self { smoother, coarse: Some(Box::new(coarse)) }
    }

    /// Turns a right-hand side into a rough solution.
    pub fn solve(&mut self, load: &mut [Nodal<D>]) {
        let Some(coarse) = self.coarse.as_deref_mut() else { return self.smoother.solve(load) };
        let Coarse {
            fine_matrix,
            interpolation,
            restriction,
            level,
            values,
            fine_values: [guess, residual],
            smooths_first,
        } = coarse;
        let find_residual = |guess: &[Nodal<D>], residual: &mut [Nodal<D>]| {
            fine_matrix.apply(
                guess,
                residual,
                #[inline(always)]
                |row, product| minus(load[row], product),
            );
        };
        if *smooths_first {
            guess.copy_from_slice(load);
            self.smoother.solve(guess);
            find_residual(guess, residual);
        }
        transfer(restriction, if *smooths_first { residual } else { load }, values, false);
        level.solve(values);
        transfer(interpolation, values, guess, *smooths_first);
        find_residual(guess, residual);
        self.smoother.solve(residual);
        update(
            load,
            #[inline(always)]
            |row, solution| *solution = plus(guess[row], residual[row]),
        );
    }
}

fn transfer<const D: usize>(weights: &Sparse<f32>, from: &[Nodal<D>], to: &mut [Nodal<D>], adds: bool) {
    update(
        to,
        #[inline(always)]
        |row, target| {
            let mut sums = if adds { *target } else { [Singles::ZERO; D] };
            for (column, &weight) in weights.row(row) {
                for i in 0..D {
                    sums[i] = sums[i].plus_multiple(from[column][i], weight);
                }
            }
            *target = sums;
        },
    );
}
