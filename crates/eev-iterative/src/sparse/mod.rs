//! Sparse matrices whose entries are small tiles, in single precision, and their products with sixteen members.

mod graph;
mod ilu;
mod order;
mod square;
mod sums;
pub(crate) mod tile;

use std::sync::Arc;

use eev_dense::{Singles, prefetch, vectorized};
use eev_solver::Block;
pub(crate) use graph::{Graph, NONE};
pub(crate) use ilu::Ilu;
pub(crate) use order::Order;
use rayon::prelude::*;
pub(crate) use square::{RowMut, Square, Triangles};
pub(crate) use sums::Sums;
pub(crate) use tile::Tile;

/// The D values at a node, for each member.
pub(crate) type Nodal<const D: usize> = [Singles; D];

const ROWS_PER_TASK: usize = 256;
const ROWS_AHEAD: usize = 3;

#[derive(Clone, Default)]
pub(crate) struct Sparse<T> {
    pub graph: Arc<Graph>,
    pub values: Vec<T>,
}

impl<T: Copy + Send + Sync> Sparse<T> {
    pub fn filled(graph: Arc<Graph>, value: T) -> Self {
        Self { values: rayon::iter::repeat_n(value, graph.entries()).collect(), graph }
    }

    /// From each row's entries, with ascending columns.
    pub fn from_rows(rows: &[Vec<(u32, T)>]) -> Self {
        let graph =
            Graph::new(rows.len(), |row, columns| columns.extend(rows[row].iter().map(|entry| entry.0)));
        Self { graph: graph.into(), values: rows.iter().flatten().map(|entry| entry.1).collect() }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = (usize, &T)> + Clone {
        self.graph.row(row).iter().map(|&column| column as usize).zip(&self.values[self.graph.range(row)])
    }

    /// Starts to load a row, if there is one.
    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        if row < self.graph.rows() {
            prefetch(&self.values[self.graph.range(row)]);
            prefetch(self.graph.row(row));
        }
    }

    /// Each row's columns and values.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = (&[u32], &mut [T])> {
        let (graph, mut rest) = (&*self.graph, &mut self.values[..]);
        (0..graph.rows()).map(move |row| {
            let values;
            (values, rest) = std::mem::take(&mut rest).split_at_mut(graph.row(row).len());
            (graph.row(row), values)
        })
    }

    pub fn transposed<U>(&self, columns: usize, transpose: impl Fn(T) -> U) -> Sparse<U> {
        let (graph, sources) = self.graph.transposed(columns);
        Sparse {
            graph: graph.into(),
            values: sources.into_iter().map(|entry| transpose(self.values[entry])).collect(),
        }
    }
}

impl<const R: usize, const C: usize> Sparse<Tile<R, C>> {
    /// Sets each of `results` to what `finish` makes of its row of the product with `values`.
    pub fn apply(
        &self,
        values: &[Nodal<C>],
        results: &mut [Nodal<R>],
        finish: impl Fn(usize, Nodal<R>) -> Nodal<R> + Sync,
    ) {
        update(
            results,
            #[inline(always)]
            |row, result| {
                self.prefetch(row + ROWS_AHEAD);
                *result = finish(row, product(self.row(row), |column| &values[column]));
            },
        );
    }
}

/// The place of a column in a row that has it.
#[inline(always)]
pub(crate) fn place(columns: &[u32], column: u32) -> usize {
    columns.partition_point(|&other| other < column)
}

/// Σ tile · values(column). Each entry of a tile has its own sum, so that none waits for another.
#[inline(always)]
pub(crate) fn product<'a, const R: usize, const C: usize>(
    row: impl Iterator<Item = (usize, &'a Tile<R, C>)>,
    values: impl Fn(usize) -> &'a Nodal<C>,
) -> Nodal<R> {
    let mut sums = [[Singles::ZERO; C]; R];
    for (column, tile) in row {
        let values = *values(column);
        for i in 0..R {
            for j in 0..C {
                sums[i][j] = sums[i][j].plus_multiple(values[j], tile[i][j]);
            }
        }
    }
    let mut totals = [Singles::ZERO; R];
    for i in 0..R {
        totals[i] = sums[i][0];
        for j in 1..C {
            totals[i] = totals[i].plus(sums[i][j]);
        }
    }
    totals
}

#[inline(always)]
pub(crate) fn plus<const D: usize>(mut first: Nodal<D>, second: Nodal<D>) -> Nodal<D> {
    for i in 0..D {
        first[i] = first[i].plus(second[i]);
    }
    first
}

#[inline(always)]
pub(crate) fn minus<const D: usize>(mut first: Nodal<D>, second: Nodal<D>) -> Nodal<D> {
    for i in 0..D {
        first[i] = first[i].minus(second[i]);
    }
    first
}

/// Changes each of `values` on all threads, vectorized. Mark `change` `#[inline(always)]`.
pub(crate) fn update<T: Send>(values: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    values.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(|(task, values)| {
        vectorized(
            #[inline(always)]
            || {
                for (row, value) in values.iter_mut().enumerate() {
                    change(task * ROWS_PER_TASK + row, value);
                }
            },
        );
    });
}

/// Fills a block of up to sixteen members with `factor(row)` times the values.
pub(crate) fn widen(values: &[Nodal<1>], factor: impl Fn(usize) -> f64 + Sync, block: &mut Block) {
    let width = block.width();
    let mut rows: Vec<_> = block.lanes_mut().chunks_exact_mut(width).collect();
    update(
        &mut rows,
        #[inline(always)]
        |row, lanes| values[row][0].widen(lanes, factor(row)),
    );
}

/// The opposite of [`widen`].
pub(crate) fn narrow(block: &Block, factor: impl Fn(usize) -> f64 + Sync, values: &mut [Nodal<1>]) {
    update(
        values,
        #[inline(always)]
        |row, [value]| *value = Singles::narrow(block.row_lanes(row), factor(row)),
    );
}
