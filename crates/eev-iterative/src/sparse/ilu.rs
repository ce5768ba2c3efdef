//! The incomplete factorization with no fill: A ≈ (1 + L)(P + U), with tiles as entries.

use eev_dense::vectorized;
use rayon::prelude::*;

use super::order::split;
use super::{Nodal, ROWS_AHEAD, Square, Tile, minus, product, tile};

/// A pivot that falls below this share of its entry in A has broken down.
const LEAST_PIVOT: f32 = 1e-3;

/// L, P⁻¹ and U.
pub(crate) struct Ilu<const D: usize>(Square<D>);

/// The row that is being eliminated.
struct Scratch<const D: usize> {
    /// For each column of the matrix, its place in `tiles`, or 0.
    places: Vec<u32>,
    tiles: Vec<Tile<D, D>>,
    /// The entries of an earlier row that have a place.
    matches: Vec<[u32; 2]>,
}

impl<const D: usize> Ilu<D> {
    /// Factors in place, and counts the pivots that broke down and were replaced.
    pub fn new(mut matrix: Square<D>) -> (Self, usize) {
        let Square { lower, diagonal, upper, colours } = &mut matrix;
        let (rows, graphs, mut broken) = (diagonal.len(), [lower.graph.clone(), upper.graph.clone()], 0);
        let start = |side: usize, row: usize| if row == 0 { 0 } else { graphs[side].range(row - 1).end };
        for patches in colours.iter() {
            let (_, lowers, _) = split(patches, &mut lower.values, |row| start(0, row));
            let (done_pivots, pivots, _) = split(patches, diagonal, |row| row);
            let (done_uppers, uppers, _) = split(patches, &mut upper.values, |row| start(1, row));
            let scratch = || Scratch { places: vec![0; rows], tiles: Vec::new(), matches: Vec::new() };
            let tasks = (patches, lowers, pivots, uppers).into_par_iter();
            let tasks = tasks.map_init(scratch, |scratch, (patch, lowers, pivots, uppers)| {
                let own = |side: usize, row: usize| {
                    start(side, row) - start(side, patch.start)
                        ..start(side, row + 1) - start(side, patch.start)
                };
                let mut broken = 0;
                vectorized(
                    #[inline(always)]
                    || {
                        for row in patch.clone() {
                            let (columns, entry) =
                                ([graphs[0].row(row), graphs[1].row(row)], pivots[row - patch.start]);
                            scratch.load(
                                row,
                                columns,
                                [&lowers[own(0, row)], &[entry], &uppers[own(1, row)]],
                            );
                            for (place, earlier) in
                                (1..).zip(columns[0].iter().map(|&column| column as usize))
                            {
                                let (pivot, tiles) = match earlier.checked_sub(patch.start) {
                                    Some(local) => (&pivots[local], &uppers[own(1, earlier)]),
                                    None => (&done_pivots[earlier], &done_uppers[graphs[1].range(earlier)]),
                                };
                                scratch.eliminate(place, pivot, graphs[1].row(earlier), tiles);
                            }
                            let pivot = scratch.store(
                                row,
                                columns,
                                &mut lowers[own(0, row)],
                                &mut uppers[own(1, row)],
                            );
                            let inverse = tile::inverse(
                                &pivot,
                                std::array::from_fn(|i| LEAST_PIVOT * entry[i][i].abs()),
                            );
                            broken += usize::from(inverse.is_none());
                            pivots[row - patch.start] =
                                inverse.unwrap_or(tile::identity(tile::mean(&entry).abs().recip()));
                        }
                    },
                );
                broken
            });
            broken += tasks.sum::<usize>();
        }
        (Self(matrix), broken)
    }

    /// Turns a right-hand side into the solution.
    pub fn solve(&self, values: &mut [Nodal<D>]) {
        let Square { lower, diagonal, upper, colours } = &self.0;
        for patches in colours.iter() {
            let (done, parts, _) = split(patches, values, |row| row);
            (patches, parts).into_par_iter().for_each(|(patch, own)| {
                vectorized(
                    #[inline(always)]
                    || {
                        for row in patch.clone() {
                            lower.prefetch(row + ROWS_AHEAD);
                            let known = |column: usize| {
                                own.get(column.wrapping_sub(patch.start)).unwrap_or_else(|| &done[column])
                            };
                            own[row - patch.start] =
                                minus(own[row - patch.start], product(lower.row(row), known));
                        }
                    },
                );
            });
        }
        for patches in colours.iter().rev() {
            let (rows, (_, parts, done)) = (values.len(), split(patches, values, |row| row));
            let first_done = rows - done.len();
            (patches, parts).into_par_iter().for_each(|(patch, own)| {
                vectorized(
                    #[inline(always)]
                    || {
                        for row in patch.clone().rev() {
                            upper.prefetch(row.saturating_sub(ROWS_AHEAD));
                            let known = |column: usize| {
                                own.get(column - patch.start).unwrap_or_else(|| &done[column - first_done])
                            };
                            let rest = minus(own[row - patch.start], product(upper.row(row).rev(), known));
                            own[row - patch.start] = product([(0, &diagonal[row])].into_iter(), |_| &rest);
                        }
                    },
                );
            });
        }
    }
}

impl<const D: usize> Scratch<D> {
    fn load(&mut self, row: usize, [lower, upper]: [&[u32]; 2], tiles: [&[Tile<D, D>]; 3]) {
        self.tiles.clear();
        self.tiles.push([[0.0; D]; D]);
        tiles.into_iter().for_each(|tiles| self.tiles.extend_from_slice(tiles));
        for (place, &column) in (1..).zip(lower.iter().chain(&[row as u32]).chain(upper)) {
            self.places[column as usize] = place;
        }
    }

    /// Takes the multiple of an earlier row off this one that clears the entry at `place`, and keeps its factor.
    #[inline(always)]
    fn eliminate(&mut self, place: usize, pivot: &Tile<D, D>, columns: &[u32], tiles: &[Tile<D, D>]) {
        self.matches.resize(self.matches.len().max(columns.len()), [0; 2]);
        let (factor, mut count) = (tile::times(&self.tiles[place], pivot), 0);
        self.tiles[place] = factor;
        // Without a branch, which would be mispredicted for half of the entries.
        for (entry, &column) in (0..).zip(columns) {
            self.matches[count] = [entry, self.places[column as usize]];
            count += usize::from(self.places[column as usize] != 0);
        }
        for &[entry, place] in &self.matches[..count] {
            tile::subtract_product(&mut self.tiles[place as usize], &factor, &tiles[entry as usize]);
        }
    }

    /// Returns the pivot.
    fn store(
        &mut self,
        row: usize,
        columns: [&[u32]; 2],
        lower: &mut [Tile<D, D>],
        upper: &mut [Tile<D, D>],
    ) -> Tile<D, D> {
        columns
            .into_iter()
            .flatten()
            .chain(&[row as u32])
            .for_each(|&column| self.places[column as usize] = 0);
        lower.copy_from_slice(&self.tiles[1..][..lower.len()]);
        upper.copy_from_slice(&self.tiles[2 + lower.len()..]);
        self.tiles[1 + lower.len()]
    }
}
