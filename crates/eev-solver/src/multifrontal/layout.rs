//! Where every number of a factorization lives, and how it gets there.

use eev_dense::{Real, prefetch_at};

use super::entries::map_entries;
use super::front_layout::{FrontLayout, InParent, Sizes};
use super::tree::{Front, Tree};
use crate::{Matrix, SolverError};

/// The two parts of a front's rows.
pub(super) const PIVOTS: usize = 0;
pub(super) const BORDER: usize = 1;

pub(super) struct Layout {
    pub fronts: Vec<FrontLayout>,
    /// Where each front's blocks start in the storage.
    offsets: Vec<usize>,
    placements: Placements,
    /// The entry that holds each isolated unknown's diagonal.
    pub diagonal: Vec<usize>,
    pub pattern_entries: usize,
}

/// Maps consecutive indices of a child's border, from `first` on, to ascending indices of its parent.
#[derive(Clone, Copy)]
pub(super) struct Placement<'a> {
    pub first: usize,
    pub targets: &'a [u32],
    /// The same map in consecutive pieces: source, target and length.
    pub runs: &'a [[u32; 3]],
}

/// All placements, one after the other in the order of the parents, so that they can be fetched ahead.
#[derive(Default)]
struct Placements {
    targets: Vec<u32>,
    runs: Vec<[u32; 3]>,
}

impl Placements {
    fn add(&mut self, border: &[u32], parent: &Front) -> InParent {
        let (pivots, rest) =
            border.split_at(border.partition_point(|&row| (row as usize) < parent.pivots.end));
        let (base, mut index) = (self.targets.len(), 0);
        self.targets.extend(pivots.iter().map(|row| row - parent.pivots.start as u32));
        self.targets.extend(rest.iter().map(|row| {
            index += parent.border[index..].iter().take_while(|&other| other < row).count();
            index as u32
        }));
        let (mut runs, mut source) = ([self.runs.len() as u32; 3], 0);
        let parts: [&[u32]; 2] = self.targets[base..].split_at(pivots.len()).into();
        for (part, targets) in parts.into_iter().enumerate() {
            for piece in targets.chunk_by(|a, b| a + 1 == *b) {
                self.runs.push([source, piece[0], piece.len() as u32]);
                source += piece.len() as u32;
            }
            runs[part + 1] = self.runs.len() as u32;
        }
        InParent { targets: [0, pivots.len(), border.len()].map(|end| (base + end) as u32), runs }
    }
}

impl Layout {
    pub fn new<T: Real>(tree: &Tree, pattern: &Matrix) -> Result<Self, SolverError> {
        let mut fronts: Vec<FrontLayout> = Vec::with_capacity(tree.fronts.len());
        let (mut offsets, mut placements) = (vec![0], Placements::default());
        for front in &tree.fronts {
            let mut layout = FrontLayout { sizes: Sizes::new::<T>(front), ..FrontLayout::default() };
            if let Some(children) = front.children {
                for child in children {
                    fronts[child].in_parent = placements.add(&tree.fronts[child].border, front);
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
            if length.max(pattern.nnz()).max(placements.targets.len()) > u32::MAX as usize {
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
            placements,
            diagonal: diagonal.collect::<Result<_, _>>()?,
            pattern_entries: pattern.nnz(),
        })
    }

    pub fn length(&self) -> usize {
        self.offsets[self.fronts.len()]
    }

    /// Where a front's border lies among its parent's [`PIVOTS`], or in its parent's [`BORDER`].
    #[inline(always)]
    pub fn in_parent(&self, front: usize, part: usize) -> Placement<'_> {
        let InParent { targets, runs } = &self.fronts[front].in_parent;
        Placement {
            first: (targets[part] - targets[0]) as usize,
            targets: &self.placements.targets[targets[part] as usize..targets[part + 1] as usize],
            runs: &self.placements.runs[runs[part] as usize..runs[part + 1] as usize],
        }
    }

    /// Starts to load the description of a front that is to come.
    #[inline(always)]
    pub fn prefetch(&self, tree: &Tree, front: usize, forward: bool) {
        let step = |fronts: usize| if forward { front + fronts } else { front.saturating_sub(fronts) };
        prefetch_at(&self.fronts, step(8), 1);
        prefetch_at(&tree.fronts, step(8), 1);
        if let Some(FrontLayout { in_parent: InParent { targets, runs }, .. }) = self.fronts.get(step(2)) {
            prefetch_at(&self.placements.targets, targets[0] as usize, 64);
            prefetch_at(&self.placements.runs, runs[0] as usize, 16);
        }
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
