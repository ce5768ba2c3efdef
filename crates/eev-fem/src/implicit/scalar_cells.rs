//! The loops over the cells for a scalar's residual and its derivative.

use eev_dense::Lanes;
use eev_physics::scalar::StabilizedTransport;
use eev_physics::{Dual, Kept, Number};

use super::coefficient::Coefficient;
use crate::kernel::{Kernel, with_kernel};
use crate::pack::{Pack, for_each_lane, for_each_pack};
use crate::scalar_cell::ScalarCell;
use crate::sums::Sums;
use crate::{Block, Space};

/// One scalar, with some members' data.
pub(super) struct ScalarCells<'a> {
    /// Its first row in a state, and in the history.
    pub first: [usize; 2],
    /// c, k and s.
    pub coefficients: &'a [Coefficient; 3],
    /// ∂T/∂t is `mass` T − `history`.
    pub mass: &'a [Lanes],
    pub history: &'a Block,
    /// The ∂T/∂t that the earlier steps let expect, in the rows of the history.
    pub expected_rates: Option<&'a Block>,
}

impl ScalarCells<'_> {
    /// Adds the residual at a state.
    pub fn add_residual(&self, space: &Space, cells: &[usize], state: &Block, sums: &mut Sums<'_>) {
        for cells in space.by_shape(cells) {
            with_kernel!(space, cells[0], |kernel| self.residual_of_shape(space, kernel, cells, state, sums));
        }
    }

    /// Adds its derivative at the first state, along the second.
    pub fn add_derivative(&self, space: &Space, cells: &[usize], states: [&Block; 2], sums: &mut Sums<'_>) {
        for cells in space.by_shape(cells) {
            with_kernel!(space, cells[0], |kernel| self
                .derivative_of_shape(space, kernel, cells, states, sums));
        }
    }

    fn residual_of_shape<const D: usize, const N: usize, const Q: usize>(
        &self,
        space: &Space,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        state: &Block,
        sums: &mut Sums<'_>,
    ) {
        let work = &mut ScalarCell::<Lanes, D, N, Q>::new();
        for_each_pack!(space, kernel, cells, state, &[], {}, |pack| {
            self.gather(&pack, [state; 2], work);
            work.integrate(kernel, &pack, StabilizedTransport::TRUE, Kept::ALL);
            pack.add_scalar(sums, &work.tested);
        });
    }

    fn derivative_of_shape<const D: usize, const N: usize, const Q: usize>(
        &self,
        space: &Space,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        states: [&Block; 2],
        sums: &mut Sums<'_>,
    ) {
        let work = &mut ScalarCell::<Dual, D, N, Q>::new();
        for_each_lane!(space, kernel, cells, states[0], &[], {}, |pack| {
            self.gather(&pack, states, work);
            work.differentiate(kernel, pack.cell, StabilizedTransport::TRUE, Kept::ALL);
            pack.add_scalar(sums, &work.tested);
        });
    }

    #[inline(always)]
    fn gather<R: Number, const D: usize, const N: usize, const Q: usize>(
        &self,
        pack: &impl Pack<D, N, Q>,
        states: [&Block; 2],
        work: &mut ScalarCell<R, D, N, Q>,
    ) {
        let mass = pack.of_members(self.mass);
        pack.scalar(self.history, self.first[1], &mut work.rates[0]);
        if let Some(rates) = self.expected_rates {
            pack.scalar(rates, self.first[1], work.expected_rates.get_or_insert([Lanes::ZERO; N]));
        }
        for part in 0..R::PARTS {
            pack.scalar(states[part], self.first[0], &mut work.values[part]);
            for a in 0..N {
                let known = if part == 0 { work.rates[0][a] } else { Lanes::ZERO };
                work.rates[part][a] = (-known).plus_product(work.values[part][a], mass);
            }
            for i in 0..D {
                pack.component(states[part], i, &mut work.velocities[part][i]);
            }
        }
        for (which, coefficient) in self.coefficients.iter().enumerate() {
            work.strides[which] = coefficient.stride();
            for q in 0..1 + coefficient.stride() * (Q - 1) {
                work.coefficients[which][q] = coefficient.at(pack, q, 0);
            }
        }
    }
}
