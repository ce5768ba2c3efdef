//! The dense work of a solve with one right-hand side. Here the SIMD lanes run along the rows of the factors.

use eev_dense::{LANES, Lanes, Update, prefetch_at, vectorized};
use rayon::prelude::*;

use super::dense::Scalar;

/// The least work for a task of its own, in multiplications.
const TASK_PRODUCTS: usize = 1 << 17;

/// The products of `ROWS` rows with one vector.
#[inline(always)]
fn dots<T: Scalar, const ROWS: usize>((entries, stride): (&[T], usize), vector: &[T]) -> [T; ROWS] {
    let (zero, (lines, rest)) = (T::narrow(0.0), vector.as_chunks::<LANES>());
    let (mut sums, mut totals) = ([Lanes::splat(zero); ROWS], [zero; ROWS]);
    let mut rows = [(&[][..], &[][..]); ROWS];
    for row in 0..ROWS {
        let (own_lines, own_rest) = entries[row * stride..][..vector.len()].as_chunks::<LANES>();
        rows[row] = (own_lines, own_rest);
    }
    for (line, &values) in lines.iter().enumerate() {
        prefetch_at(entries, ROWS * (stride + line * LANES), ROWS * LANES);
        for row in 0..ROWS {
            sums[row] = sums[row].plus_product(Lanes::new(rows[row].0[line]), Lanes::new(values));
        }
    }
    for (index, &value) in rest.iter().enumerate() {
        for row in 0..ROWS {
            totals[row] += rows[row].1[index] * value;
        }
    }
    if !lines.is_empty() {
        for row in 0..ROWS {
            let [a, b, c, d, e, f, g, h] = *sums[row];
            totals[row] += ((a + e) + (c + g)) + ((b + f) + (d + h));
        }
    }
    totals
}

/// Updates `target` with the negative product of a row-major matrix and a vector.
pub(super) fn product<T: Scalar>(
    target: &mut [T],
    update: Update,
    (entries, stride): (&[T], usize),
    vector: &[T],
) {
    let height = TASK_PRODUCTS.div_ceil(vector.len().max(1)).next_multiple_of(4);
    if target.len() >= 2 * height {
        let tasks = target.par_chunks_mut(height).enumerate();
        return tasks.for_each(|(task, part)| {
            product(part, update, (&entries[task * height * stride..], stride), vector)
        });
    }
    if update == Update::SetNegative {
        target.fill(T::narrow(0.0));
    }
    vectorized(
        #[inline(always)]
        || subtract(target, (entries, stride), vector),
    );
}

#[inline(always)]
fn subtract<T: Scalar>(target: &mut [T], (entries, stride): (&[T], usize), vector: &[T]) {
    let (fours, rest) = target.as_chunks_mut::<4>();
    for (four, values) in fours.iter_mut().enumerate() {
        let sums = dots::<T, 4>((&entries[4 * four * stride..], stride), vector);
        for row in 0..4 {
            values[row] -= sums[row];
        }
    }
    for (row, value) in (4 * fours.len()..).zip(rest) {
        *value -= dots::<T, 1>((&entries[row * stride..], stride), vector)[0];
    }
}

/// Like [`pivot::solve`](super::pivot::solve), for one column.
pub(super) fn solve_pivots<T: Scalar>((entries, stride): (&[T], usize), swaps: &[u32], values: &mut [T]) {
    let size = values.len();
    vectorized(
        #[inline(always)]
        || {
            for start in (0..size).step_by(LANES) {
                let (known, own) = values[..size.min(start + LANES)].split_at_mut(start);
                subtract(own, (&entries[start * stride..], stride), known);
                for i in 0..own.len() {
                    let row = &entries[(start + i) * stride + start..][..=i];
                    own[i] = (0..i).fold(own[i], |rest, k| rest - row[k] * own[k]) * row[i];
                }
            }
            for start in (0..size).step_by(LANES).rev() {
                let end = size.min(start + LANES);
                let (own, known) = values[start..].split_at_mut(end - start);
                subtract(own, (&entries[start * stride + end..], stride), known);
                for i in (0..own.len()).rev() {
                    let row = &entries[(start + i) * stride + start..][..own.len()];
                    own[i] = (i + 1..own.len()).rfold(own[i], |rest, k| rest - row[k] * own[k]);
                }
            }
        },
    );
    swaps.iter().enumerate().rev().for_each(|(row, &other)| values.swap(row, other as usize));
}
