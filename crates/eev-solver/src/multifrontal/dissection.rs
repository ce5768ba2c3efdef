//! The recursive bisection of the cliques.

use super::bisection::{Hypergraph, bisect};
use crate::Structure;

/// A part with no more unknowns of its own than this becomes one front.
const LEAF_UNKNOWNS: u32 = 32;

pub(super) enum Dissection {
    Leaf(Vec<u32>),
    Split(Box<[Dissection; 2]>),
}

impl Dissection {
    pub fn new(structure: &Structure) -> Self {
        Self::of(hypergraph(structure), structure)
    }

    fn of(graph: Hypergraph, structure: &Structure) -> Self {
        if graph.cliques.len() < 2 || graph.weight() <= LEAF_UNKNOWNS {
            return Self::Leaf(graph.cliques);
        }
        let sides = bisect(&graph, structure);
        let parallel = graph.cliques.len() > 256;
        let [low, high] = graph.split(&sides);
        let (low, high) = match parallel {
            true => rayon::join(|| Self::of(low, structure), || Self::of(high, structure)),
            false => (Self::of(low, structure), Self::of(high, structure)),
        };
        Self::Split(Box::new([low, high]))
    }
}

/// One net for each run of unknowns that lie in the same cliques, such as those of one mesh node.
fn hypergraph(structure: &Structure) -> Hypergraph {
    let cliques = 0..structure.clique_count();
    let mut counts = vec![0u32; structure.unknowns()];
    let mut with_previous = vec![0u32; structure.unknowns()];
    for unknowns in cliques.clone().map(|clique| structure.clique(clique)) {
        unknowns.iter().for_each(|&unknown| counts[unknown as usize] += 1);
        for pair in unknowns.windows(2).filter(|pair| pair[0] + 1 == pair[1]) {
            with_previous[pair[1] as usize] += 1;
        }
    }

    let mut graph = Hypergraph::default();
    let mut nets = vec![u32::MAX; structure.unknowns()];
    for unknown in (0..structure.unknowns()).filter(|&unknown| counts[unknown] > 1) {
        let count = counts[unknown];
        match graph.weights.last_mut() {
            Some(weight) if with_previous[unknown] == count && counts[unknown - 1] == count => *weight += 1,
            _ => {
                nets[unknown] = graph.weights.len() as u32;
                graph.weights.push(1);
            }
        }
    }
    for clique in cliques {
        let unknowns = structure.clique(clique).iter().map(|&unknown| unknown as usize);
        let private = unknowns.clone().filter(|&unknown| counts[unknown] == 1).count();
        let pins = unknowns.map(|unknown| nets[unknown]).filter(|&net| net != u32::MAX);
        graph.push(clique as u32, private as u32, pins);
    }
    graph
}
