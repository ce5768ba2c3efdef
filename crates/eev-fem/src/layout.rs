//! Which fields a state has, where they lie, and how large they are.
//!
//! The flow comes first, node by node: the velocity's components, and then, at a vertex, the pressure. Its stores
//! follow, which hold what the openings remember. Then comes each scalar: a value for each node, and its stores.

use std::ops::Range;

use eev_dense::{LANES, Lanes, vectorized};
use eev_mesh::Mesh;
use rayon::prelude::*;

use crate::Block;

/// The fields of a state.
pub struct Layout {
    /// The first unknown of each node. Nodes that a periodic boundary joins share their unknowns.
    pub(crate) first: Vec<u32>,
    /// For each unknown at a node of the flow, that node's place among the values of a scalar.
    pub(crate) places: Vec<u32>,
    roles: Vec<Role>,
    nodal_flow: usize,
    flow: usize,
    nodes: usize,
    scalars: Vec<Range<usize>>,
}

/// What an unknown is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A component of the velocity at a node.
    Velocity,
    /// The pressure at a vertex.
    Pressure,
    /// A scalar at a node.
    Scalar,
    /// What a boundary remembers. It is in no equation.
    Store,
}

/// Consecutive fields that are solved together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subsystem {
    /// Whether it has the velocity and the pressure. Its scalars are then the first ones.
    pub has_flow: bool,
    /// Its scalars.
    pub scalars: Range<usize>,
}

impl Subsystem {
    /// The velocity and the pressure alone.
    pub const FLOW: Self = Self { has_flow: true, scalars: 0..0 };

    /// Its scalars alone.
    pub fn without_flow(&self) -> Self {
        Self { has_flow: false, ..self.clone() }
    }
}

/// The size of one member's scalar, as root mean squares over the nodes.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// Its mean, which says nothing of its size if it has an offset, as a temperature does.
    pub mean: f64,
    /// Its distance from that mean.
    pub deviation: f64,
}

impl Layout {
    /// `owners` has the lowest node that each is joined with.
    pub(crate) fn new(mesh: &Mesh, owners: &[usize]) -> Self {
        let mut first = Vec::new();
        let mut roles = Vec::new();
        for (node, &owner) in owners.iter().enumerate() {
            first.push(if owner == node { roles.len() as u32 } else { first[owner] });
            if owner == node {
                roles.extend(std::iter::repeat_n(Role::Velocity, mesh.dimension()));
                roles.extend(mesh.is_vertex(node).then_some(Role::Pressure));
            }
        }
        let nodes = (0..owners.len()).filter(|&node| owners[node] == node).count();
        let flow = roles.len();
        Self { first, places: Vec::new(), roles, nodal_flow: flow, flow, nodes, scalars: Vec::new() }
    }

    pub(crate) fn add_flow_stores(&mut self, stores: usize) {
        self.flow += stores;
        self.roles.resize(self.flow, Role::Store);
    }

    pub(crate) fn add_scalar(&mut self, stores: usize) {
        if self.places.is_empty() {
            let mut starts = self.first.clone();
            starts.sort_unstable();
            starts.dedup();
            let place = |unknown: u32| starts.partition_point(|&start| start <= unknown) as u32 - 1;
            self.places = (0..self.nodal_flow as u32).map(place).collect();
        }
        let start = self.roles.len();
        self.roles.resize(start + self.nodes, Role::Scalar);
        self.roles.resize(start + self.nodes + stores, Role::Store);
        self.scalars.push(start..self.roles.len());
    }

    /// That of each unknown.
    pub fn roles(&self) -> &[Role] {
        &self.roles
    }

    /// The number of the flow's unknowns, with its stores.
    pub fn flow_unknowns(&self) -> usize {
        self.flow
    }

    pub(crate) fn nodal_flow_unknowns(&self) -> usize {
        self.nodal_flow
    }

    /// The number of scalars.
    pub fn scalar_count(&self) -> usize {
        self.scalars.len()
    }

    /// A scalar's values at the nodes.
    pub fn scalar(&self, scalar: usize) -> Range<usize> {
        self.scalars[scalar].start..self.scalars[scalar].start + self.nodes
    }

    /// A scalar's unknown at a node.
    #[inline(always)]
    pub fn scalar_unknown(&self, scalar: usize, node: usize) -> usize {
        self.scalars[scalar].start + self.place(node)
    }

    #[inline(always)]
    pub(crate) fn place(&self, node: usize) -> usize {
        self.places[self.first[node] as usize] as usize
    }

    /// The unknowns of a subsystem, with its stores.
    pub fn unknowns(&self, Subsystem { has_flow, scalars }: &Subsystem) -> Range<usize> {
        let end_of = |count: usize| count.checked_sub(1).map_or(self.flow, |last| self.scalars[last].end);
        (if *has_flow { 0 } else { end_of(scalars.start) })..end_of(scalars.end)
    }

    /// A scalar's greatest value less its least, in a single state.
    pub fn range(&self, scalar: usize, state: &[f64]) -> f64 {
        let values = state[self.scalar(scalar)].iter().copied();
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    }

    /// That of each column of a state.
    pub fn spreads(&self, scalar: usize, state: &Block) -> Vec<Spread> {
        const ROWS_PER_TASK: usize = 4096;
        let rows = self.scalar(scalar);
        let width = state.width();
        // Differences from one value keep the digits of a small rise on a large offset.
        let reference = state.row_lanes(rows.start);
        let of_task = |lanes: &[Lanes]| {
            vectorized(
                #[inline(always)]
                || {
                    let mut sums = vec![[Lanes::ZERO; 2]; width];
                    for row in lanes.chunks_exact(width) {
                        for (lane, [sum, square]) in sums.iter_mut().enumerate() {
                            let rise = row[lane] - reference[lane];
                            *sum += rise;
                            *square = square.plus_product(rise, rise);
                        }
                    }
                    sums
                },
            )
        };
        let lanes = &state.lanes()[rows.start * width..rows.end * width];
        let parts: Vec<_> = lanes.par_chunks(ROWS_PER_TASK * width).map(of_task).collect();
        let of_column = |column: usize| {
            let [rise, square] = [0, 1].map(|which| {
                let sums = parts.iter().map(|part| part[column / LANES][which][column % LANES]);
                sums.sum::<f64>() / self.nodes as f64
            });
            Spread {
                mean: state.row(rows.start)[column] + rise,
                deviation: (square - rise * rise).abs().sqrt(),
            }
        };
        (0..state.columns()).map(of_column).collect()
    }
}
