use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::Pod;
use pulp::Simd;

use crate::product::Product;

/// `f64` or `f32`.
pub trait Real:
    Vectors
    + PartialOrd
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Send
    + Sync
{
    /// The number of values in a cache line. Row lengths and strides are multiples of it.
    const LINE: usize = 64 / size_of::<Self>();

    /// Rounds to this precision.
    fn narrow(value: f64) -> Self;

    /// Converts exactly.
    fn widen(self) -> f64;
}

/// The vector instructions behind [`Real`]. It cannot be named outside the crate, which seals `Real`.
pub trait Vectors: Pod {
    /// Eight values, as one vector where the architecture has such a type.
    type Eight: Pod + Send + Sync + std::fmt::Debug;
    const ZEROS: [Self; 8];
    type Vector<S: Simd>: Pod;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn fused(a: Self, b: Self, c: Self) -> Self;
    /// Not generic, so that the kernels are compiled once, here.
    fn run(product: Product<'_, Self>);
}

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m256 as Eight32, __m512d as Eight64};
#[cfg(not(target_arch = "x86_64"))]
type Eight32 = [f32; 8];
#[cfg(not(target_arch = "x86_64"))]
type Eight64 = [f64; 8];

macro_rules! real {
    ($type:ty, $eight:ident, $vector:ident, $splat:ident, $mul_add:ident) => {
        impl Real for $type {
            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
        }

        impl Vectors for $type {
            type Eight = $eight;
            const ZEROS: [Self; 8] = [0.0; 8];
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$mul_add(a, b, c)
            }

            #[inline(always)]
            fn fused(a: Self, b: Self, c: Self) -> Self {
                a.mul_add(b, c)
            }

            #[inline(never)]
            fn run(product: Product<'_, Self>) {
                pulp::Arch::new().dispatch(product);
            }
        }
    };
}

real!(f64, Eight64, f64s, splat_f64s, mul_add_e_f64s);
real!(f32, Eight32, f32s, splat_f32s, mul_add_e_f32s);
