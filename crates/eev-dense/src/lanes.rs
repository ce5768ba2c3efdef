use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

use crate::Real;

/// The number of members in one [`Lanes`].
pub const LANES: usize = 8;

/// One value for each of eight members, with element-wise arithmetic. It dereferences to an array.
///
/// The values are held in a vector type. A plain array would let the compiler vectorize across the
/// iterations of the surrounding loop instead, with gathers, which is several times slower.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct Lanes<T = f64>(T::Eight)
where
    T: Real;

impl Lanes {
    /// Zero for every member.
    pub const ZERO: Self = Self::ZEROS;

    /// Zero wherever `mask` is not one, even in place of a NaN.
    #[inline(always)]
    pub fn masked(self, mask: Self) -> Self {
        self.zip(mask, |value, mask| if mask == 1.0 { value } else { 0.0 })
    }

    /// The sum of all lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = *self;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The larger magnitude, for `self` ≥ 0. Unlike [`f64::max`] it keeps a NaN.
    #[inline(always)]
    pub fn max_abs(self, other: Self) -> Self {
        self.zip(other, |a, b| f64::from_bits(a.to_bits().max(b.abs().to_bits())))
    }
}

impl<T: Real> Lanes<T> {
    const ZEROS: Self = bytemuck::must_cast(T::ZEROS);

    /// These values.
    #[inline(always)]
    pub fn new(values: [T; LANES]) -> Self {
        bytemuck::must_cast(values)
    }

    /// The same value for every member.
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self::new([value; LANES])
    }

    /// Views values as lanes.
    ///
    /// # Panics
    /// Unless they start and end on a boundary of lanes, as padded rows of aligned storage do.
    #[inline(always)]
    pub fn view(values: &mut [T]) -> &mut [Self] {
        if values.is_empty() { &mut [] } else { bytemuck::cast_slice_mut(values) }
    }

    /// `self + values · factors`, with one rounding.
    #[inline(always)]
    pub fn plus_product(mut self, values: Self, factors: Self) -> Self {
        macro_rules! each {
            ($($lane:literal)*) => { $(self[$lane] = T::fused(values[$lane], factors[$lane], self[$lane]);)* };
        }
        each!(0 1 2 3 4 5 6 7);
        self
    }

    /// `self + values · factor`, with one rounding.
    #[inline(always)]
    pub fn plus_multiple(self, values: Self, factor: T) -> Self {
        self.plus_product(values, Self::splat(factor))
    }

    /// Applies `function` to each member's value.
    #[inline(always)]
    pub fn map<U: Real>(self, function: impl Fn(T) -> U) -> Lanes<U> {
        self.zip(self, |value, _| function(value))
    }

    /// Applies `function` to each member's pair of values.
    #[inline(always)]
    pub fn zip<U: Real>(self, other: Self, function: impl Fn(T, T) -> U) -> Lanes<U> {
        let mut result = Lanes::ZEROS;
        macro_rules! each {
            ($($lane:literal)*) => { $(result[$lane] = function(self[$lane], other[$lane]);)* };
        }
        each!(0 1 2 3 4 5 6 7);
        result
    }
}

impl<T: Real> Deref for Lanes<T> {
    type Target = [T; LANES];

    #[inline(always)]
    fn deref(&self) -> &[T; LANES] {
        bytemuck::must_cast_ref(self)
    }
}

impl<T: Real> DerefMut for Lanes<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T; LANES] {
        bytemuck::must_cast_mut(self)
    }
}

macro_rules! element_wise {
    ($operator:ident, $method:ident) => {
        impl<T: Real> $operator for Lanes<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, T::$method)
            }
        }

        impl<T: Real> $operator<T> for Lanes<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

element_wise!(Add, add);
element_wise!(Sub, sub);
element_wise!(Mul, mul);
element_wise!(Div, div);

impl<T: Real> AddAssign for Lanes<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Real> Neg for Lanes<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(T::neg)
    }
}
