//! −(τ r, u·∇v), for the imbalance r of the equation (Brooks and Hughes, 1982).
//!
//! τ is the time in which convection or diffusion crosses the distance between two nodes, whichever is shorter
//! (Shakib, Hughes and Johan, 1991). It has no time step in it, so a steady state does not depend on the step.

use super::{ScalarPoint, ScalarTerm, ScalarWeak};
use crate::Number;

/// τ tends to d/(2|u|) and to d²/(12 α), with the diffusivity α and the nodes d = h/2 apart.
const CONVECTIVE: f64 = 4.0;
const DIFFUSIVE: f64 = 48.0;

pub struct StreamlineDiffusion;

impl ScalarTerm for StreamlineDiffusion {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &ScalarPoint<R, D>, weak: &mut ScalarWeak<R, D>) {
        let velocity = point.in_cell.velocity;
        let convection = velocity.dot(velocity) * (point.capacity * point.capacity) * CONVECTIVE.powi(2);
        let diffusion = point.conductivity * point.in_cell.fineness * DIFFUSIVE;
        let time = point.capacity / convection.plus_product(diffusion, diffusion).sqrt();
        weak.flux_in_cell -= (velocity * time).lagged(point.kept.stabilization) * point.imbalance();
    }
}
