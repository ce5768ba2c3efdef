//! The shear rate √(2 D:D), for viscosities that depend on it.

use std::ops::Range;

use eev_dense::{Lanes, vectorized};
use eev_physics::flow::shear_rate;
use eev_physics::{Tensor, Vector};
use rayon::prelude::*;

use crate::cell::Cell;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pack::{Members, Pack};
use crate::{Block, Space};

/// A power law has no viscosity at rest, so no shear rate counts as less than this share of the flow's mean one.
const LEAST_SHARE: f64 = 1e-4;
/// What rounding leaves of a pressure, with a margin for the solves. A smaller stress is noise.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// What a fluid at rest counts as having.
#[derive(Clone, Copy, Debug)]
pub struct Rest {
    /// The shear rate that it is about to have.
    pub shear_rate: f64,
    /// The least viscosity at that rate.
    pub viscosity: f64,
}

impl Space {
    /// Fills a row for each quadrature point, and returns each member's least rate.
    #[doc(hidden)]
    pub fn shear_rates(&self, state: &Block, rest: Rest, rates: &mut Block) -> Vec<Lanes> {
        let width = state.width();
        rates.reshape(self.quadrature_points().len(), state.columns());
        let of_run = |(cells, rates): (Range<usize>, &mut [Lanes])| {
            with_kernel!(self, cells.start, |kernel| self.fill_rates(kernel, cells, state, rates))
        };
        let sums: Vec<Vec<Lanes>> =
            self.split_by_cells(rates.lanes_mut(), width).into_par_iter().map(of_run).collect();
        let share = LEAST_SHARE / self.quadrature_points().len() as f64;
        let of_lane = |lane: usize| {
            let sum = sums.iter().fold(Lanes::ZERO, |sum, part| sum + part[lane]);
            // Under a pressure, a fluid at rest has velocities that are noise. Its viscosity must not follow those.
            let noise = self.largest_pressure(state, lane) * (ROUNDING / rest.viscosity);
            sum.zip(noise, |sum, noise| if sum == 0.0 { rest.shear_rate } else { noise.max(share * sum) })
        };
        let least: Vec<Lanes> = (0..width).map(of_lane).collect();
        rates.lanes_mut().par_chunks_mut(width).with_min_len(4096).for_each(|row| {
            row.iter_mut().zip(&least).for_each(|(rate, &least)| *rate = rate.max_abs(least));
        });
        least
    }

    fn largest_pressure(&self, state: &Block, lane: usize) -> Lanes {
        let rows = (0..self.mesh.points().len()).filter_map(|node| self.pressure_unknown(node));
        rows.fold(Lanes::ZERO, |largest, row| largest.max_abs(state.row_lanes(row)[lane]))
    }

    /// Returns their sums.
    fn fill_rates<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: Range<usize>,
        state: &Block,
        rates: &mut [Lanes],
    ) -> Vec<Lanes> {
        let (width, mut sums) = (state.width(), vec![Lanes::ZERO; state.width()]);
        vectorized(
            #[inline(always)]
            || {
                let (mut nodal, mut jets) = ([Lanes::ZERO; N], [Jet::ZERO; D]);
                for (place, index) in cells.enumerate() {
                    let cell = Cell::new(self, kernel, index);
                    for lane in 0..width {
                        let pack = Members { cell: &cell, place, lane };
                        for i in 0..D {
                            pack.component(state, i, &mut nodal);
                            kernel.values_and_slopes(&nodal, &mut jets[i]);
                        }
                        for q in 0..Q {
                            let mut gradient = Tensor::<Lanes, D>::zero();
                            for i in 0..D {
                                gradient[i] = Vector(pack.metric(q).gradient(jets[i].slopes_at(q)));
                            }
                            let rate = shear_rate(&gradient);
                            (rates[(place * Q + q) * width + lane], sums[lane]) = (rate, sums[lane] + rate);
                        }
                    }
                }
            },
        );
        sums
    }
}
