//! Forward and backward substitution for a block of right-hand sides.
//!
//! Both sweeps follow the tree. A subtree owns its rows of the solution and exchanges only its border
//! values with its parent, so threads never write to the same place.

use std::ops::AddAssign;

use eev_dense::{Extent, LANES, Lanes, Update, prefetch, prefetch_at, vectorized};
use rayon::prelude::*;

use super::dense::{Scalar, product};
use super::front_layout::Sizes;
use super::layout::{BORDER, PIVOTS};
use super::{Factors, lone, pivot};
use crate::{Block, SolverError};

const ROWS_PER_TASK: usize = 2048;
const ROWS_AHEAD: usize = 24;
const TO_PARENT: bool = true;
const TO_CHILDREN: bool = false;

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
        let width = if rhs.columns() == 1 { 1 } else { rhs.columns().next_multiple_of(T::LINE) };
        let mut buffer = std::mem::take(&mut self.solve_space);
        let space = buffer.reserve((coupled + self.layout.fronts[root].solve_rows) * width)?;
        let (rows, space) = space.split_at_mut(coupled * width);
        let sweep = Sweep { factors: self, rhs, width };
        sweep.forward(root, Part { rows, border: &mut [], space });
        sweep.backward(root, Part { rows, border: &mut [], space });

        if width == 1 {
            let targets = solution.lanes_mut().par_iter_mut().zip(&self.tree.position).zip(rhs.lanes());
            targets.with_min_len(ROWS_PER_TASK).for_each(|((target, &position), given)| {
                target[0] = match (position as usize).checked_sub(coupled) {
                    Some(isolated) => given[0] / self.diagonal[isolated],
                    None => rows[position as usize].widen(),
                };
            });
        } else {
            self.write_columns(Lanes::view(rows), width, rhs, solution);
        }
        self.solve_space = buffer;
        Ok(())
    }

    fn write_columns(&self, rows: &[Lanes<T>], width: usize, rhs: &Block, solution: &mut Block) {
        let coupled = self.tree.coupled;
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

        self.read_rows(&self.factors.tree.order[pivots.clone()], own);
        self.exchange::<TO_PARENT>(front, PIVOTS, own, space);
        let (a, swaps) = ((values, sizes.pivot_stride), &self.factors.swaps[pivots]);
        if width == 1 {
            lone::solve_pivots(a, swaps, own)
        } else {
            pivot::solve(a, swaps, (own, width))
        }
        self.product(border, Update::SetNegative, (&values[sizes.c_start()..], sizes.pivots), own);
        self.exchange::<TO_PARENT>(front, BORDER, border, space);
    }

    fn read_rows(&self, unknowns: &[u32], rows: &mut [T]) {
        if self.width == 1 {
            let values = unknowns.iter().map(|&unknown| self.rhs.lanes()[unknown as usize][0]);
            return rows.iter_mut().zip(values).for_each(|(row, value)| *row = T::narrow(value));
        }
        vectorized(
            #[inline(always)]
            || {
                for (row, &unknown) in Lanes::view(rows).chunks_exact_mut(self.width / LANES).zip(unknowns) {
                    let mut source = self.rhs.row_lanes(unknown as usize).iter();
                    for target in row {
                        *target = source.next().unwrap_or(&Lanes::ZERO).map(T::narrow);
                    }
                }
            },
        );
    }

    fn product(&self, target: &mut [T], update: Update, left: (&[T], usize), right: &[T]) {
        let width = self.width;
        let extent = Extent { rows: target.len() / width, columns: width, depth: right.len() / width };
        match width {
            1 => lone::product(target, update, left, right),
            _ => product((target, width), update, left, (right, width), extent),
        }
    }

    /// x = y − X · (the solution on the border).
    fn backward(&self, front: usize, Part { rows, border, space }: Part<'_, T>) {
        let (width, (sizes, values)) = (self.width, self.blocks(front));
        let (below, own) = rows.split_at_mut(rows.len() - sizes.pivots * width);
        self.factors.layout.prefetch(&self.factors.tree, front, false);
        let next = self.factors.layout.ahead(front.wrapping_sub(1), |sizes| sizes.x_start()..sizes.c_start());
        prefetch(&self.factors.values.values()[next]);
        prefetch(&below[below.len().saturating_sub(16 * width)..]);
        self.product(own, Update::Subtract, (&values[sizes.x_start()..], sizes.border_stride), border);
        self.exchange::<TO_CHILDREN>(front, PIVOTS, own, space);
        self.exchange::<TO_CHILDREN>(front, BORDER, border, space);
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

    /// Adds the children's border rows to the front's rows of one `part`, or copies those to them.
    fn exchange<const UP: bool>(&self, front: usize, part: usize, rows: &mut [T], space: &mut [T]) {
        match self.width {
            1 => self.pair::<_, UP>(front, part, 1, rows, space),
            width => self.pair::<_, UP>(front, part, width / LANES, Lanes::view(rows), Lanes::view(space)),
        }
    }

    fn pair<V: Copy + AddAssign, const UP: bool>(
        &self,
        front: usize,
        part: usize,
        each: usize,
        rows: &mut [V],
        mut space: &mut [V],
    ) {
        vectorized(
            #[inline(always)]
            || {
                for &child in self.factors.tree.fronts[front].children.iter().flatten() {
                    let layout = &self.factors.layout;
                    for run in layout.in_parent(child, part).runs {
                        let [source, target, length] = run.map(|rows| rows as usize * each);
                        for (parent, child) in rows[target..][..length].iter_mut().zip(&mut space[source..]) {
                            if UP { *parent += *child } else { *child = *parent }
                        }
                    }
                    space = &mut std::mem::take(&mut space)[layout.fronts[child].sizes.border * each..];
                }
            },
        );
    }
}
