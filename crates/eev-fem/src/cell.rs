//! What the kernels read of one cell: its geometry, and the velocities at its nodes.

use eev_dense::{LANES, Lanes, prefetch, prefetch_at};

use crate::geometry::Metric;
use crate::kernel::{Jet, Kernel};
use crate::{Block, Space};

/// How far prefetching runs ahead.
pub(crate) const CELLS_AHEAD: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct Cell<'a, const D: usize, const N: usize, const Q: usize> {
    pub space: &'a Space,
    pub index: usize,
    /// The first unknown of each node, in the kernel's order.
    pub unknowns: [usize; N],
    /// The pressure unknown of each vertex, in the mesh's order.
    pub pressures: [usize; 8],
    pub first_point: usize,
    pub metrics: &'a [f64],
}

impl<'a, const D: usize, const N: usize, const Q: usize> Cell<'a, D, N, Q> {
    #[inline(always)]
    pub fn new<K: Kernel<D, N, Q>>(space: &'a Space, kernel: &K, index: usize) -> Self {
        let (nodes, mut unknowns) = (&space.mesh.cell_nodes(index)[..N], [0; N]);
        for a in 0..N {
            unknowns[a] = space.layout.first[nodes[kernel.node(a)] as usize] as usize;
        }
        let mut pressures = [0; 8];
        for v in 0..K::VERTICES {
            pressures[v] = space.layout.first[nodes[v] as usize] as usize + D;
        }
        let first_point = space.cell_points(index).start;
        let metrics = &space.geometry.metrics[first_point * (1 + D * D)..][..Q * (1 + D * D)];
        let cell = Self { space, index, unknowns, pressures, first_point, metrics };
        cell.prefetch_points(&space.geometry.metrics, 1 + D * D);
        cell
    }

    #[inline(always)]
    pub fn metric(&self, q: usize) -> Metric<D> {
        let values = &self.metrics[q * (1 + D * D)..][..1 + D * D];
        let mut inverse = [[0.0; D]; D];
        inverse.as_flattened_mut().copy_from_slice(&values[1..]);
        Metric { weight: values[0], inverse }
    }

    /// A node's place among the values of a scalar.
    #[inline(always)]
    pub fn place(&self, a: usize) -> usize {
        self.space.layout.places[self.unknowns[a]] as usize
    }

    /// Starts to load what a later cell needs of an array with `each` values for each point.
    ///
    /// The processor does not foresee so many slow streams by itself.
    #[inline(always)]
    pub fn prefetch_points<T>(&self, values: &[T], each: usize) {
        prefetch_at(values, (self.first_point + CELLS_AHEAD * Q) * each, Q * each);
    }

    /// The same for the velocities of up to 24 members.
    #[inline(always)]
    pub fn prefetch(&self, states: &[Block]) {
        let (mesh, later) = (&self.space.mesh, self.index + CELLS_AHEAD);
        for &node in mesh.cell_nodes(later.min(mesh.cell_count() - 1)) {
            for state in states {
                prefetch_at(
                    state.lanes(),
                    self.space.layout.first[node as usize] as usize * state.width(),
                    3 * D,
                );
            }
        }
    }

    /// Each component of eight members' Σ factor · level, for several lists of factors at once.
    #[inline(always)]
    pub fn combine<const M: usize>(
        &self,
        levels: &[Block],
        factors: [&[f64]; M],
        lane: usize,
    ) -> [[[Lanes; N]; D]; M] {
        let (mut sums, width) = ([[[Lanes::ZERO; N]; D]; M], levels[0].width());
        macro_rules! take {
            ($level:expr, |$sum:ident, $value:ident, $factor:ident| $update:expr) => {
                let (values, mut weights) = (&levels[$level].lanes()[lane..], [0.0; M]);
                for m in 0..M {
                    weights[m] = factors[m][$level];
                }
                for a in 0..N {
                    for i in 0..D {
                        let $value = values[(self.unknowns[a] + i) * width];
                        for m in 0..M {
                            let ($sum, $factor) = (&mut sums[m][i][a], weights[m]);
                            *$sum = $update;
                        }
                    }
                }
            };
        }
        take!(0, |sum, value, factor| value * factor);
        for level in 1..levels.len() {
            take!(level, |sum, value, factor| sum.plus_multiple(value, factor));
        }
        sums
    }

    /// A single flow and its slopes at the points. Its components serve as the lanes.
    #[inline(always)]
    pub fn jet(&self, kernel: &impl Kernel<D, N, Q>, flow: &[f64]) -> Jet<D, Q> {
        prefetch(&flow[self.space.upcoming(self.index)]);
        let (mut nodal, mut jet) = ([Lanes::ZERO; N], Jet::ZERO);
        for a in 0..N {
            let mut components = [0.0; LANES];
            components[..D].copy_from_slice(&flow[self.unknowns[a]..][..D]);
            nodal[a] = Lanes::new(components);
        }
        kernel.values_and_slopes(&nodal, &mut jet);
        jet
    }

    /// A single flow and its divergence at each point.
    #[inline(always)]
    pub fn interpolate(&self, kernel: &impl Kernel<D, N, Q>, flow: &[f64]) -> [([f64; D], f64); Q] {
        let jet = self.jet(kernel, flow);
        let mut at_points = [([0.0; D], 0.0); Q];
        for (q, (velocity, divergence)) in at_points.iter_mut().enumerate() {
            let metric = self.metric(q);
            for i in 0..D {
                velocity[i] = jet.values[q][i];
                for k in 0..D {
                    *divergence = jet.slopes[k][q][i].mul_add(metric.inverse[k][i], *divergence);
                }
            }
        }
        at_points
    }
}
