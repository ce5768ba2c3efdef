//! Rough inverses of the scalars' own blocks: incomplete factors, with or without coarser levels.

use std::ops::Range;

use eev_dense::Singles;
use eev_fem::Space;
use eev_solver::{Block, Matrix};
use rayon::prelude::*;

use crate::Levels;
use crate::momentum::interpolation;
use crate::multigrid::Multigrid;
use crate::nodes::Nodes;
use crate::sparse::{NONE, Nodal, update};

/// Those of consecutive scalars. How they act on each other is left to the iteration that uses them.
pub struct ScalarFactors {
    levels: Levels,
    blocks: Vec<ScalarBlock>,
}

struct ScalarBlock {
    /// Its values in a state.
    unknowns: Range<usize>,
    nodes: Nodes,
    /// For each node, what undoes the scaling of its equation. Coarse levels add up unscaled ones.
    weights: Vec<f64>,
    inverse: Option<Multigrid<1>>,
    values: Vec<Nodal<1>>,
}

impl ScalarFactors {
    /// It allocates its factors only when it is prepared.
    pub fn new(space: &Space, scalars: Range<usize>, levels: Levels) -> Self {
        let block = |scalar: usize| ScalarBlock {
            unknowns: space.layout().scalar(scalar),
            nodes: Nodes::of_scalar(space, scalar),
            weights: Vec::new(),
            inverse: None,
            values: Vec::new(),
        };
        Self { levels, blocks: scalars.map(block).collect() }
    }

    /// For a matrix that begins with its first scalar, and whose rows have been multiplied by these factors.
    pub fn prepare(&mut self, space: &Space, matrix: &Matrix, factors: &[f64]) {
        let start = self.blocks[0].unknowns.start;
        for ScalarBlock { nodes, weights, inverse, values, .. } in &mut self.blocks {
            let factor = |unknown: u32| factors[unknown as usize - start];
            *weights =
                nodes.unknowns.iter().map(|&unknown| factor(nodes.unknowns[0]) / factor(unknown)).collect();
            let assemble = || {
                let mut square = nodes.pattern.zeros::<1>();
                square.rows_mut().into_par_iter().zip(&nodes.unknowns).for_each(|(mut row, &unknown)| {
                    let weight = weights[row.index as usize];
                    for entry in matrix.indptr().outer_inds_sz(unknown as usize - start) {
                        let column = nodes.of_unknown[matrix.indices()[entry] as usize + start];
                        if column != NONE {
                            row.at(column)[0][0] = (weight * matrix.data()[entry]) as f32;
                        }
                    }
                });
                square
            };
            *inverse = None;
            *inverse = (nodes.count() > 0).then(|| match self.levels {
                Levels::One => Multigrid::single(assemble),
                Levels::Many => Multigrid::new(assemble(), interpolation(space, nodes)),
            });
            values.resize(nodes.count(), [Singles::ZERO]);
        }
    }

    /// Overwrites the scalars' values in `result`. Both blocks begin with the unknown `start`.
    pub fn apply(&mut self, start: usize, residual: &Block, result: &mut Block) {
        let width = residual.width();
        for ScalarBlock { unknowns, nodes, weights, inverse, values } in &mut self.blocks {
            let Some(inverse) = inverse else { continue };
            for lane in (0..width).step_by(Singles::WIDTH) {
                update(
                    values,
                    #[inline(always)]
                    |node, value| {
                        let row = residual.row_lanes(nodes.unknowns[node] as usize - start);
                        *value = [Singles::narrow(&row[lane..], weights[node])];
                    },
                );
                inverse.solve(values);
                let rows =
                    &mut result.lanes_mut()[(unknowns.start - start) * width..(unknowns.end - start) * width];
                let rows =
                    rows.par_chunks_mut(width).zip(&nodes.of_unknown[unknowns.clone()]).with_min_len(1024);
                rows.filter(|(_, node)| **node != NONE).for_each(|(row, &node)| {
                    values[node as usize][0].widen(&mut row[lane..width.min(lane + Singles::WIDTH)], 1.0);
                });
            }
        }
    }

    /// Roughly the memory that it holds once it is at work, with the matrix that it is made from.
    pub fn bytes(&self) -> usize {
        let of_block = |block: &ScalarBlock| 32 * block.nodes.pattern.entries() + 400 * block.nodes.count();
        self.blocks.iter().map(of_block).sum()
    }
}
