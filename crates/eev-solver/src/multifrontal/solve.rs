//! Forward and backward substitution for a block of right-hand sides.
//!
//! Both sweeps follow the tree. A subtree owns its rows of the solution and exchanges only its border
//! values with its parent, so threads never write to the same place.

use eev_dense::{Extent, LANES, Lanes, Update, prefetch, prefetch_at, vectorized};
use rayon::prelude::*;

use super::dense::{Scalar, product};
use super::layout::{BORDER, PIVOTS, Sizes};
use super::{Factors, pivot};
use crate::{Block, SolverError};

const ROWS_PER_TASK: usize = 2048;
const ROWS_AHEAD: usize = 24;

impl<T: Scalar> Factors<T> {
    pub(super) fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        if !self.factored || rhs.rows() != self.tree.order.len() {
            return Err(SolverError::out_of_order());
        }
        solution.reshape(rhs.rows(), rhs.columns());
        if rhs.lanes().is_empty() {
            return Ok(());
        }
        let (root, coupled) = (self.tree.root(), self.tree.coupled);
        let width = rhs.columns().next_multiple_of(T::LINE);
        let mut buffer = std::mem::take(&mut self.solve_space);
        let space = buffer.reserve((coupled + self.layout.fronts[root].solve_rows) * width)?;
        let (rows, space) = space.split_at_mut(coupled * width);
        let sweep = Sweep { factors: self, rhs, width };
        sweep.forward(root, Part { rows, border: &mut [], space });
        sweep.backward(root, Part { rows, border: &mut [], space });

        let rows = &*Lanes::view(rows);
        let tasks = solution.lanes_mut().par_chunks_mut(ROWS_PER_TASK * rhs.width());
        tasks.enumerate().for_each(|(task, targets)| {
            vectorized(
                #[inline(always)]
                || {
                    for (unknown, target) in
                        (task * ROWS_PER_TASK..).zip(targets.chunks_exact_mut(rhs.width()))
                    {
                        if let Some(&later) = self.tree.position.get(unknown + ROWS_AHEAD) {
                            prefetch_at(rows, later as usize * width / LANES, target.len());
                            prefetch_at(target, ROWS_AHEAD * target.len(), target.len());
                        }
                        let position = self.tree.position[unknown] as usize;
                        if let Some(isolated) = position.checked_sub(coupled) {
                            for (target, values) in target.iter_mut().zip(rhs.row_lanes(unknown)) {
                                *target = values.map(|value| value / self.diagonal[isolated]);
                            }
                        } else {
                            for (target, values) in target.iter_mut().zip(&rows[position * width / LANES..]) {
                                *target = values.map(T::widen);
                            }
                        }
                    }
                },
            );
        });
        self.solve_space = buffer;
        Ok(())
    }
}

struct Sweep<'a, T> {
    factors: &'a Factors<T>,
    rhs: &'a Block,
    width: usize,
}

/// A subtree's rows of the solution, its border values, and room for the border values below it.
struct Part<'a, T> {
    rows: &'a mut [T],
    border: &'a mut [T],
    space: &'a mut [T],
}

impl<T: Scalar> Sweep<'_, T> {
    /// y = A⁻¹ b, and the border's right-hand side loses C y.
    fn forward(&self, front: usize, Part { rows, border, space }: Part<'_, T>) {
        let (width, (sizes, values)) = (self.width, self.blocks(front));
        let pivots = self.factors.tree.fronts[front].pivots.clone();
        let (below, own) = rows.split_at_mut(rows.len() - sizes.pivots * width);
        self.visit_children::<true>(front, below, space);
        let (layout, stored) = (&self.factors.layout, self.factors.values.values());
        layout.prefetch(&self.factors.tree, front, true);
        prefetch(&stored[layout.ahead(front + 1, |sizes| 0..sizes.x_start())]);
        prefetch(
            &stored[layout
                .ahead(front + 1, |sizes| sizes.c_start()..sizes.c_start() + sizes.border * sizes.pivots)],
        );
        let later = self.factors.tree.order[pivots.end..].iter().take(sizes.pivots.min(32));
        later.for_each(|&unknown| prefetch(self.rhs.row_lanes(unknown as usize)));

        vectorized(
            #[inline(always)]
            || {
                for (row, &unknown) in Lanes::view(own)
                    .chunks_exact_mut(width / LANES)
                    .zip(&self.factors.tree.order[pivots.clone()])
                {
                    let mut source = self.rhs.row_lanes(unknown as usize).iter();
                    for target in row {
                        *target = source.next().unwrap_or(&Lanes::ZERO).map(T::narrow);
                    }
                }
            },
        );
        self.exchange(front, PIVOTS, own, space, |parent, child| *parent += *child);
        pivot::solve((values, sizes.pivot_stride), &self.factors.swaps[pivots], (own, width));
        let extent = Extent { rows: sizes.border, columns: width, depth: sizes.pivots };
        let c = (&values[sizes.c_start()..], sizes.pivots);
        product((border, width), Update::SetNegative, c, (own, width), extent);
        self.exchange(front, BORDER, border, space, |parent, child| *parent += *child);
    }

    /// x = y − X · (the solution on the border).
    fn backward(&self, front: usize, Part { rows, border, space }: Part<'_, T>) {
        let (width, (sizes, values)) = (self.width, self.blocks(front));
        let (below, own) = rows.split_at_mut(rows.len() - sizes.pivots * width);
        self.factors.layout.prefetch(&self.factors.tree, front, false);
        let next = self.factors.layout.ahead(front.wrapping_sub(1), |sizes| sizes.x_start()..sizes.c_start());
        prefetch(&self.factors.values.values()[next]);
        prefetch(&below[below.len().saturating_sub(16 * width)..]);
        let extent = Extent { rows: sizes.pivots, columns: width, depth: sizes.border };
        let x = (&values[sizes.x_start()..], sizes.border_stride);
        product((own, width), Update::Subtract, x, (border, width), extent);
        self.exchange(front, PIVOTS, own, space, |parent, child| *child = *parent);
        self.exchange(front, BORDER, border, space, |parent, child| *child = *parent);
        self.visit_children::<false>(front, below, space);
    }

    fn blocks(&self, front: usize) -> (Sizes, &[T]) {
        let layout = &self.factors.layout;
        (layout.fronts[front].sizes, &self.factors.values.values()[layout.span(front, front)])
    }

    /// The children's border values lie one after the other at the start of `space`.
    fn visit_children<const FORWARD: bool>(&self, front: usize, rows: &mut [T], space: &mut [T]) {
        let visit = if FORWARD { Self::forward } else { Self::backward };
        let (tree, layouts) = (&self.factors.tree, &self.factors.layout.fronts);
        let Some([low, high]) = tree.fronts[front].children else { return };
        let rows = rows.split_at_mut(tree.subtree_pivots(low) * self.width);
        let (low_border, space) = space.split_at_mut(layouts[low].sizes.border * self.width);
        let (high_border, space) = space.split_at_mut(layouts[high].sizes.border * self.width);
        if tree.fronts[front].parallel {
            let space = space.split_at_mut(layouts[low].solve_rows * self.width);
            rayon::join(
                || visit(self, low, Part { rows: rows.0, border: low_border, space: space.0 }),
                || visit(self, high, Part { rows: rows.1, border: high_border, space: space.1 }),
            );
        } else {
            // Each sweep runs through the storage in one direction.
            let mut children = [(low, rows.0, low_border), (high, rows.1, high_border)];
            if !FORWARD {
                children.reverse();
            }
            children
                .into_iter()
                .for_each(|(child, rows, border)| visit(self, child, Part { rows, border, space }));
        }
    }

    /// Pairs the front's rows of one `part` with its children's border rows.
    fn exchange(
        &self,
        front: usize,
        part: usize,
        rows: &mut [T],
        space: &mut [T],
        combine: impl Fn(&mut Lanes<T>, &mut Lanes<T>),
    ) {
        let lines = self.width / LANES;
        let (rows, mut space) = (Lanes::view(rows), Lanes::view(space));
        vectorized(
            #[inline(always)]
            || {
                for &child in self.factors.tree.fronts[front].children.iter().flatten() {
                    let layout = &self.factors.layout;
                    for run in layout.in_parent(child, part).runs {
                        let [source, target, length] = run.map(|rows| rows as usize * lines);
                        for (parent, child) in rows[target..][..length].iter_mut().zip(&mut space[source..]) {
                            combine(parent, child);
                        }
                    }
                    space = &mut std::mem::take(&mut space)[layout.fronts[child].sizes.border * lines..];
                }
            },
        );
    }
}
