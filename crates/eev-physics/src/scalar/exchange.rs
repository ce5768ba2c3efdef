//! What a scalar gains through the boundary, per area.

use crate::Number;

/// Newton's law of cooling.
#[inline(always)]
pub fn transfer_flux<R: Number>(coefficient: R, ambient: R, value: R) -> R {
    coefficient * (ambient - value)
}

/// c max(−u·n, 0) (T_in − T). With it, fluid that enters carries T_in instead of T, as in upwinding.
#[inline(always)]
pub fn entering_flux<R: Number>(capacity: R, outward_speed: R, entering: R, value: R) -> R {
    capacity * outward_speed.negative_part() * (value - entering)
}
