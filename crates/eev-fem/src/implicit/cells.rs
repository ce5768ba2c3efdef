//! The integrals of the flow's terms over the cells: the residual on lanes, and its derivative on dual numbers.

use eev_dense::Lanes;
use eev_physics::flow::NavierStokes;
use eev_physics::{AnyTerm, Batch, Dual, Number, Point, Term, Vector, Weak};

use super::coefficient::Coefficient;
use crate::geometry::{Factor, Metric};
use crate::kernel::{AtPoints, Jet, Kernel, Outlined, with_kernel};
use crate::pack::{Pack, for_each_lane, for_each_pack};
use crate::physics::OwnTerm;
use crate::sums::Sums;
use crate::{Block, Space};

/// The terms of the flow, with some members' data.
pub(super) struct FlowCells<'a> {
    pub terms: NavierStokes,
    pub own: &'a [OwnTerm],
    pub own_coefficients: &'a [Coefficient],
    pub viscosity: &'a Coefficient,
    pub force: &'a Coefficient,
    /// ∂u/∂t is `mass` u − `history`.
    pub mass: &'a [Lanes],
    pub history: &'a Block,
}

/// A pack's flow at its points. The first of each pair holds values, and the second their derivatives.
struct Work<R, const D: usize, const N: usize, const Q: usize> {
    /// The last part of these two holds the integrands on the way out.
    jets: [[Jet<D, Q>; D]; 2],
    pressures: [AtPoints<Q>; 2],
    accelerations: [[AtPoints<Q>; D]; 2],
    /// One for all points if they are uniform, since the loop over the points is faster with no branch.
    forces: [Vector<R, D>; Q],
    viscosities: [R; Q],
    nodal: [[Lanes; N]; D],
}

impl FlowCells<'_> {
    /// Adds the residual at a state.
    pub fn add_residual(&self, space: &Space, cells: &[usize], state: &Block, sums: &mut Sums<'_>) {
        for cells in space.by_shape(cells) {
            with_kernel!(space, cells[0], |kernel| self.residual_of_shape(space, kernel, cells, state, sums));
        }
    }

    /// Adds its derivative at the first state, along the second.
    #[inline]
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
        let ahead = std::slice::from_ref(self.history);
        let batch = &mut Batch::new(if self.own.is_empty() { 0 } else { Q });
        // On the loop's own stack, the compiler knows that no store to it changes anything else.
        for_each_pack!(
            space,
            kernel,
            cells,
            state,
            ahead,
            {
                let work = &mut Work::<Lanes, D, N, Q>::new();
            },
            |pack| {
                self.integrate(kernel, &pack, [state; 2], (work, batch), sums);
            }
        );
    }

    fn derivative_of_shape<const D: usize, const N: usize, const Q: usize>(
        &self,
        space: &Space,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        states: [&Block; 2],
        sums: &mut Sums<'_>,
    ) {
        let kernel = &Outlined(kernel);
        let work = &mut Work::<Dual, D, N, Q>::new();
        let batch = &mut Batch::new(Q);
        for_each_lane!(space, kernel, cells, states[0], &[], {}, |pack| {
            self.integrate(kernel, &pack, states, (work, batch), sums);
        });
    }

    #[inline(always)]
    fn integrate<R: Number, const D: usize, const N: usize, const Q: usize, K: Kernel<D, N, Q>>(
        &self,
        kernel: &K,
        pack: &impl Pack<D, N, Q>,
        states: [&Block; 2],
        (work, batch): (&mut Work<R, D, N, Q>, &mut Batch<R, D>),
        sums: &mut Sums<'_>,
    ) {
        sums.clear_up_to(pack.reach());
        let strides = self.gather(kernel, pack, states, work);
        let size = pack.size().lanes();
        // Only the plain residual is worth a loop of its own with the terms inlined.
        if R::PARTS == 1 && self.own.is_empty() {
            for q in 0..Q {
                let metric = pack.metric(q);
                let mut weak = Weak::zero();
                self.terms.at(&work.point(q, &metric, size, strides), &mut weak);
                work.set_integrand(q, &metric, &weak);
            }
        } else {
            for q in 0..Q {
                batch.points[q] = work.point(q, &pack.metric(q), size, strides);
                batch.weaks[q] = Weak::zero();
            }
            self.terms.add_to(batch);
            for (own, coefficient) in self.own.iter().zip(self.own_coefficients) {
                for q in 0..Q {
                    batch.points[q].coefficient = coefficient.at(pack, q, 0);
                }
                own.term.add_to(batch);
            }
            for q in 0..Q {
                work.set_integrand(q, &pack.metric(q), &batch.weaks[q]);
            }
        }
        let mut vertices = [Lanes::ZERO; 8];
        for i in 0..D {
            kernel.test(&mut work.jets[R::PARTS - 1][i], &mut work.nodal[i]);
        }
        kernel.test_pressures(&work.pressures[R::PARTS - 1], &mut vertices);
        pack.add_velocities(sums, &work.nodal);
        pack.add_pressures(sums, &vertices[..K::VERTICES]);
    }

    /// Returns the strides of the forces and the viscosities.
    #[inline(always)]
    fn gather<R: Number, const D: usize, const N: usize, const Q: usize, K: Kernel<D, N, Q>>(
        &self,
        kernel: &K,
        pack: &impl Pack<D, N, Q>,
        states: [&Block; 2],
        work: &mut Work<R, D, N, Q>,
    ) -> [usize; 2] {
        let mass = pack.of_members(self.mass);
        let mut vertices = [Lanes::ZERO; 8];
        for part in 0..R::PARTS {
            for i in 0..D {
                let mut rates = [Lanes::ZERO; N];
                pack.component(states[part], i, &mut work.nodal[i]);
                if part == 0 {
                    pack.component(self.history, i, &mut rates);
                }
                for a in 0..N {
                    rates[a] = (-rates[a]).plus_product(work.nodal[i][a], mass);
                }
                kernel.values_and_slopes(&work.nodal[i], &mut work.jets[part][i]);
                kernel.values(&rates, &mut work.accelerations[part][i]);
            }
            pack.pressures(states[part], K::VERTICES, &mut vertices);
            kernel.pressures(&vertices, &mut work.pressures[part]);
        }
        let strides = [self.force.stride(), self.viscosity.stride()];
        for q in 0..1 + strides[0] * (Q - 1) {
            for i in 0..D {
                work.forces[q][i] = self.force.at(pack, q, i);
            }
        }
        for q in 0..1 + strides[1] * (Q - 1) {
            work.viscosities[q] = self.viscosity.at(pack, q, 0);
        }
        strides
    }
}

impl<R: Number, const D: usize, const N: usize, const Q: usize> Work<R, D, N, Q> {
    #[inline(always)]
    fn new() -> Self {
        Self {
            jets: [[Jet::ZERO; D]; 2],
            pressures: [AtPoints::ZERO; 2],
            accelerations: [[AtPoints::ZERO; D]; 2],
            forces: [Vector::zero(); Q],
            viscosities: [R::zero(); Q],
            nodal: [[Lanes::ZERO; N]; D],
        }
    }

    #[inline(always)]
    fn point(
        &self,
        q: usize,
        metric: &Metric<D, impl Factor>,
        size: Lanes,
        strides: [usize; 2],
    ) -> Point<R, D> {
        let last = R::PARTS - 1;
        let mut point = Point::zero();
        for i in 0..D {
            point.velocity[i] = R::from_parts(self.jets[0][i].values[q], self.jets[last][i].values[q]);
            point.gradient[i] = metric.lift(self.jets[0][i].slopes_at(q), self.jets[last][i].slopes_at(q));
            point.acceleration[i] =
                R::from_parts(self.accelerations[0][i][q], self.accelerations[last][i][q]);
        }
        point.pressure = R::from_parts(self.pressures[0][q], self.pressures[last][q]);
        point.force = self.forces[strides[0] * q];
        point.viscosity = self.viscosities[strides[1] * q];
        point.size = size;
        point
    }

    #[inline(always)]
    fn set_integrand(&mut self, q: usize, metric: &Metric<D, impl Factor>, weak: &Weak<R, D>) {
        let weight = metric.weight.lanes();
        for i in 0..D {
            let flux = metric.flux(-weight, weak.stress[i].last_parts());
            self.jets[R::PARTS - 1][i].set(q, weak.source[i].last_part() * weight, flux);
        }
        self.pressures[R::PARTS - 1][q] = weak.expansion.last_part() * weight;
    }
}
