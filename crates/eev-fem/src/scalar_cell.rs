//! The integrals of a scalar's terms over one pack. One function gives the residual, its derivative and the matrix.

use eev_dense::{Lanes, vectorized};
use eev_physics::scalar::{InCell, ScalarPoint, ScalarTerm, ScalarWeak, StabilizedTransport, conduction};
use eev_physics::{Dual, Kept, Number, Vector};

use crate::cell::Cell;
use crate::geometry::{Factor, Regular};
use crate::kernel::{AtPoints, Jet, Kernel, Outlined};
use crate::pack::{Members, Pack};

/// What a scalar's terms need of one pack. The first of each pair holds values, and the second their derivatives.
pub(crate) struct ScalarCell<R, const D: usize, const N: usize, const Q: usize> {
    pub values: [[Lanes; N]; 2],
    pub rates: [[Lanes; N]; 2],
    /// The rates that the earlier steps let expect, if they tell. Else the step's own serve.
    pub expected_rates: Option<[Lanes; N]>,
    pub velocities: [[[Lanes; N]; D]; 2],
    /// c, k and s at each point, or at the first for all if their stride is 0.
    pub coefficients: [[R; Q]; 3],
    pub strides: [usize; 3],
    /// The integrals against each test function.
    pub tested: [Lanes; N],
    at_points: [AtPointsOf<D, Q>; 2],
    expected: AtPoints<Q>,
}

struct AtPointsOf<const D: usize, const Q: usize> {
    jet: Jet<D, Q>,
    winds: [Jet<D, Q>; D],
    rates: AtPoints<Q>,
    linear: AtPoints<Q>,
    /// Each component of the conduction, with its slopes.
    conductions: [Jet<D, Q>; D],
}

impl<const D: usize, const N: usize, const Q: usize> ScalarCell<Dual, D, N, Q> {
    /// The derivative and the matrix share its code.
    #[inline(never)]
    pub fn differentiate(
        &mut self,
        kernel: &impl Kernel<D, N, Q>,
        cell: &Cell<'_, D, N, Q>,
        terms: StabilizedTransport,
        kept: Kept,
    ) {
        vectorized(
            #[inline(always)]
            || self.integrate(kernel, &Members { cell, place: 0, lane: 0 }, terms, kept),
        );
    }
}

impl<R: Number, const D: usize, const N: usize, const Q: usize> ScalarCell<R, D, N, Q> {
    pub fn new() -> Box<Self> {
        let at_points = || AtPointsOf {
            jet: Jet::ZERO,
            winds: [Jet::ZERO; D],
            rates: AtPoints::ZERO,
            linear: AtPoints::ZERO,
            conductions: [Jet::ZERO; D],
        };
        Box::new(Self {
            values: [[Lanes::ZERO; N]; 2],
            rates: [[Lanes::ZERO; N]; 2],
            velocities: [[[Lanes::ZERO; N]; D]; 2],
            coefficients: [[R::zero(); Q]; 3],
            expected_rates: None,
            expected: AtPoints::ZERO,
            strides: [1; 3],
            tested: [Lanes::ZERO; N],
            at_points: [at_points(), at_points()],
        })
    }

    #[inline(always)]
    pub fn integrate<K: Kernel<D, N, Q>>(
        &mut self,
        kernel: &K,
        pack: &impl Pack<D, N, Q>,
        terms: StabilizedTransport,
        kept: Kept,
    ) {
        let kernel = &Outlined(kernel);
        self.interpolate(kernel);
        let last = R::PARTS - 1;
        // The stabilizing terms need the divergence of the conduction, and so its values at all points first.
        for q in 0..Q {
            let slopes = [self.at_points[0].jet.slopes_at(q), self.at_points[last].jet.slopes_at(q)];
            let flux = conduction(
                self.coefficients[1][self.strides[1] * q],
                pack.metric(q).lift(slopes[0], slopes[1]),
            );
            for i in 0..D {
                self.at_points[0].conductions[i].values[q] = flux[i].value();
                self.at_points[last].conductions[i].values[q] = flux[i].last_part();
            }
        }
        for part in 0..R::PARTS {
            for jet in &mut self.at_points[part].conductions {
                kernel.slopes_of_fit(jet);
            }
        }

        let regular = Regular { is_simplex: K::VERTICES == D + 1 };
        for q in 0..Q {
            let metric = pack.metric(q);
            let [first, second] = [&self.at_points[0], &self.at_points[last]];
            let mut velocity = Vector::zero();
            let mut slopes = Vector::zero();
            let [mut expansion, mut conducted_away] = [R::zero(); 2];
            for i in 0..D {
                velocity[i] = R::from_parts(first.winds[i].values[q], second.winds[i].values[q]);
                slopes[i] = R::from_parts(first.jet.slopes[i][q], second.jet.slopes[i][q]);
                expansion += metric.lift::<R>(first.winds[i].slopes_at(q), second.winds[i].slopes_at(q))[i];
                conducted_away += metric
                    .lift::<R>(first.conductions[i].slopes_at(q), second.conductions[i].slopes_at(q))[i];
            }
            let along_axes = Vector::from_parts(
                metric.along_axes(velocity.values()),
                metric.along_axes(velocity.last_parts()),
            );
            let rate = R::from_parts(first.rates[q], second.rates[q]);
            let point = ScalarPoint {
                rate,
                expected_rate: if self.expected_rates.is_some() {
                    R::constant(self.expected[q])
                } else {
                    rate
                },
                gradient: metric.lift(first.jet.slopes_at(q), second.jet.slopes_at(q)),
                bulge: R::from_parts(
                    first.jet.values[q] - first.linear[q],
                    second.jet.values[q] - second.linear[q],
                ),
                conducted_away,
                velocity,
                expansion,
                capacity: self.coefficients[0][self.strides[0] * q],
                conductivity: self.coefficients[1][self.strides[1] * q],
                source: self.coefficients[2][self.strides[2] * q],
                in_cell: InCell {
                    velocity: regular.vector(along_axes),
                    gradient: regular.gradient(slopes),
                    fineness: metric.fineness(regular),
                },
                kept,
            };
            let mut weak = ScalarWeak::zero();
            terms.at(&point, &mut weak);

            let weight = metric.weight.lanes();
            let in_cell = regular.gradient(Vector(weak.flux_in_cell.last_parts()));
            let flux = (Vector(metric.along_axes(weak.flux.last_parts())) + in_cell) * weight;
            self.at_points[last].jet.set(q, weak.source.last_part() * weight, flux.0);
        }
        kernel.test(&mut self.at_points[last].jet, &mut self.tested);
    }

    #[inline(always)]
    fn interpolate<K: Kernel<D, N, Q>>(&mut self, kernel: &K) {
        if let Some(rates) = &self.expected_rates {
            kernel.values(rates, &mut self.expected);
        }
        for part in 0..R::PARTS {
            let at_points = &mut self.at_points[part];
            // No term depends on an offset, which would only cost digits.
            let mut rises = self.values[part];
            let mut vertices = [Lanes::ZERO; 8];
            for a in 0..N {
                rises[a] = rises[a] - self.values[part][0];
                if kernel.node(a) < K::VERTICES {
                    vertices[kernel.node(a)] = rises[a];
                }
            }
            kernel.values_and_slopes(&rises, &mut at_points.jet);
            kernel.pressures(&vertices, &mut at_points.linear);
            kernel.values(&self.rates[part], &mut at_points.rates);
            for i in 0..D {
                kernel.values_and_slopes(&self.velocities[part][i], &mut at_points.winds[i]);
            }
        }
    }
}
