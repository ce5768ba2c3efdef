use crate::{Extent, LANES, Lanes, Update, multiply};

/// A dense matrix with one column for each member, stored member-fastest.
///
/// Rows are padded to whole [`Lanes`]. Kernels compute on the padding too, so it may hold anything and
/// must never enter a sum over members.
#[derive(Clone, Debug, Default)]
pub struct Block {
    rows: usize,
    columns: usize,
    data: Vec<Lanes>,
}

impl Block {
    /// A block of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, data: vec![Lanes::ZERO; rows * columns.div_ceil(LANES)] }
    }

    /// A block whose entries are `entry(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut block = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, value) in block.row_mut(row).iter_mut().enumerate() {
                *value = entry(row, column);
            }
        }
        block
    }

    /// Gives the block another shape, reusing its storage. The entries are unspecified afterwards.
    #[inline]
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        let length = rows * self.width();
        if self.data.len() < length {
            self.data = vec![Lanes::ZERO; length];
        }
    }

    /// The number of rows.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of members.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of [`Lanes`] in a row.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.columns.div_ceil(LANES)
    }

    /// One row, without its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &bytemuck::cast_slice(self.row_lanes(row))[..self.columns]
    }

    /// One row, without its padding.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let columns = self.columns;
        &mut bytemuck::cast_slice_mut(self.row_lanes_mut(row))[..columns]
    }

    /// One row, with its padding.
    #[inline(always)]
    pub fn row_lanes(&self, row: usize) -> &[Lanes] {
        &self.data[row * self.width()..][..self.width()]
    }

    /// One row, with its padding.
    #[inline(always)]
    pub fn row_lanes_mut(&mut self, row: usize) -> &mut [Lanes] {
        let width = self.width();
        &mut self.data[row * width..][..width]
    }

    /// All rows, with their padding.
    #[inline(always)]
    pub fn lanes(&self) -> &[Lanes] {
        &self.data[..self.rows * self.width()]
    }

    /// All rows, with their padding.
    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        let length = self.rows * self.width();
        &mut self.data[..length]
    }

    /// Updates the block with `left · right`. `left` is a row-major matrix and its row stride.
    #[inline]
    pub fn multiply(&mut self, update: Update, left: (&[f64], usize), right: &Block) {
        assert_eq!(self.width(), right.width(), "the blocks differ in width");
        let stride = self.width() * LANES;
        let extent = Extent { rows: self.rows, columns: stride, depth: right.rows };
        let target = bytemuck::cast_slice_mut(self.lanes_mut());
        multiply((target, stride), update, left, (bytemuck::cast_slice(right.lanes()), stride), extent);
    }
}
