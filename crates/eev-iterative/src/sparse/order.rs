//! An order of the rows in which threads can share a sweep.
//!
//! Consecutive rows form patches, and patches of one colour have no entry in common. A sweep takes colour after
//! colour, and its result is that of one thread.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Graph;

/// The vectors of the largest patch fit in a core's cache. Smaller ones cut more of what a sweep should follow.
const PATCH_ROWS: [usize; 2] = [512, 4096];
/// So many patches keep a few threads busy in each colour.
const PATCHES: usize = 256;

/// The patches of each colour, which follow one another.
pub(crate) type Colours = Arc<Vec<Vec<Range<usize>>>>;

pub(crate) struct Order {
    pub old_of_new: Vec<u32>,
    pub new_of_old: Vec<u32>,
    pub colours: Colours,
}

impl Order {
    /// For a symmetric graph in which rows with close numbers lie close together.
    pub fn new(graph: &Graph) -> Self {
        let (rows, size) = (graph.rows(), (graph.rows() / PATCHES).clamp(PATCH_ROWS[0], PATCH_ROWS[1]));
        let patch = |index: usize| index * size..rows.min((index + 1) * size);
        let earlier_neighbours = |index: usize| {
            let columns = patch(index).flat_map(|row| graph.row(row)).map(|&column| column as usize);
            let mut others: Vec<_> =
                columns.filter(|&column| column < index * size).map(|column| column / size).collect();
            others.sort_unstable();
            others.dedup();
            others
        };
        let neighbours: Vec<_> = (0..rows.div_ceil(size)).into_par_iter().map(earlier_neighbours).collect();
        let (mut colour_of, mut patches) = (Vec::new(), Vec::<Vec<usize>>::new());
        for (index, others) in neighbours.iter().enumerate() {
            let is_free = |colour: &usize| others.iter().all(|&other| colour_of[other] != *colour);
            let colour = (0..patches.len()).find(is_free).unwrap_or(patches.len());
            patches.resize(patches.len().max(colour + 1), Vec::new());
            patches[colour].push(index);
            colour_of.push(colour);
        }

        let (mut old_of_new, mut new_of_old) = (Vec::<u32>::new(), vec![0; rows]);
        let mut append = |&index: &usize| {
            let start = old_of_new.len();
            old_of_new.extend(patch(index).map(|row| row as u32));
            // Each row comes when its last cell is complete, and short ones first, which drops the least fill.
            old_of_new[start..]
                .sort_by_key(|&row| (graph.row(row as usize).last(), graph.row(row as usize).len()));
            start..old_of_new.len()
        };
        let colours = patches.iter().map(|patches| patches.iter().map(&mut append).collect()).collect();
        (0..).zip(&old_of_new).for_each(|(new, &old)| new_of_old[old as usize] = new);
        Self { old_of_new, new_of_old, colours: Arc::new(colours) }
    }
}

/// Splits `values`, in which row `r` starts at `start(r)`: what lies before a colour, its patches, and the rest.
pub(crate) fn split<'a, T>(
    patches: &[Range<usize>],
    values: &'a mut [T],
    start: impl Fn(usize) -> usize,
) -> (&'a [T], Vec<&'a mut [T]>, &'a [T]) {
    let (before, mut rest) = values.split_at_mut(start(patches[0].start));
    let mut parts = Vec::with_capacity(patches.len());
    for patch in patches {
        let part;
        (part, rest) = rest.split_at_mut(start(patch.end) - start(patch.start));
        parts.push(part);
    }
    (before, parts, rest)
}
