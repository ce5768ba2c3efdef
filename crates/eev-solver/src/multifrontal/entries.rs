//! Where the matrix's entries go in the fronts.

use rayon::prelude::*;

use super::front_layout::FrontLayout;
use super::tree::{Front, Tree};
use crate::{Matrix, SolverError};

/// Lists grow here, and are then copied at their exact size.
#[derive(Default)]
struct Scratch {
    /// Each position's index in the current border, if it is there.
    local: Vec<u32>,
    entries: Vec<[u32; 2]>,
    pairs: Vec<[u32; 2]>,
    singles: Vec<[u32; 2]>,
    lines: Vec<u32>,
}

/// Sends each entry to the front that eliminates its row or its column, whichever comes first.
pub(super) fn map_entries(
    tree: &Tree,
    pattern: &Matrix,
    fronts: &mut [FrontLayout],
) -> Result<(), SolverError> {
    let (starts, columns) = (pattern.indptr().into_raw_storage(), pattern.indices());
    let position = |entry: usize| tree.position[columns[entry] as usize] as usize;
    let row_entries = |row: usize| starts[tree.order[row] as usize]..starts[tree.order[row] as usize + 1];
    let map_front = |scratch: &mut Scratch, (layout, front): (&mut FrontLayout, &Front)| {
        let Scratch { local, entries, pairs, singles, lines } = scratch;
        local.resize(tree.order.len(), 0);
        let (sizes, pivots) = (layout.sizes, front.pivots.clone());
        (0..).zip(&front.border).for_each(|(index, &row)| local[row as usize] = index);
        let mut expected = 0;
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
        for run in entries.chunk_by(|a, b| a.map(|index| index + 1) == *b) {
            let (whole, rest) = run.as_chunks::<2>();
            pairs.extend(whole.iter().map(|pair| pair[0]));
            singles.extend(rest);
        }
        lines.extend(entries.chunk_by(|a, b| a[0] / 4 == b[0] / 4).map(|line| line[0][0]));
        (layout.pairs, layout.singles, layout.lines) = (pairs.clone(), singles.clone(), lines.clone());
        [entries, pairs, singles].into_iter().for_each(Vec::clear);
        lines.clear();
        expected
    };
    let tasks = fronts.par_iter_mut().zip(&tree.fronts).with_min_len(tree.fronts.len() / 64 + 1);
    let expected: usize = tasks.map_init(Scratch::default, map_front).sum();
    if expected == fronts.iter().map(|front| front.singles.len() + 2 * front.pairs.len()).sum() {
        Ok(())
    } else {
        Err(SolverError::Other("the pattern couples unknowns that share no clique".into()))
    }
}
