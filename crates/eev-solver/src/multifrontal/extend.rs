//! Adds a child's update to the blocks of its parent.

use std::ops::Range;

use eev_dense::{LANES, Lanes, vectorized};
use rayon::prelude::*;

use super::dense::Scalar;
use super::layout::Placement;

/// The least number of values for a task of its own.
const TASK_VALUES: usize = 1 << 16;
/// Each run of columns is added for this many rows in turn, which makes its length predictable.
const ROWS_AT_ONCE: usize = 32;

pub(super) fn clear<T: Scalar>(values: &mut [T]) {
    if values.len() < 2 * TASK_VALUES {
        values.fill(T::narrow(0.0));
    } else {
        values.par_chunks_mut(TASK_VALUES).for_each(|values| values.fill(T::narrow(0.0)));
    }
}

/// Some rows and columns of a child's update, and where they go.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a, T> {
    pub update: (&'a [T], usize),
    pub rows: Placement<'a>,
    pub columns: Placement<'a>,
}

impl<T: Scalar> Piece<'_, T> {
    pub fn add_to(&self, (target, stride): (&mut [T], usize)) {
        let (rows, columns) = (self.rows.targets, self.columns.targets);
        if rows.len() * columns.len() < 2 * TASK_VALUES {
            return self.add_to_band((target, stride), 0, 0..rows.len());
        }
        let height = TASK_VALUES.div_ceil(columns.len());
        let before = |band: usize| rows.partition_point(|&row| (row as usize) < band * height);
        target.par_chunks_mut(height * stride).enumerate().for_each(|(band, target)| {
            self.add_to_band((target, stride), band * height, before(band)..before(band + 1));
        });
    }

    /// Adds some of the piece's rows to `band`, which holds the target's rows from `first` on.
    fn add_to_band(&self, (band, stride): (&mut [T], usize), first: usize, rows: Range<usize>) {
        let ((update, update_stride), start) = (self.update, self.rows.first + rows.start);
        vectorized(
            #[inline(always)]
            || {
                for (part, rows) in self.rows.targets[rows].chunks(ROWS_AT_ONCE).enumerate() {
                    let source = &update[(start + part * ROWS_AT_ONCE) * update_stride..];
                    for run in self.columns.runs {
                        let [from, to, length] = run.map(|index| index as usize);
                        let (source, target) = (&source[from..], &mut band[to..]);
                        macro_rules! each_row {
                            ($add:expr) => {
                                for (index, &row) in rows.iter().enumerate() {
                                    let target = &mut target[(row as usize - first) * stride..][..length];
                                    $add(target, &source[index * update_stride..][..length]);
                                }
                            };
                        }
                        match length {
                            ..2 => each_row!(add_short::<T, 1>),
                            2..4 => each_row!(add_short::<T, 2>),
                            4..LANES => each_row!(add_short::<T, 4>),
                            _ => each_row!(add_long),
                        }
                    }
                }
            },
        );
    }
}

/// Adds `N` to `2 N` values as the first and the last `N`, which may overlap.
#[inline(always)]
fn add_short<T: Scalar, const N: usize>(target: &mut [T], source: &[T]) {
    let last = target.len() - N;
    let (mut head, mut tail) = ([source[0]; N], [source[0]; N]);
    for index in 0..N {
        (head[index], tail[index]) =
            (target[index] + source[index], target[last + index] + source[last + index]);
    }
    target[..N].copy_from_slice(&head);
    target[last..].copy_from_slice(&tail);
}

/// The last vector overlaps the one before it, and is summed first.
#[inline(always)]
fn add_long<T: Scalar>(target: &mut [T], source: &[T]) {
    let sum = |a: &[T; LANES], b: &[T; LANES]| Lanes::new(*a) + Lanes::new(*b);
    let last = target.len() - LANES;
    let tail = sum(&target[last..].as_chunks().0[0], &source[last..].as_chunks().0[0]);
    for (target, source) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
        *target = *sum(target, source);
    }
    target[last..].copy_from_slice(&*tail);
}
