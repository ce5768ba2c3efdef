//! One number for each member, laid out like a row of a [`Block`](crate::Block).

use crate::{LANES, Lanes};

/// The lanes that hold `value(member)`. Their padding is zero.
pub fn to_lanes(members: usize, value: impl Fn(usize) -> f64) -> Vec<Lanes> {
    let mut lanes = vec![Lanes::ZERO; members.div_ceil(LANES)];
    (0..members).for_each(|member| lanes[member / LANES][member % LANES] = value(member));
    lanes
}

/// One member's number.
#[inline]
pub fn of_member(lanes: &[Lanes], member: usize) -> f64 {
    lanes[member / LANES][member % LANES]
}
