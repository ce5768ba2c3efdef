//! Where one front keeps its blocks, and where its entries come from and go to.

use eev_dense::Real;

use super::tree::Front;

#[derive(Default)]
pub(super) struct FrontLayout {
    pub sizes: Sizes,
    /// The matrix entries that enter here: their index in the matrix and in the front's blocks.
    pub singles: Vec<[u32; 2]>,
    /// The same for two that are neighbours in both, as the components of a velocity are.
    pub pairs: Vec<[u32; 2]>,
    /// One of those entries in each half cache line of the matrix, for prefetching.
    pub lines: Vec<u32>,
    pub in_parent: InParent,
    /// Values needed for the updates below this front, on one thread.
    pub factor_space: usize,
    /// Rows needed for the border values below this front.
    pub solve_rows: usize,
}

/// A front stores A, then X, then C, each by rows. The rows of A and X are padded.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    pub pivots: usize,
    pub border: usize,
    pub pivot_stride: usize,
    pub border_stride: usize,
}

impl Sizes {
    pub fn new<T: Real>(front: &Front) -> Self {
        // A stride of a large power of two would map a column to one cache set.
        let stride = |length: usize| match length.div_ceil(T::LINE) {
            lines @ 1.. if lines.is_multiple_of(16) => (lines + 1) * T::LINE,
            lines => lines * T::LINE,
        };
        let (pivots, border) = (front.pivots.len(), front.border.len());
        Self { pivots, border, pivot_stride: stride(pivots), border_stride: stride(border) }
    }

    pub fn x_start(&self) -> usize {
        self.pivots * self.pivot_stride
    }

    pub fn c_start(&self) -> usize {
        self.x_start() + self.pivots * self.border_stride
    }

    pub fn update_length(&self) -> usize {
        self.border * self.border_stride
    }
}

/// Where a front's two placements start and end in [`Placements`].
#[derive(Clone, Copy, Default)]
pub(super) struct InParent {
    pub targets: [u32; 3],
    pub runs: [u32; 3],
}
