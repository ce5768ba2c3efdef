//! Smoothed aggregation, after Vaněk, Mandel and Brezina. It follows strong couplings, and so thin cells.

use rayon::prelude::*;

use crate::sparse::{NONE, Sparse, Square, tile};

/// A coupling is strong from this share of its row's strongest on.
const STRONG: f32 = 0.4;
/// The weight of the Jacobi step that smooths the interpolation.
const DAMPING: f32 = 2.0 / 3.0;

/// The interpolation from the aggregates, and their number. `in_space` lists the rows as they lie in the mesh.
pub(super) fn interpolation<const D: usize>(matrix: &Square<D>, in_space: &[u32]) -> (Sparse<f32>, usize) {
    let strong_in = |row: usize| {
        let strength =
            |(column, entries)| (column, -(tile::mean(entries) + tile::mean(matrix.at(column, row))) / 2.0);
        let mut couplings: Vec<_> = matrix.row(row).filter(|entry| entry.0 != row).map(strength).collect();
        let strongest = couplings.iter().map(|coupling| coupling.1).fold(f32::MIN_POSITIVE, f32::max);
        couplings.retain(|coupling| coupling.1 >= STRONG * strongest);
        couplings
    };
    let strong: Vec<_> = (0..matrix.rows()).into_par_iter().map(strong_in).collect();

    // A node with no strong coupling is left to the smoother.
    let (mut aggregates, mut count) = (vec![NONE; matrix.rows()], 0);
    for row in in_space.iter().map(|&row| row as usize).filter(|&row| !strong[row].is_empty()) {
        let nodes = || strong[row].iter().map(|coupling| coupling.0).chain([row]);
        if nodes().all(|node| aggregates[node] == NONE) {
            nodes().for_each(|node| aggregates[node] = count);
            count += 1;
        }
    }
    let join = |row: usize| {
        let joined = strong[row].iter().filter(|coupling| aggregates[coupling.0] != NONE);
        let closest = joined.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| aggregates[row] == NONE);
        aggregates[closest.map_or(row, |coupling| coupling.0)]
    };
    let aggregates: Vec<u32> = (0..matrix.rows()).map(join).collect();

    let smoothed = |row: usize| {
        let sum: f32 = matrix.row(row).map(|(_, entries)| tile::mean(entries)).sum();
        let diagonal = sum.max(0.0) + strong[row].iter().map(|coupling| coupling.1).sum::<f32>();
        let others =
            strong[row].iter().map(|&(column, strength)| (aggregates[column], DAMPING * strength / diagonal));
        let mut weights: Vec<_> =
            others.chain([(aggregates[row], 1.0 - DAMPING)]).filter(|w| w.0 != NONE).collect();
        weights.sort_by_key(|weight| weight.0);
        weights.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|w| w.1).sum())).collect()
    };
    (Sparse::from_rows(&(0..matrix.rows()).into_par_iter().map(smoothed).collect::<Vec<_>>()), count as usize)
}
