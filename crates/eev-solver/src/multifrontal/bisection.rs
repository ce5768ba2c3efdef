//! Splits a set of cliques in two so that few unknowns are shared: the best plane cut, then local moves.

use std::collections::BinaryHeap;

use crate::Structure;

/// Cliques, and the nets of unknowns that lie in several of them and in no clique outside.
#[derive(Default)]
pub(super) struct Hypergraph {
    pub cliques: Vec<u32>,
    /// The number of unknowns in each net.
    pub weights: Vec<u32>,
    /// The number of unknowns that each clique has to itself.
    private: Vec<u32>,
    ends: Vec<u32>,
    pins: Vec<u32>,
}

impl Hypergraph {
    pub fn push(&mut self, clique: u32, private: u32, nets: impl Iterator<Item = u32>) {
        self.cliques.push(clique);
        self.private.push(private);
        self.pins.extend(nets);
        self.ends.push(self.pins.len() as u32);
    }

    pub fn weight(&self) -> u32 {
        self.weights.iter().chain(&self.private).sum()
    }

    fn nets(&self, clique: usize) -> impl Iterator<Item = usize> {
        let start = clique.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        self.pins[start as usize..self.ends[clique] as usize].iter().map(|&net| net as usize)
    }

    /// How many of each net's cliques lie on each side.
    fn pin_counts(&self, sides: &[u8]) -> Vec<[u32; 2]> {
        let mut counts = vec![[0; 2]; self.weights.len()];
        for (clique, &side) in sides.iter().enumerate() {
            self.nets(clique).for_each(|net| counts[net][usize::from(side)] += 1);
        }
        counts
    }

    /// The two sides, without the nets that were cut.
    pub fn split(self, sides: &[u8]) -> [Self; 2] {
        let mut parts: [Self; 2] = Default::default();
        let renumber = |(counts, &weight): ([u32; 2], &u32)| {
            let weights = &mut parts[counts.iter().position(|&count| count == 0)? ^ 1].weights;
            weights.push(weight);
            Some(weights.len() as u32 - 1)
        };
        let numbers: Vec<_> = self.pin_counts(sides).into_iter().zip(&self.weights).map(renumber).collect();
        for (clique, &side) in sides.iter().enumerate() {
            let nets = self.nets(clique).filter_map(|net| numbers[net]);
            parts[usize::from(side)].push(self.cliques[clique], self.private[clique], nets);
        }
        parts
    }
}

/// The axes come first: small parts try only those.
const DIRECTIONS: [[f64; 3]; 9] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [1.0, 1.0, 0.0],
    [1.0, -1.0, 0.0],
    [1.0, 0.0, 1.0],
    [1.0, 0.0, -1.0],
    [0.0, 1.0, 1.0],
    [0.0, 1.0, -1.0],
];
/// Parts with fewer cliques get neither slanted cuts nor local moves.
const SMALL_PART: usize = 48;

/// The side, 0 or 1, of each of at least two cliques.
pub(super) fn bisect(graph: &Hypergraph, structure: &Structure) -> Vec<u8> {
    let centres: Vec<_> = graph.cliques.iter().map(|&clique| structure.centre(clique as usize)).collect();
    let flat = centres.iter().all(|centre| centre[2] == centres[0][2]);
    let small = centres.len() < SMALL_PART;
    let directions = DIRECTIONS[..if small { 3 } else { 9 }].iter().filter(|d| !flat || d[2] == 0.0);
    let mut cuts: Vec<_> = directions.map(|direction| plane_cut(graph, &centres, direction)).collect();
    cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
    if !small {
        let adjacency = Adjacency::new(graph);
        cuts.truncate(2);
        for (cost, sides) in &mut cuts {
            *cost = improve(graph, &adjacency, sides);
        }
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    cuts.swap_remove(0).1
}

/// The shared unknowns, with a penalty for imbalance. No side may hold under a quarter of the cliques.
fn cost(cut: i64, low: usize, total: usize) -> f64 {
    let share = low as f64 / total as f64;
    if (0.25..=0.75).contains(&share) { (cut as f64 + 0.5) / (share * (1.0 - share)) } else { f64::INFINITY }
}

/// The cheapest of all cuts across `direction`, found in one sweep.
fn plane_cut(graph: &Hypergraph, centres: &[[f64; 3]], direction: &[f64; 3]) -> (f64, Vec<u8>) {
    let total = centres.len();
    let height = |centre: &[f64; 3]| (0..3).map(|axis| centre[axis] * direction[axis]).sum::<f64>();
    let mut order: Vec<(f64, usize)> = centres.iter().map(height).zip(0..).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut spans = vec![(u32::MAX, 0); graph.weights.len()];
    for (rank, &(_, clique)) in (0..).zip(&order) {
        graph.nets(clique).for_each(|net| spans[net] = (spans[net].0.min(rank), rank));
    }
    let mut changes = vec![0i64; total];
    for (&(first, last), &weight) in spans.iter().zip(&graph.weights) {
        changes[first as usize] += i64::from(weight);
        changes[last as usize] -= i64::from(weight);
    }
    let (mut cut, mut best) = (0, (f64::INFINITY, total / 2));
    for low in 1..total {
        cut += changes[low - 1];
        if cost(cut, low, total) < best.0 {
            best = (cost(cut, low, total), low);
        }
    }
    let mut sides = vec![0; total];
    order[best.1..].iter().for_each(|&(_, clique)| sides[clique] = 1);
    (best.0, sides)
}

/// The cliques of each net.
struct Adjacency {
    starts: Vec<u32>,
    cliques: Vec<u32>,
}

impl Adjacency {
    fn new(graph: &Hypergraph) -> Self {
        let mut starts = vec![0; graph.weights.len() + 1];
        graph.pins.iter().for_each(|&net| starts[net as usize] += 1);
        for net in 1..starts.len() {
            starts[net] += starts[net - 1];
        }
        let mut cliques = vec![0; graph.pins.len()];
        for clique in 0..graph.cliques.len() {
            for net in graph.nets(clique) {
                starts[net] -= 1;
                cliques[starts[net] as usize] = clique as u32;
            }
        }
        Self { starts, cliques }
    }

    fn cliques(&self, net: usize) -> impl Iterator<Item = usize> {
        self.cliques[self.starts[net] as usize..self.starts[net + 1] as usize].iter().map(|&c| c as usize)
    }
}

/// Fiduccia–Mattheyses passes: move the best clique even at a loss, and keep the best cut seen.
fn improve(graph: &Hypergraph, adjacency: &Adjacency, sides: &mut [u8]) -> f64 {
    let mut cut = Cut { graph, counts: graph.pin_counts(sides), sides, weight: 0, low: 0 };
    cut.weight = cut.nets().map(|net| i64::from(graph.weights[net])).sum();
    cut.low = cut.sides.iter().filter(|&&side| side == 0).count();
    let total = graph.cliques.len();
    for _ in 0..6 {
        let mut border: Vec<usize> = cut.nets().flat_map(|net| adjacency.cliques(net)).collect();
        border.sort_unstable();
        border.dedup();
        let patience = border.len().clamp(8, 400);
        // Among equal gains the newest entry wins, which lets a run of moves straighten one kink.
        let mut queue: BinaryHeap<_> =
            border.into_iter().map(|clique| (cut.gain(clique), 0, clique)).collect();
        let (mut moved, mut moves, mut best) = (vec![false; total], Vec::new(), (cut.cost(), 0));
        while let Some((gain, _, clique)) = queue.pop().filter(|_| moves.len() < best.1 + patience) {
            if moved[clique] || gain != cut.gain(clique) {
                continue;
            }
            cut.flip(clique);
            if cut.cost().is_infinite() {
                cut.flip(clique);
                continue;
            }
            moved[clique] = true;
            moves.push(clique);
            if cut.cost() < best.0 {
                best = (cut.cost(), moves.len());
            }
            let side = usize::from(cut.sides[clique]);
            for net in
                graph.nets(clique).filter(|&n| cut.counts[n][side] <= 2 || cut.counts[n][side ^ 1] <= 1)
            {
                let free = adjacency.cliques(net).filter(|&other| !moved[other]);
                queue.extend(free.map(|other| (cut.gain(other), moves.len(), other)));
            }
        }
        moves[best.1..].iter().for_each(|&clique| cut.flip(clique));
        if best.1 == 0 {
            break;
        }
    }
    cut.cost()
}

struct Cut<'a> {
    graph: &'a Hypergraph,
    sides: &'a mut [u8],
    counts: Vec<[u32; 2]>,
    weight: i64,
    low: usize,
}

impl Cut<'_> {
    fn cost(&self) -> f64 {
        cost(self.weight, self.low, self.sides.len())
    }

    fn nets(&self) -> impl Iterator<Item = usize> {
        (0..self.counts.len()).filter(|&net| !self.counts[net].contains(&0))
    }

    /// By how much the cut shrinks when `clique` changes sides.
    fn gain(&self, clique: usize) -> i64 {
        let side = usize::from(self.sides[clique]);
        let change =
            |net: usize| i64::from(self.counts[net][side] == 1) - i64::from(self.counts[net][side ^ 1] == 0);
        self.graph.nets(clique).map(|net| change(net) * i64::from(self.graph.weights[net])).sum()
    }

    fn flip(&mut self, clique: usize) {
        self.weight -= self.gain(clique);
        let side = usize::from(self.sides[clique]);
        for net in self.graph.nets(clique) {
            self.counts[net][side] -= 1;
            self.counts[net][side ^ 1] += 1;
        }
        self.sides[clique] ^= 1;
        self.low = if side == 0 { self.low - 1 } else { self.low + 1 };
    }
}
