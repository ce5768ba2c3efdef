//! The flow's terms on the boundary, one to a file. Each adds to ∮ `traction`·v + `leak` q.

mod backflow;
mod curved_slip;
mod opening;

pub use backflow::{Backflow, backflow_damping};
pub use curved_slip::CurvedSlip;
pub use opening::Opening;

use crate::{Kept, Number, Tensor, Vector};

/// The flow at one point of the boundary. A plane flow has zeros for its third components.
#[derive(Clone, Copy)]
pub struct WallPoint<R> {
    pub velocity: Vector<R, 3>,
    /// The derivatives of u along the wall, and none across it.
    pub gradient: Tensor<R, 3>,
    pub pressure: R,
    pub viscosity: R,
    /// On an opening: the pressure outside, and the part of u that may not enter undamped.
    pub outer_pressure: R,
    pub damped: Vector<R, 3>,
    /// Outward, and as long as the area that the point stands for.
    pub normal: Vector<R, 3>,
    pub kept: Kept,
}

#[derive(Clone, Copy)]
pub struct WallWeak<R> {
    pub traction: Vector<R, 3>,
    pub leak: R,
}

impl<R: Number> WallWeak<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { traction: Vector::zero(), leak: R::zero() }
    }
}

pub trait WallTerm {
    fn at<R: Number>(&self, point: &WallPoint<R>, weak: &mut WallWeak<R>);
}

impl<A: WallTerm, B: WallTerm> WallTerm for (A, B) {
    #[inline(always)]
    fn at<R: Number>(&self, point: &WallPoint<R>, weak: &mut WallWeak<R>) {
        self.0.at(point, weak);
        self.1.at(point, weak);
    }
}
