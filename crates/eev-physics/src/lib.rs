//! The physics of eev: each file is one term of an equation, at one point of a cell or a wall.
//!
//! A term knows no mesh and no shape function. It is written once, for any [`Number`]. On plain lanes of members
//! it gives the residual, and on [`Dual`] numbers its derivative, from which `eev-fem` makes both the product
//! of the Jacobian with a vector and the matrix.
//!
//! ```
//! use eev_physics::{Number, Point, Term, Weak};
//!
//! /// −c |u| u
//! struct Drag;
//!
//! impl Term for Drag {
//!     fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
//!         weak.source -= point.velocity * (point.coefficient * point.velocity.length());
//!     }
//! }
//! ```
//!
//! This crate is experimental: unlike those of the other crates, its names may change in later versions.

mod departures;
#[doc(hidden)]
pub mod ensemble;
#[doc(hidden)]
pub mod flow;
mod number;
#[doc(hidden)]
pub mod scalar;
mod term;
mod vector;
#[doc(hidden)]
pub mod wall;

#[doc(hidden)]
pub use departures::Kept;
pub use number::{Dual, Number};
#[doc(hidden)]
pub use term::{AnyTerm, Batch};
pub use term::{Point, Term, Weak};
pub use vector::{Tensor, Vector};
