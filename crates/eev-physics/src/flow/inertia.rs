//! (f − ∂u/∂t, v)

use crate::{Number, Point, Term, Weak};

pub struct Inertia;

impl Term for Inertia {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        weak.source += point.force - point.acceleration;
    }
}
