//! What every step measures of every member, vectorized across them.

use std::ops::Range;

use eev_dense::{LANES, Lanes, prefetch, vectorized};
use rayon::prelude::*;

use crate::cell::Cell;
use crate::geometry::Factor;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pack::{Pack, for_each_pack};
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
        let of_run = |cells: Range<usize>| {
            let mut sums = vec![[Lanes::ZERO; 2]; state.width()];
            with_kernel!(self, cells.start, |kernel| self.add_squares(kernel, cells, state, &mut sums));
            sums
        };
        let parts: Vec<_> = self.geometry.runs.par_iter().cloned().map(of_run).collect();
        let of_member = |column: usize| {
            let total = |which: usize| {
                let own = |sums: Lanes| if state.columns() == 1 { sums.sum() } else { sums[column % LANES] };
                parts.iter().map(|part| own(part[column / LANES][which])).sum::<f64>()
            };
            Norms { energy: total(0) / 2.0, divergence: total(1).sqrt() }
        };
        (0..state.columns()).map(of_member).collect()
    }

    fn add_squares<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: Range<usize>,
        state: &Block,
        sums: &mut [[Lanes; 2]],
    ) {
        let cells: Vec<usize> = cells.collect();
        for_each_pack!(
            self,
            kernel,
            &cells,
            state,
            &[],
            {
                let (mut nodal, mut jet) = ([Lanes::ZERO; N], Jet::ZERO);
            },
            |pack| {
                let [mut speed, mut divergence] = sums[pack.lane()];
                let mut divergences = [Lanes::ZERO; Q];
                for i in 0..D {
                    pack.component(state, i, &mut nodal);
                    kernel.values_and_slopes(&nodal, &mut jet);
                    for q in 0..Q {
                        let metric = pack.metric(q);
                        speed = speed.plus_product(jet.values[q] * metric.weight, jet.values[q]);
                        for k in 0..D {
                            divergences[q] =
                                divergences[q].plus_product(jet.slopes[k][q], metric.inverse[k][i].lanes());
                        }
                    }
                }
                for q in 0..Q {
                    divergence =
                        divergence.plus_product(divergences[q] * pack.metric(q).weight, divergences[q]);
                }
                sums[pack.lane()] = [speed, divergence];
            }
        );
    }

    /// Takes |U_j − Ū|² of each column into a sum and a maximum for each quadrature point.
    ///
    /// U_j is Σ factor · level, and `mean` has an entry for each unknown.
    pub fn add_fluctuations(
        &self,
        levels: &[Block],
        factors: &[f64],
        mean: &[f64],
        sums: &mut [f64],
        maxima: &mut [f64],
    ) {
        let parts = self.split_by_cells(sums, 1).into_par_iter().zip(self.split_by_cells(maxima, 1));
        parts.for_each(|((cells, sums), (_, maxima))| {
            with_kernel!(self, cells.start, |kernel| self.fluctuations(
                kernel,
                cells,
                (levels, factors),
                mean,
                [sums, maxima]
            ));
        });
    }

    fn fluctuations<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: Range<usize>,
        (levels, factors): (&[Block], &[f64]),
        mean: &[f64],
        [sums, maxima]: [&mut [f64]; 2],
    ) {
        let is_member = Block::from_fn(1, levels[0].columns(), |_, _| 1.0);
        let targets = sums.as_chunks_mut::<Q>().0.iter_mut().zip(maxima.as_chunks_mut::<Q>().0);
        vectorized(
            #[inline(always)]
            || {
                let mut values = [[Lanes::ZERO; Q]; D];
                for (index, (sums, maxima)) in cells.zip(targets) {
                    let cell = Cell::new(self, kernel, index);
                    cell.prefetch(levels);
                    prefetch(&mean[self.upcoming(index)]);
                    let (mut totals, mut largest) = ([Lanes::ZERO; Q], [Lanes::ZERO; Q]);
                    for (lane, &is_member) in is_member.lanes().iter().enumerate() {
                        let [mut nodal] = cell.combine(levels, [factors], lane);
                        for i in 0..D {
                            for a in 0..N {
                                nodal[i][a] = (nodal[i][a] - mean[cell.unknowns[a] + i]).masked(is_member);
                            }
                            kernel.values(&nodal[i], &mut values[i]);
                        }
                        for q in 0..Q {
                            let mut square = values[0][q] * values[0][q];
                            for i in 1..D {
                                square = square.plus_product(values[i][q], values[i][q]);
                            }
                            (totals[q], largest[q]) = (totals[q] + square, largest[q].max_abs(square));
                        }
                    }
                    for q in 0..Q {
                        sums[q] += totals[q].sum();
                        maxima[q] = f64::from_bits(
                            largest[q].iter().fold(maxima[q].to_bits(), |a, b| a.max(b.to_bits())),
                        );
                    }
                }
            },
        );
    }
}
