//! −(ν S(u), ∇v), where S is ∇u + ∇uᵀ.
//!
//! Where the viscosity is uniform, ∇uᵀ has no divergence and is left out. The components then do not couple.

use crate::{Number, Point, Tensor, Term, Weak};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ViscousStress {
    /// Whether S has ∇uᵀ.
    pub is_full: bool,
}

impl Term for ViscousStress {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        let strain = if self.is_full { point.gradient + point.gradient.transposed() } else { point.gradient };
        weak.stress += strain * point.viscosity;
    }
}

/// √(2 D:D), where D is the symmetric part of ∇u.
#[inline(always)]
pub fn shear_rate<R: Number, const D: usize>(gradient: &Tensor<R, D>) -> R {
    let strain = *gradient + gradient.transposed();
    let mut square = R::zero();
    for i in 0..D {
        square += strain[i].dot(strain[i]);
    }
    (square * 0.5).sqrt()
}
