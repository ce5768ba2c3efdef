//! Passes over whole blocks, with one result for each member. No sum depends on the number of threads.

use std::ops::Range;

use eev_dense::{LANES, Lanes, vectorized};
use eev_fem::Block;
use rayon::prelude::*;

use crate::matrix::Scale;
use crate::panel::PANEL;

/// So many rows of a few blocks stay in the cache.
const ROWS_PER_TASK: usize = 64;

/// Some rows of a block.
pub(super) fn rows_mut<'a>(block: &'a mut Block, rows: &Range<usize>) -> &'a mut [Lanes] {
    let width = block.width();
    &mut block.lanes_mut()[rows.start * width..rows.end * width]
}

/// Runs `task` on runs of rows, each with `count` sums of its own, and adds those up.
fn sum_over<T: Send>(
    tasks: impl IndexedParallelIterator<Item = T>,
    count: usize,
    task: impl Fn(usize, T, &mut [Lanes]) + Sync,
) -> Vec<Lanes> {
    let mut parts = vec![Lanes::ZERO; tasks.len() * count];
    let tasks = tasks.zip(parts.par_chunks_mut(count)).enumerate().with_min_len(16);
    tasks.for_each(|(index, (item, sums))| task(index * ROWS_PER_TASK, item, sums));
    (0..count).map(|sum| parts[sum..].iter().step_by(count).fold(Lanes::ZERO, |a, &b| a + b)).collect()
}

/// Calls a function that is compiled for each width of a panel, so that its sums stay in registers.
macro_rules! for_width {
    ($width:expr, $function:ident($($argument:expr),*)) => {
        match $width {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            _ => $function::<{ PANEL / LANES }>($($argument),*),
        }
    };
}

/// A block's rows from `first` on.
#[inline(always)]
fn rows<const W: usize>(block: &Block, first: usize) -> &[[Lanes; W]] {
    &block.lanes().as_chunks().0[first..]
}

fn combine_rows<const W: usize>(
    target: &mut [Lanes],
    levels: &[Block],
    factors: &[Vec<Lanes>],
    first: usize,
) {
    vectorized(
        #[inline(always)]
        || {
            target.fill(Lanes::ZERO);
            for (level, factors) in levels.iter().zip(factors) {
                let factors = factors.as_chunks::<W>().0[0];
                for (sums, row) in target.as_chunks_mut::<W>().0.iter_mut().zip(rows::<W>(level, first)) {
                    for lane in 0..W {
                        sums[lane] = sums[lane].plus_product(row[lane], factors[lane]);
                    }
                }
            }
        },
    );
}

/// Overwrites each target with Σ factor · level from the row `start` on, with its own factors for each level and member.
pub(super) fn combine(levels: &[Block], start: usize, targets: [(&mut [Lanes], &[Vec<Lanes>]); 2]) {
    let width = levels[0].width();
    let [(first, first_factors), (second, second_factors)] =
        targets.map(|(lanes, factors)| (lanes.par_chunks_mut(ROWS_PER_TASK * width), factors));
    first.zip(second).enumerate().with_min_len(16).for_each(|(task, (first, second))| {
        for_width!(width, combine_rows(first, levels, first_factors, start + task * ROWS_PER_TASK));
        for_width!(width, combine_rows(second, levels, second_factors, start + task * ROWS_PER_TASK));
    });
}

/// Overwrites a block with Σ factor · level from the row `start` on.
pub(super) fn combine_into(target: &mut Block, levels: &[Block], start: usize, factors: &[Vec<Lanes>]) {
    let width = target.width();
    target.lanes_mut().par_chunks_mut(ROWS_PER_TASK * width).enumerate().with_min_len(16).for_each(
        |(task, rows)| {
            for_width!(width, combine_rows(rows, levels, factors, start + task * ROWS_PER_TASK));
        },
    );
}

/// Scales one field's rows of a residual as the matrix's are. Returns their squared norm in the field's unit, for
/// members whose viscosities or conductivities are these shares of the matrix's.
pub(super) fn weigh(
    residual: &mut Block,
    field: &Range<usize>,
    scales: &[Scale],
    shares: &[Lanes],
) -> Vec<Lanes> {
    fn of_rows<const W: usize>(
        rows: &mut [Lanes],
        scales: &[Scale],
        shares: &[Lanes],
        results: &mut [Lanes],
    ) {
        vectorized(
            #[inline(always)]
            || {
                let (shares, mut sums) = (shares.as_chunks::<W>().0[0], [Lanes::ZERO; W]);
                for (row, scale) in rows.as_chunks_mut::<W>().0.iter_mut().zip(scales) {
                    for lane in 0..W {
                        row[lane] = row[lane] * scale.row;
                        let own =
                            Lanes::splat(1.0 - scale.viscous).plus_multiple(shares[lane], scale.viscous);
                        let speed = row[lane].zip(own, |value, own| value / own);
                        sums[lane] = sums[lane].plus_product(speed, speed);
                    }
                }
                results.copy_from_slice(&sums);
            },
        );
    }
    let width = residual.width();
    sum_over(rows_mut(residual, field).par_chunks_mut(ROWS_PER_TASK * width), width, |first, rows, sums| {
        for_width!(width, of_rows(rows, &scales[field.start + first..], shares, sums));
    })
}

pub(super) fn multiply(block: &mut Block, factors: &[Lanes]) {
    block.lanes_mut().par_chunks_mut(factors.len()).with_min_len(ROWS_PER_TASK).for_each(|row| {
        row.iter_mut().zip(factors).for_each(|(value, &factor)| *value = *value * factor);
    });
}

/// The products of one field of the last update with those of each, one row of lanes after the other.
pub(super) fn products(updates: &[Block], field: &Range<usize>, scales: &[Scale]) -> Vec<Lanes> {
    fn of_rows<const W: usize>(updates: &[Block], scales: &[Scale], first: usize, results: &mut [Lanes]) {
        vectorized(
            #[inline(always)]
            || {
                let last = rows::<W>(&updates[updates.len() - 1], first);
                for (other, results) in updates.iter().zip(results.as_chunks_mut::<W>().0) {
                    let mut sums = [Lanes::ZERO; W];
                    for ((row, other), scale) in last.iter().zip(rows::<W>(other, first)).zip(scales) {
                        for lane in 0..W {
                            sums[lane] = sums[lane].plus_product(row[lane] * scale.counts, other[lane]);
                        }
                    }
                    *results = sums;
                }
            },
        );
    }
    let width = updates[0].width();
    sum_over(scales[field.clone()].par_chunks(ROWS_PER_TASK), updates.len() * width, |first, scales, sums| {
        for_width!(width, of_rows(updates, scales, field.start + first, sums));
    })
}

/// Adds Σ factor · update to one field's rows of a state, which begin at `first_row` of the updates. Returns the squared
/// norm of the values that count, and then of any pressures as velocities.
pub(super) fn advance(
    (state, first_row): (&mut [Lanes], usize),
    updates: &[Block],
    factors: &[Vec<Lanes>],
    scales: &[Scale],
) -> Vec<Lanes> {
    type Moves<'a> = (&'a [Block], &'a [Vec<Lanes>]);
    fn of_rows<const W: usize>(
        state: &mut [Lanes],
        moves: Moves<'_>,
        scales: &[Scale],
        first: usize,
        results: &mut [Lanes],
    ) {
        vectorized(
            #[inline(always)]
            || {
                let (state, mut sums) = (state.as_chunks_mut::<W>().0, [[Lanes::ZERO; W]; 2]);
                for (update, factors) in moves.0.iter().zip(moves.1) {
                    let factors = factors.as_chunks::<W>().0[0];
                    for ((row, change), scale) in
                        state.iter_mut().zip(rows::<W>(update, first)).zip(&scales[first..])
                    {
                        for lane in 0..W {
                            row[lane] = row[lane].plus_product(change[lane] * scale.column, factors[lane]);
                        }
                    }
                }
                for (row, scale) in state.iter().zip(&scales[first..]) {
                    for lane in 0..W {
                        let (velocity, pressure) =
                            (row[lane] * scale.counts, row[lane] * scale.pressure_as_velocity);
                        sums[0][lane] = sums[0][lane].plus_product(velocity, velocity);
                        sums[1][lane] = sums[1][lane].plus_product(pressure, pressure);
                    }
                }
                results.copy_from_slice(sums.as_flattened());
            },
        );
    }
    let width = updates[0].width();
    sum_over(state.par_chunks_mut(ROWS_PER_TASK * width), 2 * width, |first, rows, sums| {
        for_width!(width, of_rows(rows, (updates, factors), scales, first_row + first, sums));
    })
}

/// The mean of some columns.
pub(super) fn mean(block: &Block, columns: &[usize]) -> Vec<f64> {
    let of_row =
        |row: usize| columns.iter().map(|&column| block.row(row)[column]).sum::<f64>() / columns.len() as f64;
    (0..block.rows()).into_par_iter().with_min_len(ROWS_PER_TASK).map(of_row).collect()
}

/// Some columns of a block.
pub(super) fn select(block: &Block, columns: &[usize]) -> Block {
    Block::from_fn(block.rows(), columns.len(), |row, column| block.row(row)[columns[column]])
}

/// The opposite of [`select`].
pub(super) fn place(part: &Block, columns: &[usize], block: &mut Block) {
    for row in 0..block.rows() {
        columns.iter().zip(part.row(row)).for_each(|(&column, &value)| block.row_mut(row)[column] = value);
    }
}
