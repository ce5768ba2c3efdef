//! Vectors and tensors of numbers. They use plain loops, since the closures of arrays are not always inlined.

use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub, SubAssign};

use eev_dense::Lanes;

use crate::Number;

/// A vector in D dimensions.
#[derive(Clone, Copy, Debug)]
pub struct Vector<R, const D: usize>(pub [R; D]);

/// A tensor by rows. As the gradient of u, `[i][j]` is ∂u_i/∂x_j.
#[derive(Clone, Copy, Debug)]
pub struct Tensor<R, const D: usize>(pub [Vector<R, D>; D]);

impl<R: Number, const D: usize> Vector<R, D> {
    /// The zero vector.
    #[inline(always)]
    pub fn zero() -> Self {
        Self([R::zero(); D])
    }

    /// See [`Number::from_parts`].
    #[inline(always)]
    pub fn from_parts(values: [Lanes; D], slopes: [Lanes; D]) -> Self {
        let mut vector = Self::zero();
        for i in 0..D {
            vector[i] = R::from_parts(values[i], slopes[i]);
        }
        vector
    }

    /// See [`Number::value`].
    #[inline(always)]
    pub fn values(self) -> [Lanes; D] {
        let mut values = [Lanes::ZERO; D];
        for i in 0..D {
            values[i] = self[i].value();
        }
        values
    }

    /// See [`Number::last_part`].
    #[inline(always)]
    pub fn last_parts(self) -> [Lanes; D] {
        let mut parts = [Lanes::ZERO; D];
        for i in 0..D {
            parts[i] = self[i].last_part();
        }
        parts
    }

    /// The scalar product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        let mut sum = self[0] * other[0];
        for i in 1..D {
            sum = sum.plus_product(self[i], other[i]);
        }
        sum
    }

    /// The Euclidean length.
    #[inline(always)]
    pub fn length(self) -> R {
        self.dot(self).sqrt()
    }

    /// See [`Number::lagged`].
    #[inline(always)]
    pub fn lagged(mut self, kept: f64) -> Self {
        for i in 0..D {
            self[i] = self[i].lagged(kept);
        }
        self
    }
}

impl<R: Number, const D: usize> Tensor<R, D> {
    /// The zero tensor.
    #[inline(always)]
    pub fn zero() -> Self {
        Self([Vector::zero(); D])
    }

    /// A multiple of the identity.
    #[inline(always)]
    pub fn isotropic(value: R) -> Self {
        let mut tensor = Self::zero();
        for i in 0..D {
            tensor[i][i] = value;
        }
        tensor
    }

    /// The sum of its diagonal.
    #[inline(always)]
    pub fn trace(&self) -> R {
        let mut sum = self[0][0];
        for i in 1..D {
            sum += self[i][i];
        }
        sum
    }

    /// Its transpose.
    #[inline(always)]
    pub fn transposed(&self) -> Self {
        let mut tensor = *self;
        for i in 0..D {
            for j in 0..D {
                tensor[i][j] = self[j][i];
            }
        }
        tensor
    }

    /// Its product with a vector on the right.
    #[inline(always)]
    pub fn times(&self, vector: Vector<R, D>) -> Vector<R, D> {
        let mut product = vector;
        for i in 0..D {
            product[i] = self[i].dot(vector);
        }
        product
    }
}

macro_rules! linear_space {
    ($space:ident of $entry:ty) => {
        impl<R, const D: usize> Index<usize> for $space<R, D> {
            type Output = $entry;

            #[inline(always)]
            fn index(&self, index: usize) -> &$entry {
                &self.0[index]
            }
        }

        impl<R, const D: usize> IndexMut<usize> for $space<R, D> {
            #[inline(always)]
            fn index_mut(&mut self, index: usize) -> &mut $entry {
                &mut self.0[index]
            }
        }

        impl<R: Number, const D: usize> Mul<R> for $space<R, D> {
            type Output = Self;

            #[inline(always)]
            fn mul(mut self, factor: R) -> Self {
                for i in 0..D {
                    self[i] = self[i] * factor;
                }
                self
            }
        }

        linear_space!($space, Add::add, AddAssign::add_assign);
        linear_space!($space, Sub::sub, SubAssign::sub_assign);
    };
    ($space:ident, $operator:ident::$method:ident, $assigning:ident::$assign:ident) => {
        impl<R: Number, const D: usize> $operator for $space<R, D> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..D {
                    self[i] = $operator::$method(self[i], other[i]);
                }
                self
            }
        }

        impl<R: Number, const D: usize> $assigning for $space<R, D> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = $operator::$method(*self, other);
            }
        }
    };
}

linear_space!(Vector of R);
linear_space!(Tensor of Vector<R, D>);
