//! −(κ ∂T/∂η, ∂v/∂η), which keeps a front that the mesh cannot resolve from overshooting (Codina, 1993).
//!
//! κ follows the imbalance r of the equation: it is |r|/|∂T/∂η| times a constant. At a front it tends to the diffusion
//! of first-order upwinding. It fades where T is smooth, and where the true diffusion is larger.

use super::{ScalarPoint, ScalarTerm, ScalarWeak};
use crate::Number;

/// Half the distance between two nodes, in cells. Upwinding has that times the speed as its diffusivity.
const STRENGTH: f64 = 0.25;
/// Where the imbalance is a smaller share of the convection than this, T counts as smooth and κ fades. Otherwise it
/// would flatten smooth extremes, which costs half an order.
const SMOOTH: f64 = 0.03;

#[derive(Clone, Copy)]
pub struct ShockCapturing;

impl ScalarTerm for ShockCapturing {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &ScalarPoint<R, D>, weak: &mut ScalarWeak<R, D>) {
        let gradient = point.in_cell.gradient;
        let steepness = gradient.dot(gradient);
        // With the step's own rate, κ would feed back on T as strongly as the time derivative does, and no shorter
        // step would make the iteration converge.
        let imbalance = point.imbalance() + point.capacity * (point.expected_rate - point.rate);
        let imbalance = imbalance * imbalance;
        let passage = passage_squared(point);
        // A smooth minimum of |r|/|∂T/∂η| and c |dη/dt|, since a kink would stall the iteration.
        let roughness = ratio(imbalance, imbalance.plus_product(passage, steepness));
        let rate = (passage * roughness * (roughness / (roughness + SMOOTH.powi(2)))).sqrt();
        let wanted = rate * STRENGTH;
        let conducted = point.conductivity * point.gradient.dot(point.gradient);
        let diffusivity = wanted * ratio(wanted * steepness, conducted.plus_product(wanted, steepness));
        weak.flux_in_cell -= gradient * diffusivity.lagged(point.kept.stabilization);
    }
}

/// No term of the equation, but of a matrix that several members share: a share of the largest κ, everywhere. It
/// stands in for the members' own, whose fronts lie elsewhere than that of their mean.
#[derive(Clone, Copy)]
pub struct Smearing(pub f64);

impl ScalarTerm for Smearing {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &ScalarPoint<R, D>, weak: &mut ScalarWeak<R, D>) {
        let largest = passage_squared(point).sqrt() * STRENGTH;
        let conducted = point.conductivity * point.in_cell.fineness;
        let diffusivity = largest * ratio(largest, largest + conducted) * self.0;
        weak.flux_in_cell -= point.in_cell.gradient * diffusivity.lagged(0.0);
    }
}

/// (c |dη/dt|)²
#[inline(always)]
fn passage_squared<R: Number, const D: usize>(point: &ScalarPoint<R, D>) -> R {
    point.in_cell.velocity.dot(point.in_cell.velocity) * (point.capacity * point.capacity)
}

/// A part over its whole, and zero if both are.
#[inline(always)]
fn ratio<R: Number>(part: R, whole: R) -> R {
    part / (whole + f64::MIN_POSITIVE)
}
