//! Sine, cosine and the exponential without branches, so that they vectorize.
//!
//! A force is evaluated for every member at every quadrature point of every step, where the system's
//! scalar functions would cost as much as the rest of the step. Each function reduces its argument to a
//! short interval and sums a Taylor series there; rare huge arguments go to the system's function.

use std::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};

use crate::Lanes;

/// Adding this rounds to a whole number and leaves that number in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// The leading bits of a constant, whose products with small whole numbers are exact.
const fn head(constant: f64) -> f64 {
    f64::from_bits(constant.to_bits() & !((1 << 27) - 1))
}

const PI_PARTS: [f64; 3] = [head(PI), PI - head(PI), 1.224_646_799_147_353_2e-16];
const LN_2_PARTS: [f64; 2] = [head(LN_2), LN_2 - head(LN_2) + 2.319_046_813_846_299_6e-17];

const INVERSE_FACTORIALS: [f64; 22] = {
    let (mut inverses, mut factorial, mut n) = ([1.0; 22], 1.0, 1);
    while n < inverses.len() {
        factorial *= n as f64;
        inverses[n] = 1.0 / factorial;
        n += 1;
    }
    inverses
};

impl Lanes {
    /// The sine of each lane.
    #[inline(always)]
    pub fn sin(self) -> Self {
        patch(shifted_sine(self, 0.0), self, 1e6, f64::sin)
    }

    /// The cosine of each lane.
    #[inline(always)]
    pub fn cos(self) -> Self {
        patch(shifted_sine(self, 0.5), self, 1e6, f64::cos)
    }

    /// The exponential of each lane.
    #[inline(always)]
    pub fn exp(self) -> Self {
        patch(exponential(self), self, 700.0, f64::exp)
    }
}

/// sin(x + shift · π) = ±sin r, where r = x − (n − shift) π lies within π/2 of zero.
#[inline(always)]
fn shifted_sine(x: Lanes, shift: f64) -> Lanes {
    let rounded = x * FRAC_1_PI + shift + ROUNDER;
    let turns = rounded - ROUNDER - shift;
    let r = x - turns * PI_PARTS[0] - turns * PI_PARTS[1] - turns * PI_PARTS[2];
    let (square, mut series) = (-(r * r), Lanes::splat(INVERSE_FACTORIALS[21]));
    for term in (1..10).rev() {
        series = Lanes::splat(INVERSE_FACTORIALS[2 * term + 1]).plus_product(series, square);
    }
    (r + r * square * series).zip(rounded, |sine, n| f64::from_bits(sine.to_bits() ^ (n.to_bits() << 63)))
}

/// exp x = 2ⁿ exp r, where r = x − n ln 2 lies within ½ ln 2 of zero.
#[inline(always)]
fn exponential(x: Lanes) -> Lanes {
    let rounded = x * LOG2_E + ROUNDER;
    let n = rounded - ROUNDER;
    let r = x - n * LN_2_PARTS[0] - n * LN_2_PARTS[1];
    let mut series = Lanes::splat(INVERSE_FACTORIALS[13]);
    for term in (0..13).rev() {
        series = Lanes::splat(INVERSE_FACTORIALS[term]).plus_product(series, r);
    }
    series.zip(rounded, |value, n| f64::from_bits(value.to_bits().wrapping_add(n.to_bits() << 52)))
}

/// Replaces the values whose argument is beyond `limit`, or NaN.
#[inline(always)]
fn patch(values: Lanes, x: Lanes, limit: f64, exact: fn(f64) -> f64) -> Lanes {
    if x.map(f64::abs).sum() < limit { values } else { patch_lanes(&values, &x, limit, exact) }
}

/// Inlined, its calls would keep the compiler from vectorizing the series.
#[cold]
#[inline(never)]
fn patch_lanes(values: &Lanes, x: &Lanes, limit: f64, exact: fn(f64) -> f64) -> Lanes {
    values.zip(*x, |value, x| if x.abs() < limit { value } else { exact(x) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agree_with_the_system_to_rounding() {
        let special = [0.0, PI, PI / 2.0, 699.9, -699.9, 710.0, -740.0, 1e300, f64::INFINITY, f64::NAN];
        let sweep =
            (-20_000..20_000).map(|i| f64::from(i) * 1e-3).flat_map(|x| [x, x * 1e-9, x * 37.0, x * 9e4]);
        for x in sweep.chain(special) {
            let lanes = Lanes::splat(x);
            for (ours, exact) in [(lanes.sin(), x.sin()), (lanes.cos(), x.cos()), (lanes.exp(), x.exp())] {
                let ours = ours[3];
                let close = (ours - exact).abs() <= 3.0 * f64::EPSILON * exact.abs();
                assert!(
                    close || ours == exact || (ours.is_nan() && exact.is_nan()),
                    "at {x}: {ours} for {exact}"
                );
            }
        }
    }
}
