//! The dense building blocks that assembly, formulas and the sparse solver share.
//!
//! Ensemble members are SIMD lanes: a [`Block`] has one row for each unknown or point and one column
//! for each member, so that applying a small matrix to all members at once is one [`multiply`].
//! The instruction set is chosen when the program runs, not when it is built.
//!
//! ```
//! use eev_dense::{Block, Update};
//!
//! let values = Block::from_fn(2, 3, |row, member| (row + member) as f64);
//! let mut sums = Block::zeros(1, 3);
//! sums.multiply(Update::Set, (&[1.0, 1.0], 2), &values);
//! assert_eq!(sums.row(0), [1.0, 3.0, 5.0]);
//! ```

mod block;
mod elementary;
mod lanes;
mod members;
mod product;
mod real;
mod singles;

pub use block::Block;
pub use lanes::{LANES, Lanes};
#[doc(hidden)]
pub use members::{of_member, to_lanes};
pub use product::{Extent, Update, multiply};
pub use real::Real;
#[doc(hidden)]
pub use singles::Singles;

/// Runs `work` compiled for the widest vector instructions of this processor.
///
/// Only inlined code gains, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Asks the processor to start loading `values` into its cache.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    prefetch_at(values, 0, values.len());
}

/// The same for `length` values from `start` on. They may lie past the end, since nothing is read.
#[inline(always)]
pub fn prefetch_at<T>(values: &[T], start: usize, length: usize) {
    let start = values.as_ptr().wrapping_add(start).cast::<i8>();
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in 0..(length * size_of::<T>()).div_ceil(64) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(start.wrapping_add(64 * line));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (start, length);
}
