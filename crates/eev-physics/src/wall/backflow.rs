//! ½ ∮ min(u·n, 0) u·v
//!
//! b(u, u, u) = ½ ∮ (u·n) |u|², which feeds energy in wherever fluid enters through an opening. This term cancels
//! exactly that, and vanishes when nothing flows back. An opening that may be an inlet spares a part of u.

use super::{WallPoint, WallTerm, WallWeak};
use crate::Number;

pub struct Backflow;

impl WallTerm for Backflow {
    #[inline(always)]
    fn at<R: Number>(&self, point: &WallPoint<R>, weak: &mut WallWeak<R>) {
        let damping = backflow_damping(point.velocity.dot(point.normal));
        weak.traction += point.damped * damping.lagged(point.kept.stabilization);
    }
}

/// The factor of u·v, from u·n.
#[inline(always)]
pub fn backflow_damping<R: Number>(outward_flow: R) -> R {
    outward_flow.negative_part() * 0.5
}
