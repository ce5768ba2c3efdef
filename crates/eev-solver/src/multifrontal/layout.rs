//! Where every number of a factorization lives, and how it gets there.

use eev_dense::Real;
use rayon::prelude::*;

use super::tree::{Front, Tree};
use crate::{Matrix, SolverError};

pub(super) struct Layout {
    pub fronts: Vec<FrontLayout>,
    /// Where each front's blocks start in the storage.
    offsets: Vec<usize>,
    /// The entry that holds each isolated unknown's diagonal.
    pub diagonal: Vec<usize>,
    pub pattern_entries: usize,
}

#[derive(Default)]
pub(super) struct FrontLayout {
    pub sizes: Sizes,
    /// The matrix entries that enter here: their index in the matrix and in the front's blocks.
    pub entries: Vec<[u32; 2]>,
    /// One of those entries in each half cache line of the matrix, for prefetching.
    pub lines: Vec<u32>,
    /// Where the border lies among the parent's pivots, and then in the parent's border.
    pub in_parent: [Placement; 2],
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
    fn new<T: Real>(front: &Front) -> Self {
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

/// Maps consecutive indices of a child's border, from `first` on, to ascending indices of its parent.
#[derive(Default)]
pub(super) struct Placement {
    pub first: usize,
    pub targets: Vec<u32>,
    /// The same map in consecutive pieces: source, target and length.
    pub runs: Vec<[u32; 3]>,
}

impl Placement {
    fn new(first: usize, targets: Vec<u32>) -> Self {
        let mut source = first as u32;
        let run = |piece: &[u32]| {
            source += piece.len() as u32;
            [source - piece.len() as u32, piece[0], piece.len() as u32]
        };
        Self { first, runs: targets.chunk_by(|a, b| a + 1 == *b).map(run).collect(), targets }
    }
}

impl Layout {
    pub fn new<T: Real>(tree: &Tree, pattern: &Matrix) -> Result<Self, SolverError> {
        let mut fronts: Vec<FrontLayout> = Vec::with_capacity(tree.fronts.len());
        let mut offsets = vec![0];
        for front in &tree.fronts {
            let mut layout = FrontLayout { sizes: Sizes::new::<T>(front), ..FrontLayout::default() };
            if let Some(children) = front.children {
                for child in children {
                    fronts[child].in_parent = place(&tree.fronts[child].border, front);
                }
                let [low, high] = children.map(|child| &fronts[child]);
                layout.factor_space = low.sizes.update_length()
                    + high.sizes.update_length()
                    + low.factor_space.max(high.factor_space);
                layout.solve_rows = low.sizes.border
                    + high.sizes.border
                    + if front.parallel {
                        low.solve_rows + high.solve_rows
                    } else {
                        low.solve_rows.max(high.solve_rows)
                    };
            }
            let length = layout.sizes.c_start() + layout.sizes.border * layout.sizes.pivots;
            if length.max(pattern.nnz()) > u32::MAX as usize {
                return Err(SolverError::OutOfMemory);
            }
            offsets.push(offsets[fronts.len()] + length.next_multiple_of(T::LINE));
            fronts.push(layout);
        }
        map_entries(tree, pattern, &mut fronts)?;
        let diagonal = tree.order[tree.coupled..].iter().map(|&unknown| {
            let unknown = unknown as usize;
            let entry = pattern.nnz_index(unknown, unknown);
            entry.map(|entry| entry.0).ok_or(SolverError::Singular { unknown: Some(unknown) })
        });
        Ok(Self {
            fronts,
            offsets,
            diagonal: diagonal.collect::<Result<_, _>>()?,
            pattern_entries: pattern.nnz(),
        })
    }

    pub fn length(&self) -> usize {
        self.offsets[self.fronts.len()]
    }

    /// The start of a part of a front's storage, as much as is worth prefetching.
    pub fn ahead(
        &self,
        front: usize,
        part: impl Fn(&Sizes) -> std::ops::Range<usize>,
    ) -> std::ops::Range<usize> {
        self.fronts.get(front).map_or(0..0, |layout| {
            let (start, part) = (self.offsets[front], part(&layout.sizes));
            start + part.start..start + part.end.min(part.start + 2048)
        })
    }

    /// The storage of the fronts `first` to `last`.
    pub fn span(&self, first: usize, last: usize) -> std::ops::Range<usize> {
        self.offsets[first]..self.offsets[last + 1]
    }
}

fn place(border: &[u32], parent: &Front) -> [Placement; 2] {
    let (pivots, rest) = border.split_at(border.partition_point(|&row| (row as usize) < parent.pivots.end));
    let mut index = 0;
    let mut find = |row: &u32| {
        index += parent.border[index..].iter().take_while(|&other| other < row).count();
        index as u32
    };
    [
        Placement::new(0, pivots.iter().map(|row| row - parent.pivots.start as u32).collect()),
        Placement::new(pivots.len(), rest.iter().map(&mut find).collect()),
    ]
}

/// Sends each entry to the front that eliminates its row or its column, whichever comes first.
fn map_entries(tree: &Tree, pattern: &Matrix, fronts: &mut [FrontLayout]) -> Result<(), SolverError> {
    let (starts, columns) = (pattern.indptr().into_raw_storage(), pattern.indices());
    let position = |entry: usize| tree.position[columns[entry] as usize] as usize;
    let row_entries = |row: usize| starts[tree.order[row] as usize]..starts[tree.order[row] as usize + 1];
    let map_front = |local: &mut Vec<u32>, (layout, front): (&mut FrontLayout, &Front)| {
        let (sizes, pivots) = (layout.sizes, front.pivots.clone());
        (0..).zip(&front.border).for_each(|(index, &row)| local[row as usize] = index);
        let (mut entries, mut expected) = (Vec::new(), 0);
        for (index, row) in pivots.clone().enumerate() {
            for entry in row_entries(row) {
                let column = position(entry);
                expected += usize::from(column < tree.coupled);
                if pivots.contains(&column) {
                    entries.push([entry as u32, (index * sizes.pivot_stride + column - pivots.start) as u32]);
                } else if front.border.get(local[column] as usize) == Some(&(column as u32)) {
                    let target = sizes.x_start() + index * sizes.border_stride + local[column] as usize;
                    entries.push([entry as u32, target as u32]);
                }
            }
        }
        for (index, &row) in front.border.iter().enumerate() {
            for entry in row_entries(row as usize).filter(|&entry| pivots.contains(&position(entry))) {
                let target = sizes.c_start() + index * sizes.pivots + position(entry) - pivots.start;
                entries.push([entry as u32, target as u32]);
            }
        }
        layout.entries = entries.as_slice().into();
        layout.lines = entries.chunk_by(|a, b| a[0] / 4 == b[0] / 4).map(|line| line[0][0]).collect();
        expected
    };
    let pairs = fronts.par_iter_mut().zip(&tree.fronts).with_min_len(tree.fronts.len() / 64 + 1);
    let expected: usize = pairs.map_init(|| vec![0; tree.order.len()], map_front).sum();
    if expected == fronts.iter().map(|front| front.entries.len()).sum() {
        Ok(())
    } else {
        Err(SolverError::Other("the pattern couples unknowns that share no clique".into()))
    }
}
