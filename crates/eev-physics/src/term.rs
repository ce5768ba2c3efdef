//! What a term of the flow's equations sees, and what it adds to.

use std::any::Any;

use eev_dense::{Lanes, vectorized};

use crate::{Dual, Kept, Number, Tensor, Vector};

/// The flow at one point of a cell. Pressures, stresses and forces are per unit density.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<R, const D: usize> {
    /// u
    pub velocity: Vector<R, D>,
    /// ∇u
    pub gradient: Tensor<R, D>,
    /// p
    pub pressure: R,
    /// ∂u/∂t
    pub acceleration: Vector<R, D>,
    /// ν
    pub viscosity: R,
    /// f
    pub force: Vector<R, D>,
    /// For a term of one's own: the field that it was given with.
    pub coefficient: R,
    /// h, the size of the cell.
    pub size: Lanes,
    #[doc(hidden)]
    pub kept: Kept,
}

/// The integrand of the residual: `source`·v − `stress`:∇v + `expansion` q, for test functions v and q.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Weak<R, const D: usize> {
    /// What accelerates the fluid.
    pub source: Vector<R, D>,
    /// What does so by its divergence.
    pub stress: Tensor<R, D>,
    /// What must vanish for the volume to be kept.
    pub expansion: R,
}

/// A term of the equations of momentum and continuity.
pub trait Term: Send + Sync {
    /// Adds its share at one point.
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>);
}

impl<R: Number, const D: usize> Point<R, D> {
    /// A fluid at rest with no properties.
    #[inline(always)]
    pub fn zero() -> Self {
        Self {
            velocity: Vector::zero(),
            gradient: Tensor::zero(),
            pressure: R::zero(),
            acceleration: Vector::zero(),
            viscosity: R::zero(),
            force: Vector::zero(),
            coefficient: R::zero(),
            size: Lanes::ZERO,
            kept: Kept::ALL,
        }
    }
}

impl<R: Number, const D: usize> Weak<R, D> {
    /// Before any term.
    #[inline(always)]
    pub fn zero() -> Self {
        Self { source: Vector::zero(), stress: Tensor::zero(), expansion: R::zero() }
    }
}

/// The points of one cell, with their integrands.
#[doc(hidden)]
pub struct Batch<R, const D: usize> {
    pub points: Vec<Point<R, D>>,
    pub weaks: Vec<Weak<R, D>>,
}

#[doc(hidden)]
impl<R: Number, const D: usize> Batch<R, D> {
    pub fn new(points: usize) -> Self {
        Self { points: vec![Point::zero(); points], weaks: vec![Weak::zero(); points] }
    }

    fn add(&mut self, term: &impl Term) {
        vectorized(
            #[inline(always)]
            || {
                for (point, weak) in self.points.iter().zip(&mut self.weaks) {
                    term.at(point, weak);
                }
            },
        );
    }
}

/// A [`Term`] that is chosen when the program runs. It is called once for a cell, and not for each point.
pub trait AnyTerm: Send + Sync {
    /// Takes a [`Batch`] of lanes or of dual numbers, in two or three dimensions.
    fn add_to(&self, batch: &mut dyn Any);
}

impl<T: Term> AnyTerm for T {
    fn add_to(&self, batch: &mut dyn Any) {
        if let Some(batch) = batch.downcast_mut::<Batch<Lanes, 2>>() {
            batch.add(self);
        } else if let Some(batch) = batch.downcast_mut::<Batch<Lanes, 3>>() {
            batch.add(self);
        } else if let Some(batch) = batch.downcast_mut::<Batch<Dual, 2>>() {
            batch.add(self);
        } else {
            batch.downcast_mut::<Batch<Dual, 3>>().expect("there is no other kind of batch").add(self);
        }
    }
}
