//! The numeric factorization.

use eev_dense::{Extent, Update, prefetch, prefetch_at};

use super::dense::{Scalar, product};
use super::extend::{Piece, clear};
use super::layout::{BORDER, Layout, PIVOTS};
use super::storage::{Buffer, Pool};
use super::tree::Tree;
use super::{Factors, pivot};
use crate::{Matrix, SolverError};

/// More would be gone from the cache again before they are used.
const MOST_PREFETCHED_LINES: usize = 1 << 12;

impl<T: Scalar> Factors<T> {
    pub(super) fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        if matrix.nnz() != self.layout.pattern_entries {
            return Err(SolverError::out_of_order());
        }
        self.factored = false;
        self.diagonal = self.layout.diagonal.iter().map(|&entry| matrix.data()[entry]).collect();
        if let Some(index) = self.diagonal.iter().position(|&value| value == 0.0) {
            let unknown = self.tree.order[self.tree.coupled + index] as usize;
            return Err(SolverError::Singular { unknown: Some(unknown) });
        }
        let job = Job { tree: &self.tree, layout: &self.layout, matrix: matrix.data(), pool: &self.updates };
        let storage = Storage { values: self.values.reserve(self.layout.length())?, swaps: &mut self.swaps };
        self.updates.give(job.in_parallel(self.tree.root(), storage, rayon::current_num_threads())?);
        self.factored = true;
        Ok(())
    }
}

struct Job<'a, T> {
    tree: &'a Tree,
    layout: &'a Layout,
    matrix: &'a [f64],
    pool: &'a Pool<T>,
}

/// The part of the factors that belongs to a subtree or a front.
struct Storage<'a, T> {
    values: &'a mut [T],
    swaps: &'a mut [u32],
}

impl<T: Scalar> Job<'_, T> {
    /// Takes a child's share off the start of its parent's storage.
    fn split_off<'s>(&self, child: usize, storage: &mut Storage<'s, T>) -> Storage<'s, T> {
        let length = self.layout.span(self.tree.fronts[child].first, child).len();
        let (values, swaps);
        (values, storage.values) = std::mem::take(&mut storage.values).split_at_mut(length);
        (swaps, storage.swaps) =
            std::mem::take(&mut storage.swaps).split_at_mut(self.tree.subtree_pivots(child));
        Storage { values, swaps }
    }

    /// Factors a subtree and returns its update. `threads` is this subtree's share of them.
    fn in_parallel(
        &self,
        front: usize,
        mut storage: Storage<'_, T>,
        threads: usize,
    ) -> Result<Buffer<T>, SolverError> {
        let layout = &self.layout.fronts[front];
        let length = layout.sizes.update_length();
        let Some([low, high]) = self.tree.fronts[front].children.filter(|_| self.tree.fronts[front].parallel)
        else {
            let (mut update, mut space) = (self.pool.take(length), self.pool.take(layout.factor_space));
            self.in_sequence(front, storage, update.reserve(length)?, space.reserve(layout.factor_space)?)?;
            self.pool.give(space);
            return Ok(update);
        };
        let parts = (self.split_off(low, &mut storage), self.split_off(high, &mut storage));
        let below = rayon::join(
            || self.in_parallel(low, parts.0, threads / 2),
            || self.in_parallel(high, parts.1, threads / 2),
        );
        let (below, mut update) = ([below.0?, below.1?], self.pool.take(length));
        let children = [(low, below[0].values()), (high, below[1].values())];
        self.eliminate(front, storage, &children, update.reserve(length)?, threads)?;
        below.into_iter().for_each(|buffer| self.pool.give(buffer));
        Ok(update)
    }

    /// Factors a subtree, with the updates below it on a stack in `space`.
    fn in_sequence(
        &self,
        front: usize,
        mut storage: Storage<'_, T>,
        update: &mut [T],
        space: &mut [T],
    ) -> Result<(), SolverError> {
        let Some([low, high]) = self.tree.fronts[front].children else {
            return self.eliminate(front, storage, &[], update, 1);
        };
        let (low_update, space) = space.split_at_mut(self.layout.fronts[low].sizes.update_length());
        let (high_update, space) = space.split_at_mut(self.layout.fronts[high].sizes.update_length());
        self.in_sequence(low, self.split_off(low, &mut storage), low_update, space)?;
        self.in_sequence(high, self.split_off(high, &mut storage), high_update, space)?;
        self.eliminate(front, storage, &[(low, low_update), (high, high_update)], update, 1)
    }

    /// Assembles one front, eliminates its pivots and writes its update.
    fn eliminate(
        &self,
        front: usize,
        Storage { values, swaps }: Storage<'_, T>,
        children: &[(usize, &[T])],
        update: &mut [T],
        threads: usize,
    ) -> Result<(), SolverError> {
        let layout = &self.layout.fronts[front];
        let sizes = layout.sizes;
        let pieces = |rows: usize, columns: usize| {
            children.iter().map(move |&(child, update)| Piece {
                update: (update, self.layout.fronts[child].sizes.border_stride),
                rows: self.layout.in_parent(child, rows),
                columns: self.layout.in_parent(child, columns),
            })
        };
        let next = self.layout.fronts.get(front + 1).filter(|next| next.lines.len() < MOST_PREFETCHED_LINES);
        self.layout.prefetch(self.tree, front, true);

        clear(values);
        for &[source, target] in &layout.pairs {
            let (pair, targets) = (&self.matrix[source as usize..][..2], &mut values[target as usize..][..2]);
            (targets[0], targets[1]) = (T::narrow(pair[0]), T::narrow(pair[1]));
        }
        for &[source, target] in &layout.singles {
            values[target as usize] = T::narrow(self.matrix[source as usize]);
        }
        if let Some(next) = next {
            prefetch(&next.lines);
            prefetch(&next.pairs);
            prefetch(&next.singles);
        }
        let (values, c) = values.split_at_mut(sizes.c_start());
        let (a, x) = values.split_at_mut(sizes.x_start());
        pieces(PIVOTS, PIVOTS).for_each(|piece| piece.add_to((a, sizes.pivot_stride)));
        pieces(PIVOTS, BORDER).for_each(|piece| piece.add_to((x, sizes.border_stride)));
        pieces(BORDER, PIVOTS).for_each(|piece| piece.add_to((c, sizes.pivots)));

        pivot::factor((a, sizes.pivot_stride), swaps, threads).map_err(|pivot| {
            let unknown = self.tree.order[self.tree.fronts[front].pivots.start + pivot];
            SolverError::Singular { unknown: Some(unknown as usize) }
        })?;
        // The next front's entries are scattered over the matrix, where no hardware would foresee them.
        for &entry in next.iter().flat_map(|next| &next.lines) {
            prefetch_at(self.matrix, entry as usize, 1);
        }
        pivot::solve((a, sizes.pivot_stride), swaps, (x, sizes.border_stride));

        // The product comes first, so that the update needs no clearing.
        let stride = sizes.border_stride;
        let extent = Extent { rows: sizes.border, columns: stride, depth: sizes.pivots };
        product((update, stride), Update::SetNegative, (c, sizes.pivots), (x, stride), extent);
        pieces(BORDER, BORDER).for_each(|piece| piece.add_to((update, stride)));
        Ok(())
    }
}
