use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

/// The number of members in one [`Lanes`].
pub const LANES: usize = 8;

/// One value for each of eight members, with element-wise arithmetic. It fills one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// Zero for every member.
    pub const ZERO: Self = Self([0.0; LANES]);

    /// The same value for every member.
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Applies `function` to each member's value.
    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| function(value))
    }

    /// Applies `function` to each member's pair of values.
    #[inline(always)]
    pub fn zip(mut self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = function(self.0[lane], other.0[lane]);
        }
        self
    }

    /// Zero wherever `mask` is not one, even in place of a NaN.
    #[inline(always)]
    pub fn masked(self, mask: Self) -> Self {
        self.zip(mask, |value, mask| if mask == 1.0 { value } else { 0.0 })
    }

    /// The sum of all lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The larger magnitude, for `self` ≥ 0. Unlike [`f64::max`] it keeps a NaN.
    #[inline(always)]
    pub fn max_abs(self, other: Self) -> Self {
        self.zip(other, |a, b| f64::from_bits(a.to_bits().max(b.abs().to_bits())))
    }
}

macro_rules! element_wise {
    ($operator:ident, $method:ident) => {
        impl $operator for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $operator<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

element_wise!(Add, add);
element_wise!(Sub, sub);
element_wise!(Mul, mul);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(f64::neg)
    }
}
