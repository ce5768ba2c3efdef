//! −b(u, u, v), where b(w, u, v) = (w·∇u + ½ (∇·w) u, v).
//!
//! The second part vanishes for a true flow. It makes b(w, u, u) zero for a discrete one too, so that convection
//! neither makes nor destroys energy.

use crate::{Number, Point, Term, Vector, Weak};

pub struct Convection;

impl Term for Convection {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        let wind = Wind {
            velocity: point.velocity.lagged(point.kept.carrier),
            divergence: point.gradient.trace().lagged(point.kept.carrier),
        };
        for i in 0..D {
            weak.source[i] = weak.source[i] - wind.carry(point.velocity[i], point.gradient[i]);
        }
    }
}

/// w, the flow that carries.
#[derive(Clone, Copy)]
pub struct Wind<R, const D: usize> {
    pub velocity: Vector<R, D>,
    pub divergence: R,
}

impl<R: Number, const D: usize> Wind<R, D> {
    /// The integrand of b for one component of u.
    #[inline(always)]
    pub fn carry(&self, value: R, gradient: Vector<R, D>) -> R {
        self.velocity.dot(gradient).plus_product(self.divergence * 0.5, value)
    }
}
