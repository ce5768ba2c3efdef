//! Inner groups as walls, and the separate pieces of a mesh.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::facets::side_corners;
use crate::{Boundary, Facet, Mesh, Sets};

impl Mesh {
    /// The number of parts that share no node.
    pub fn pieces(&self) -> usize {
        let mut sets = Sets::new(self.points.len());
        for nodes in (0..self.cell_count()).map(|cell| self.cell_nodes(cell)) {
            nodes.iter().for_each(|&node| sets.join(node as usize, nodes[0] as usize));
        }
        (0..self.points.len()).filter(|&node| sets.find(node) == node).count()
    }

    /// The number of facets that the group with this name or number has inside the domain.
    pub fn inner_facets(&self, name: &str) -> usize {
        self.inner.iter().filter(|(group, _)| group.is_called(name)).map(|(_, sides)| sides.len() / 2).sum()
    }

    /// The mesh with the inner facets of these groups opened into boundaries, with nodes of their own on
    /// each side. Those on the rim of a cut stay shared. Refine first, since that would close narrow cuts again.
    pub fn cut_along(mut self, names: &[&str]) -> Self {
        let is_named = |(group, _): &(Boundary, _)| names.iter().any(|name| group.is_called(name));
        let (cut, kept): (Vec<_>, _) = std::mem::take(&mut self.inner).into_iter().partition(is_named);
        self.inner = kept;
        if cut.is_empty() {
            return self;
        }
        let opened: FxHashSet<Facet> = cut.iter().flat_map(|(_, sides)| sides).copied().collect();
        self.separate_nodes(&opened);

        // A group that shares facets with the cut lies on the boundary there now.
        let mut groups: Vec<(Boundary, Vec<Facet>)> = self.outer_groups().collect();
        for (group, sides) in cut.iter().chain(&self.inner) {
            let sides = sides.iter().copied().filter(|side| opened.contains(side));
            match groups.iter_mut().find(|(other, _)| other.name == group.name) {
                Some((_, facets)) => facets.extend(sides),
                None => groups.push((group.clone(), sides.collect())),
            }
        }
        self.inner.iter_mut().for_each(|(_, sides)| sides.retain(|side| !opened.contains(side)));
        let (closed, inner): (Vec<_>, _) = self.inner.drain(..).partition(|(_, sides)| sides.is_empty());
        self.inner_groups.retain(|name| cut.iter().chain(&closed).all(|(group, _)| group.name != *name));
        self.inner = inner;
        self.facets.extend(opened);
        self.facets.sort_unstable();
        let boundary = |(group, sides): (Boundary, Vec<Facet>)| {
            let mut facets: Vec<usize> =
                sides.iter().filter_map(|side| self.facets.binary_search(side).ok()).collect();
            facets.sort_unstable();
            (!facets.is_empty()).then_some(Boundary { facets, ..group })
        };
        self.boundaries = groups.into_iter().filter_map(boundary).collect();
        self
    }

    /// Two cells keep sharing a node of the cut only if a way around that node leads from one to the other.
    fn separate_nodes(&mut self, opened: &FxHashSet<Facet>) {
        let on_cut: FxHashSet<usize> = opened.iter().flat_map(|&side| self.facet_nodes(side)).collect();
        let (mut uses, mut first_uses) = (Sets::new(self.nodes.len()), FxHashMap::default());
        for facet in self.sides().filter(|side| !opened.contains(side)) {
            for local in self.shape(facet.cell).side_nodes(facet.side) {
                let this = self.starts[facet.cell] + local;
                if on_cut.contains(&(self.nodes[this] as usize)) {
                    uses.join(
                        this,
                        *first_uses.entry((side_corners(self, facet), self.nodes[this])).or_insert(this),
                    );
                }
            }
        }
        // As in any mesh, the nodes are numbered as the cells first meet them.
        let (mut numbers, mut points, mut is_vertex) = (FxHashMap::default(), Vec::new(), Vec::new());
        for (this, node) in self.nodes.iter_mut().enumerate() {
            let old = *node as usize;
            *node =
                *numbers.entry((old, on_cut.contains(&old).then(|| uses.find(this)))).or_insert_with(|| {
                    points.push(self.points[old]);
                    is_vertex.push(self.is_vertex[old]);
                    points.len() as u32 - 1
                });
        }
        (self.points, self.is_vertex) = (points, is_vertex);
    }
}
