//! The matrix of a coarse level: Pᵀ A P.

use rayon::prelude::*;

use crate::sparse::{Graph, Order, Sparse, Square, Sums};

/// Returns the matrix and the interpolation P in a new order of the `count` coarse nodes, and that order.
///
/// A full pattern makes the incomplete factors complete.
pub(super) fn coarsen<const D: usize>(
    matrix: &Square<D>,
    interpolation: Sparse<f32>,
    count: usize,
    is_full: bool,
) -> (Square<D>, Sparse<f32>, Order) {
    let restriction = interpolation.transposed(count, |weight| weight);
    let of_row = |[fine, coarse]: &mut [Sums<D>; 2], row: usize| {
        for (between, &weight) in restriction.row(row) {
            matrix.row(between).for_each(|(column, entries)| fine.add(column, weight, entries));
        }
        for (between, entries) in fine.drain() {
            interpolation
                .row(between as usize)
                .for_each(|(column, &weight)| coarse.add(column, weight, &entries));
        }
        coarse.drain().collect::<Vec<_>>()
    };
    let tasks = (0..count).into_par_iter().with_min_len(count / (4 * rayon::current_num_threads()) + 1);
    let rows: Vec<_> = tasks.map_init(|| [matrix.rows(), count].map(Sums::new), of_row).collect();
    let graph = Graph::new(count, |row, columns| match is_full {
        true => columns.extend(0..count as u32),
        false => columns.extend(rows[row].iter().map(|entry| entry.0)),
    });
    let order = Order::new(&graph);
    let coarse =
        order.square(&graph, |row| rows[row].iter().map(|&(column, entries)| (column as usize, entries)));
    let renamed = Graph::new(matrix.rows(), |row, columns| columns.extend(interpolation.graph.row(row)));
    (coarse, Sparse { graph: renamed.renamed(&order.new_of_old).into(), ..interpolation }, order)
}
