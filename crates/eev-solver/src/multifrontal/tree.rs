//! The elimination order and the rows of every front.

use std::ops::Range;

use rayon::prelude::*;

use super::dissection::Dissection;
use crate::{Matrix, Structure};

/// When a multiplier may be eliminated. Its pivot is zero until a neighbour has gone before it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Multipliers {
    /// As early as it has a neighbour to itself.
    #[default]
    AfterOneNeighbour,
    AfterAllNeighbours,
}

/// The fronts in postorder. Unknowns are named by their *position* in the elimination order.
pub(super) struct Tree {
    pub fronts: Vec<Front>,
    /// The unknown at each position. The isolated ones come last.
    pub order: Vec<u32>,
    pub position: Vec<u32>,
    /// The number of unknowns that are not isolated.
    pub coupled: usize,
}

#[derive(Default)]
pub(super) struct Front {
    pub children: Option<[usize; 2]>,
    /// The first front of this one's subtree.
    pub first: usize,
    pub pivots: Range<usize>,
    /// The later unknowns that the subtree couples with, ascending.
    pub border: Vec<u32>,
    /// Whether the subtree is worth splitting among threads.
    pub parallel: bool,
}

/// Subtrees with a smaller share of the work stay on one thread.
const TASKS: f64 = 128.0;
/// As do those that would finish before another thread wakes.
const LEAST_PARALLEL_FLOPS: f64 = 4e6;

impl Front {
    fn flops(&self) -> f64 {
        let (pivots, border) = (self.pivots.len() as f64, self.border.len() as f64);
        2.0 * pivots * (pivots * pivots / 3.0 + pivots * border + border * border)
    }
}

impl Tree {
    pub fn new(pattern: &Matrix, structure: &Structure, multipliers: Multipliers) -> Self {
        let (mut fronts, mut cliques) = (Vec::new(), Vec::new());
        flatten(Dissection::new(structure), &mut fronts, &mut cliques);

        let mut spans = vec![(usize::MAX, 0); structure.unknowns()];
        for (leaf, cliques) in cliques.iter().enumerate() {
            for &unknown in cliques.iter().flat_map(|&clique| structure.clique(clique as usize)) {
                let span = &mut spans[unknown as usize];
                *span = (span.0.min(leaf), leaf);
            }
        }
        let mut homes: Vec<usize> = spans.par_iter().map(|&span| common_ancestor(&fronts, span)).collect();
        delay_multipliers(pattern, structure, multipliers, &mut homes);

        // Multipliers come last in their front, which keeps the backward error at rounding level whatever
        // the grad-div factor. The order of the leaves keeps each descendant's border in few runs.
        let mut order: Vec<u32> = (0..structure.unknowns() as u32).collect();
        order.par_sort_unstable_by_key(|&unknown| {
            (
                homes[unknown as usize],
                structure.is_multiplier(unknown as usize),
                spans[unknown as usize].0,
                unknown,
            )
        });
        let mut position = vec![0; order.len()];
        (0..).zip(&order).for_each(|(place, &unknown)| position[unknown as usize] = place);

        let mut coupled = 0;
        for index in 0..fronts.len() {
            let start = coupled;
            coupled += order[start..].iter().take_while(|&&unknown| homes[unknown as usize] == index).count();
            let own = cliques[index].iter().flat_map(|&clique| structure.clique(clique as usize));
            let inherited = fronts[index].children.iter().flatten().flat_map(|&child| &fronts[child].border);
            let rows = own.map(|&unknown| position[unknown as usize]).chain(inherited.copied());
            let mut border: Vec<u32> = rows.filter(|&row| row as usize >= coupled).collect();
            border.sort();
            border.dedup();
            border.shrink_to_fit();
            (fronts[index].pivots, fronts[index].border) = (start..coupled, border);
        }
        let mut tree = Self { fronts, order, position, coupled };
        tree.mark_parallel();
        tree
    }

    pub fn root(&self) -> usize {
        self.fronts.len() - 1
    }

    pub fn flops(&self) -> f64 {
        self.fronts.iter().map(Front::flops).sum()
    }

    pub fn fill(&self) -> usize {
        self.fronts
            .iter()
            .map(|front| front.pivots.len() * (front.pivots.len() + 2 * front.border.len()))
            .sum()
    }

    /// The number of pivots in a subtree. They are consecutive.
    pub fn subtree_pivots(&self, front: usize) -> usize {
        self.fronts[front].pivots.end - self.fronts[self.fronts[front].first].pivots.start
    }

    fn mark_parallel(&mut self) {
        let least = LEAST_PARALLEL_FLOPS.max(self.flops() / TASKS);
        let mut before = vec![0.0];
        for (index, front) in self.fronts.iter_mut().enumerate() {
            before.push(before[index] + front.flops());
            front.parallel = front.children.is_some() && before[index + 1] - before[front.first] > least;
        }
    }
}

fn flatten(dissection: Dissection, fronts: &mut Vec<Front>, cliques: &mut Vec<Vec<u32>>) -> usize {
    let first = fronts.len();
    let (children, own) = match dissection {
        Dissection::Leaf(own) => (None, own),
        Dissection::Split(parts) => (Some(parts.map(|part| flatten(part, fronts, cliques))), Vec::new()),
    };
    fronts.push(Front { children, first, ..Front::default() });
    cliques.push(own);
    fronts.len() - 1
}

/// The lowest front above both leaves, or `usize::MAX` for an isolated unknown.
fn common_ancestor(fronts: &[Front], (first, last): (usize, usize)) -> usize {
    if first >= last {
        return first;
    }
    let mut front = fronts.len() - 1;
    loop {
        front = match fronts[front].children {
            Some([low, _]) if last <= low => low,
            Some([low, high]) if first > low => high,
            _ => return front,
        };
    }
}

/// Lifts the multipliers that would meet a zero pivot, such as the pressure in a corner triangle.
///
/// A neighbour's front lies below or above the multiplier's own, so the later one is the higher.
fn delay_multipliers(pattern: &Matrix, structure: &Structure, rule: Multipliers, homes: &mut [usize]) {
    let is_primal = |&unknown: &usize| !structure.is_multiplier(unknown) && !structure.is_isolated(unknown);
    let mut taken = vec![false; homes.len()];
    for unknown in (0..homes.len()).filter(|&unknown| structure.is_multiplier(unknown)) {
        let columns = &pattern.indices()[pattern.indptr().outer_inds_sz(unknown)];
        let neighbours = columns.iter().map(|&column| column as usize).filter(is_primal);
        let free =
            neighbours.clone().filter(|&other| rule == Multipliers::AfterOneNeighbour && !taken[other]);
        let partner = free.min_by_key(|&other| homes[other]).or_else(|| neighbours.max_by_key(|&o| homes[o]));
        if let Some(partner) = partner {
            taken[partner] = true;
            homes[unknown] = homes[unknown].max(homes[partner]);
        }
    }
}
