//! What every step measures of every member, vectorized across them.

use std::ops::Range;

use eev_dense::{LANES, Lanes, vectorized};
use rayon::prelude::*;

use crate::{Block, Space};

/// The size of one member's velocity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Norms {
    /// ½ ∫ |u|²
    pub energy: f64,
    /// ‖∇·u‖ in L²
    pub divergence: f64,
}

impl Space {
    /// The norms of each column of a state.
    pub fn norms(&self, state: &Block) -> Vec<Norms> {
        let of_cells =
            if self.dimension() == 2 { Self::squared_norms::<2> } else { Self::squared_norms::<3> };
        let parts: Vec<_> =
            self.cell_runs().into_par_iter().map(|cells| of_cells(self, cells, state)).collect();
        let of_member = |column: usize| {
            let total = |which: usize| {
                parts.iter().map(|part| part[column / LANES][which][column % LANES]).sum::<f64>()
            };
            Norms { energy: total(0) / 2.0, divergence: total(1).sqrt() }
        };
        (0..state.columns()).map(of_member).collect()
    }

    fn squared_norms<const D: usize>(&self, cells: Range<usize>, state: &Block) -> Vec<[Lanes; 2]> {
        let (width, mut nodal, mut at_points) = (state.width(), Block::default(), Block::default());
        let mut sums = vec![[Lanes::ZERO; 2]; width];
        vectorized(
            #[inline(always)]
            || {
                for cell in cells {
                    self.gather::<D>(cell, state, &mut nodal);
                    self.element(cell).values_and_gradients(&nodal, &mut at_points);
                    for (point, values) in
                        self.cell_points(cell).zip(at_points.lanes().chunks_exact((1 + D) * D * width))
                    {
                        let metric = self.metric::<D>(point);
                        for (lane, sums) in sums.iter_mut().enumerate() {
                            let (mut square, mut divergence) = (Lanes::ZERO, Lanes::ZERO);
                            for i in 0..D {
                                square =
                                    square.plus_product(values[i * width + lane], values[i * width + lane]);
                                for k in 0..D {
                                    divergence = divergence.plus_multiple(
                                        values[((1 + k) * D + i) * width + lane],
                                        metric.inverse[k][i],
                                    );
                                }
                            }
                            sums[0] += square * metric.weight;
                            sums[1] += divergence * divergence * metric.weight;
                        }
                    }
                }
            },
        );
        sums
    }

    /// Takes |U_j − Ū|² of each column into the sums and the maxima, which have an entry for each
    /// quadrature point. `mean` has one for each unknown.
    pub fn add_fluctuations(&self, state: &Block, mean: &[f64], sums: &mut [f64], maxima: &mut [f64]) {
        let of_cells = if self.dimension() == 2 { Self::fluctuations::<2> } else { Self::fluctuations::<3> };
        let parts = self.split_by_cells(sums, 1).into_par_iter().zip(self.split_by_cells(maxima, 1));
        parts.for_each(|((cells, sums), (_, maxima))| of_cells(self, cells, (state, mean), sums, maxima));
    }

    fn fluctuations<const D: usize>(
        &self,
        cells: Range<usize>,
        (state, mean): (&Block, &[f64]),
        sums: &mut [f64],
        maxima: &mut [f64],
    ) {
        let (width, mut nodal, mut at_points) = (state.width(), Block::default(), Block::default());
        let is_member = Block::from_fn(1, state.columns(), |_, _| 1.0);
        let mut targets = sums.iter_mut().zip(maxima);
        vectorized(
            #[inline(always)]
            || {
                for cell in cells {
                    self.gather::<D>(cell, state, &mut nodal);
                    let unknowns = self
                        .mesh
                        .cell_nodes(cell)
                        .iter()
                        .flat_map(|&node| self.velocity_unknowns(node as usize));
                    for (row, unknown) in nodal.lanes_mut().chunks_exact_mut(width).zip(unknowns) {
                        for (values, &is_member) in row.iter_mut().zip(is_member.lanes()) {
                            *values = (*values - mean[unknown]).masked(is_member);
                        }
                    }
                    self.element(cell).values(&nodal, &mut at_points);
                    for (values, (sum, maximum)) in
                        at_points.lanes().chunks_exact(D * width).zip(&mut targets)
                    {
                        let (mut total, mut largest) = (Lanes::ZERO, Lanes::ZERO);
                        for lane in 0..width {
                            let mut square = Lanes::ZERO;
                            for i in 0..D {
                                square =
                                    square.plus_product(values[i * width + lane], values[i * width + lane]);
                            }
                            (total, largest) = (total + square, largest.max_abs(square));
                        }
                        *sum += total.sum();
                        *maximum =
                            f64::from_bits(largest.iter().fold(maximum.to_bits(), |a, b| a.max(b.to_bits())));
                    }
                }
            },
        );
    }
}
