//! The numbers that terms compute with.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use eev_dense::Lanes;

/// Eight values at once, with or without a derivative.
///
/// Mark functions of them `#[inline(always)]`, or they will not use the processor's vector instructions.
pub trait Number:
    Copy
    + Send
    + Sync
    + 'static
    + AddAssign
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Mul<Lanes, Output = Self>
{
    /// The number of its parts: the value, and then the derivative if it has one.
    const PARTS: usize;

    /// From a value and its derivative, which plain lanes drop.
    fn from_parts(value: Lanes, slope: Lanes) -> Self;

    /// Its value.
    fn value(self) -> Lanes;

    /// Its derivative if it has one, and else its value.
    fn last_part(self) -> Lanes;

    /// `self + a · b`
    fn plus_product(self, a: Self, b: Self) -> Self;

    /// Applies a function, which returns its value and its derivative.
    fn chain(self, function: impl Fn(f64) -> [f64; 2]) -> Self;

    /// The same value with only this share of its derivative.
    fn lagged(self, kept: f64) -> Self;

    /// A value that depends on no unknown.
    #[inline(always)]
    fn constant(value: Lanes) -> Self {
        Self::from_parts(value, Lanes::ZERO)
    }

    /// Zero. It is negative, since the compiler may leave out an addition of −0 but not one of +0.
    #[inline(always)]
    fn zero() -> Self {
        Self::from_parts(Lanes::splat(-0.0), Lanes::splat(-0.0))
    }

    /// The square root, whose derivative at zero counts as zero.
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.chain(
            #[inline(always)]
            |value| [value.sqrt(), if value > 0.0 { 0.5 / value.sqrt() } else { 0.0 }],
        )
    }

    /// min(self, 0)
    #[inline(always)]
    fn negative_part(self) -> Self {
        self.chain(
            #[inline(always)]
            |value| if value < 0.0 { [value, 1.0] } else { [0.0, 0.0] },
        )
    }
}

impl Number for Lanes {
    const PARTS: usize = 1;

    #[inline(always)]
    fn from_parts(value: Lanes, _: Lanes) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn last_part(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Lanes::plus_product(self, a, b)
    }

    #[inline(always)]
    fn chain(self, function: impl Fn(f64) -> [f64; 2]) -> Self {
        self.map(
            #[inline(always)]
            |value| function(value)[0],
        )
    }

    #[inline(always)]
    fn lagged(self, _: f64) -> Self {
        self
    }
}

/// A value with its derivative in one direction.
#[derive(Clone, Copy, Debug)]
pub struct Dual {
    value: Lanes,
    slope: Lanes,
}

impl Number for Dual {
    const PARTS: usize = 2;

    #[inline(always)]
    fn from_parts(value: Lanes, slope: Lanes) -> Self {
        Self { value, slope }
    }

    #[inline(always)]
    fn value(self) -> Lanes {
        self.value
    }

    #[inline(always)]
    fn last_part(self) -> Lanes {
        self.slope
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Self {
            value: self.value.plus_product(a.value, b.value),
            slope: self.slope.plus_product(a.slope, b.value).plus_product(a.value, b.slope),
        }
    }

    #[inline(always)]
    fn chain(self, function: impl Fn(f64) -> [f64; 2]) -> Self {
        let derivative = self.value.map(
            #[inline(always)]
            |value| function(value)[1],
        );
        Self { value: self.value.chain(function), slope: self.slope * derivative }
    }

    #[inline(always)]
    fn lagged(self, kept: f64) -> Self {
        // A derivative that is dropped need not be finite.
        Self { slope: if kept == 0.0 { Lanes::ZERO } else { self.slope * kept }, ..self }
    }
}

macro_rules! rule {
    ($operator:ident::$method:ident($a:ident, $b:ident: $other:ty) => $value:expr, $slope:expr) => {
        impl $operator<$other> for Dual {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                Self { value: $value, slope: $slope }
            }
        }
    };
}

rule!(Add::add(a, b: Dual) => a.value + b.value, a.slope + b.slope);
rule!(Sub::sub(a, b: Dual) => a.value - b.value, a.slope - b.slope);
rule!(Mul::mul(a, b: Dual) => a.value * b.value, (a.slope * b.value).plus_product(a.value, b.slope));
rule!(Div::div(a, b: Dual) => a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value);
rule!(Add::add(a, b: f64) => a.value + b, a.slope);
rule!(Mul::mul(a, b: f64) => a.value * b, a.slope * b);
rule!(Mul::mul(a, b: Lanes) => a.value * b, a.slope * b);

impl AddAssign for Dual {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Dual {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}
