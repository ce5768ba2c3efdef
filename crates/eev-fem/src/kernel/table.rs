//! Small matrices of fixed size, applied to arrays of lanes.

use std::array::from_fn;

use eev_dense::Lanes;

/// A small matrix and its transpose, each by columns.
pub(super) struct Table<const ROWS: usize, const COLUMNS: usize> {
    pub forward: [[f64; ROWS]; COLUMNS],
    pub transposed: [[f64; COLUMNS]; ROWS],
}

impl<const ROWS: usize, const COLUMNS: usize> Table<ROWS, COLUMNS> {
    pub fn new(entry: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            forward: from_fn(|column| from_fn(|row| entry(row, column))),
            transposed: from_fn(|row| from_fn(|column| entry(row, column))),
        }
    }
}

pub(super) const SET: bool = false;
pub(super) const ADD: bool = true;

/// Applies a matrix, given by its columns, along the axis of `input` whose neighbours lie `stride` apart.
#[inline(always)]
pub(super) fn contract<const FROM: usize, const TO: usize>(
    columns: &[[f64; TO]; FROM],
    stride: usize,
    input: &[Lanes],
    add: bool,
    output: &mut [Lanes],
) {
    for outer in 0..input.len() / (FROM * stride) {
        for inner in 0..stride {
            let source = |from: usize| input[(outer * FROM + from) * stride + inner];
            let target = |to: usize| (outer * TO + to) * stride + inner;
            // The sums advance side by side, so that none waits for its last addition.
            let mut sums = [Lanes::ZERO; TO];
            for to in 0..TO {
                sums[to] = match add {
                    true => output[target(to)].plus_multiple(source(0), columns[0][to]),
                    false => source(0) * columns[0][to],
                };
            }
            for from in 1..FROM {
                for to in 0..TO {
                    sums[to] = sums[to].plus_multiple(source(from), columns[from][to]);
                }
            }
            for to in 0..TO {
                output[target(to)] = sums[to];
            }
        }
    }
}
