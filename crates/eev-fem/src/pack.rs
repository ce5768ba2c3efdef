//! What fills the SIMD lanes of a kernel: eight members in one cell, or a lone member in eight cells.

use eev_dense::{LANES, Lanes};

use crate::Block;
use crate::cell::Cell;
use crate::field::Values;
use crate::geometry::{Factor, Metric};
use crate::kernel::{Jet, Kernel, Vertices};
use crate::sums::Sums;

/// A single flow and its divergence at each point.
type Flow<T, const D: usize, const Q: usize> = [([T; D], T); Q];

pub(crate) trait Pack<const D: usize, const N: usize, const Q: usize> {
    /// What depends on the cell alone.
    type OfCell: Factor;

    /// Which of a block's lanes holds these members.
    fn lane(&self) -> usize;

    /// The number of unknowns that the cells up to these meet.
    fn reach(&self) -> usize;

    fn metric(&self, q: usize) -> Metric<D, Self::OfCell>;

    fn size(&self) -> Self::OfCell;

    /// Each component of Σ factor · level at the nodes, for several lists of factors at once.
    fn combine<const M: usize>(&self, levels: &[Block], factors: [&[f64]; M]) -> [[[Lanes; N]; D]; M];

    /// One component of the velocity at the nodes.
    fn component(&self, state: &Block, i: usize, nodal: &mut [Lanes; N]);

    fn pressures(&self, state: &Block, count: usize, vertices: &mut Vertices);

    /// The scalar whose values begin in this row, at the nodes.
    fn scalar(&self, state: &Block, first: usize, nodal: &mut [Lanes; N]);

    /// `kept` passes the result on from one lane of a cell to the next.
    fn flow<'k>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        flow: &[f64],
        kept: &'k mut Option<Flow<Self::OfCell, D, Q>>,
    ) -> &'k Flow<Self::OfCell, D, Q>;

    /// One of the members' own numbers.
    fn of_members(&self, row: &[Lanes]) -> Lanes;

    /// From an array with a value for each quadrature point of the mesh.
    fn shared(&self, values: &[f64], q: usize) -> Self::OfCell;

    /// From values on all quadrature points of the mesh.
    fn in_mesh(&self, values: &Values, q: usize, component: usize) -> Lanes;

    /// From values on the points of the cells that the loop runs over.
    fn in_batch(&self, values: &Values, q: usize, component: usize) -> Lanes;

    fn add_velocities(&self, sums: &mut Sums<'_>, nodal: &[[Lanes; N]; D]);

    fn add_pressures(&self, sums: &mut Sums<'_>, vertices: &[Lanes]);

    /// The rows of `sums` are the places of the nodes.
    fn add_scalar(&self, sums: &mut Sums<'_>, nodal: &[Lanes; N]);
}

/// Runs `$body` for each pack of some cells, vectorized, after `$setup`. It is compiled once for each kind.
///
/// `$state` tells how many members there are, and is fetched ahead with the blocks `$others`.
macro_rules! for_each_pack {
    ($space:expr, $kernel:expr, $cells:expr, $state:expr, $others:expr, { $($setup:tt)* }, |$pack:ident| $body:block) => {
        if $state.columns() == 1 {
            eev_dense::vectorized(
                #[inline(always)]
                || {
                    $($setup)*
                    for (count, cells) in $cells.chunks(eev_dense::LANES).enumerate() {
                        let $pack = $crate::pack::Cells::new($space, $kernel, cells, count * eev_dense::LANES);
                        $body
                    }
                },
            )
        } else {
            $crate::pack::for_each_lane!($space, $kernel, $cells, $state, $others, { $($setup)* }, |$pack| $body)
        }
    };
}

/// The same with members as the lanes even if there is only one, which halves the code.
macro_rules! for_each_lane {
    ($space:expr, $kernel:expr, $cells:expr, $state:expr, $others:expr, { $($setup:tt)* }, |$pack:ident| $body:block) => {
        eev_dense::vectorized(
            #[inline(always)]
            || {
                $($setup)*
                for (place, &index) in $cells.iter().enumerate() {
                    let cell = $crate::cell::Cell::new($space, $kernel, index);
                    cell.prefetch(std::slice::from_ref($state));
                    cell.prefetch($others);
                    for lane in 0..$state.width() {
                        let $pack = $crate::pack::Members { cell: &cell, place, lane };
                        $body
                    }
                }
            },
        )
    };
}
pub(crate) use {for_each_lane, for_each_pack};

pub(crate) struct Members<'a, const D: usize, const N: usize, const Q: usize> {
    pub cell: &'a Cell<'a, D, N, Q>,
    /// The cell's place in the loop.
    pub place: usize,
    pub lane: usize,
}

impl<const D: usize, const N: usize, const Q: usize> Pack<D, N, Q> for Members<'_, D, N, Q> {
    type OfCell = f64;

    #[inline(always)]
    fn lane(&self) -> usize {
        self.lane
    }

    #[inline(always)]
    fn reach(&self) -> usize {
        self.cell.space.reach(self.cell.index)
    }

    #[inline(always)]
    fn metric(&self, q: usize) -> Metric<D> {
        self.cell.metric(q)
    }

    #[inline(always)]
    fn size(&self) -> f64 {
        self.cell.space.geometry.sizes[self.cell.index]
    }

    #[inline(always)]
    fn combine<const M: usize>(&self, levels: &[Block], factors: [&[f64]; M]) -> [[[Lanes; N]; D]; M] {
        self.cell.combine(levels, factors, self.lane)
    }

    #[inline(always)]
    fn component(&self, state: &Block, i: usize, nodal: &mut [Lanes; N]) {
        let (width, values) = (state.width(), &state.lanes()[i * state.width() + self.lane..]);
        for a in 0..N {
            nodal[a] = values[self.cell.unknowns[a] * width];
        }
    }

    #[inline(always)]
    fn pressures(&self, state: &Block, count: usize, vertices: &mut Vertices) {
        for v in 0..count {
            vertices[v] = state.lanes()[self.cell.pressures[v] * state.width() + self.lane];
        }
    }

    #[inline(always)]
    fn scalar(&self, state: &Block, first: usize, nodal: &mut [Lanes; N]) {
        for a in 0..N {
            nodal[a] = state.lanes()[(first + self.cell.place(a)) * state.width() + self.lane];
        }
    }

    #[inline(always)]
    fn add_scalar(&self, sums: &mut Sums<'_>, nodal: &[Lanes; N]) {
        for a in 0..N {
            sums.update::<1>(self.cell.place(a), self.lane, |_, sum| *sum += nodal[a]);
        }
    }

    #[inline(always)]
    fn flow<'k>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        flow: &[f64],
        kept: &'k mut Option<Flow<f64, D, Q>>,
    ) -> &'k Flow<f64, D, Q> {
        if self.lane == 0 {
            *kept = Some(self.cell.interpolate(kernel, flow));
        }
        kept.as_ref().expect("a cell's first lane comes first")
    }

    #[inline(always)]
    fn of_members(&self, row: &[Lanes]) -> Lanes {
        row[self.lane]
    }

    #[inline(always)]
    fn shared(&self, values: &[f64], q: usize) -> f64 {
        if q == 0 {
            self.cell.prefetch_points(values, 1);
        }
        values[self.cell.first_point + q]
    }

    #[inline(always)]
    fn in_mesh(&self, values: &Values, q: usize, component: usize) -> Lanes {
        values.at(self.cell.first_point + q, component, self.lane)
    }

    #[inline(always)]
    fn in_batch(&self, values: &Values, q: usize, component: usize) -> Lanes {
        values.at(self.place * Q + q, component, self.lane)
    }

    #[inline(always)]
    fn add_velocities(&self, sums: &mut Sums<'_>, nodal: &[[Lanes; N]; D]) {
        for a in 0..N {
            sums.update::<D>(self.cell.unknowns[a], self.lane, |i, sum| *sum += nodal[i][a]);
        }
    }

    #[inline(always)]
    fn add_pressures(&self, sums: &mut Sums<'_>, vertices: &[Lanes]) {
        for v in 0..vertices.len() {
            sums.update::<1>(self.cell.pressures[v], self.lane, |_, sum| *sum += vertices[v]);
        }
    }
}

/// Where fewer than eight cells are left, the last fills the other lanes, with no weight.
pub(crate) struct Cells<'a, const D: usize, const N: usize, const Q: usize> {
    cells: [Cell<'a, D, N, Q>; LANES],
    count: usize,
    /// The first cell's place in the loop.
    place: usize,
}

/// Unrolled, so that the values meet in a register.
macro_rules! across {
    (|$lane:ident| $value:expr) => {
        across!($lane, $value, 0 1 2 3 4 5 6 7)
    };
    ($lane:ident, $value:expr, $($index:literal)*) => {
        Lanes::new([$({ let $lane: usize = $index; $value }),*])
    };
}

impl<'a, const D: usize, const N: usize, const Q: usize> Cells<'a, D, N, Q> {
    #[inline(always)]
    pub fn new(
        space: &'a crate::Space,
        kernel: &impl Kernel<D, N, Q>,
        indices: &[usize],
        place: usize,
    ) -> Self {
        let mut cells = [Cell::new(space, kernel, indices[indices.len() - 1]); LANES];
        for lane in 0..indices.len() - 1 {
            cells[lane] = Cell::new(space, kernel, indices[lane]);
        }
        Self { cells, count: indices.len(), place }
    }
}

impl<const D: usize, const N: usize, const Q: usize> Pack<D, N, Q> for Cells<'_, D, N, Q> {
    type OfCell = Lanes;

    #[inline(always)]
    fn lane(&self) -> usize {
        0
    }

    #[inline(always)]
    fn reach(&self) -> usize {
        self.cells[0].space.reach(self.cells[LANES - 1].index)
    }

    #[inline(always)]
    fn metric(&self, q: usize) -> Metric<D, Lanes> {
        let (first, mut inverse) = (q * (1 + D * D), [[Lanes::ZERO; D]; D]);
        for k in 0..D {
            for i in 0..D {
                inverse[k][i] = across!(|lane| self.cells[lane].metrics[first + 1 + k * D + i]);
            }
        }
        let is_cell = across!(|lane| f64::from(lane < self.count));
        Metric { weight: across!(|lane| self.cells[lane].metrics[first]) * is_cell, inverse }
    }

    #[inline(always)]
    fn size(&self) -> Lanes {
        across!(|lane| self.cells[0].space.geometry.sizes[self.cells[lane].index])
    }

    #[inline(always)]
    fn combine<const M: usize>(&self, levels: &[Block], factors: [&[f64]; M]) -> [[[Lanes; N]; D]; M] {
        let mut sums = [[[Lanes::ZERO; N]; D]; M];
        for (level, values) in levels.iter().map(Block::lanes).enumerate() {
            for a in 0..N {
                for i in 0..D {
                    let value = across!(|lane| values[self.cells[lane].unknowns[a] + i][0]);
                    for m in 0..M {
                        sums[m][i][a] = sums[m][i][a].plus_multiple(value, factors[m][level]);
                    }
                }
            }
        }
        sums
    }

    #[inline(always)]
    fn component(&self, state: &Block, i: usize, nodal: &mut [Lanes; N]) {
        for a in 0..N {
            nodal[a] = across!(|lane| state.lanes()[self.cells[lane].unknowns[a] + i][0]);
        }
    }

    #[inline(always)]
    fn pressures(&self, state: &Block, count: usize, vertices: &mut Vertices) {
        for v in 0..count {
            vertices[v] = across!(|lane| state.lanes()[self.cells[lane].pressures[v]][0]);
        }
    }

    #[inline(always)]
    fn scalar(&self, state: &Block, first: usize, nodal: &mut [Lanes; N]) {
        for a in 0..N {
            nodal[a] = across!(|lane| state.lanes()[first + self.cells[lane].place(a)][0]);
        }
    }

    #[inline(always)]
    fn add_scalar(&self, sums: &mut Sums<'_>, nodal: &[Lanes; N]) {
        for (lane, cell) in self.cells[..self.count].iter().enumerate() {
            for a in 0..N {
                sums.update::<1>(cell.place(a), 0, |_, sum| sum[0] += nodal[a][lane]);
            }
        }
    }

    #[inline(always)]
    fn flow<'k>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        flow: &[f64],
        kept: &'k mut Option<Flow<Lanes, D, Q>>,
    ) -> &'k Flow<Lanes, D, Q> {
        let (at_points, mut jet) = (kept.insert([([Lanes::ZERO; D], Lanes::ZERO); Q]), Jet::ZERO);
        for i in 0..D {
            let mut nodal = [Lanes::ZERO; N];
            for a in 0..N {
                nodal[a] = across!(|lane| flow[self.cells[lane].unknowns[a] + i]);
            }
            kernel.values_and_slopes(&nodal, &mut jet);
            for (q, (velocity, divergence)) in at_points.iter_mut().enumerate() {
                velocity[i] = jet.values[q];
                *divergence += self.metric(q).gradient(jet.slopes_at(q))[i];
            }
        }
        at_points
    }

    #[inline(always)]
    fn of_members(&self, row: &[Lanes]) -> Lanes {
        Lanes::splat(row[0][0])
    }

    #[inline(always)]
    fn shared(&self, values: &[f64], q: usize) -> Lanes {
        across!(|lane| values[self.cells[lane].first_point + q])
    }

    #[inline(always)]
    fn in_mesh(&self, values: &Values, q: usize, component: usize) -> Lanes {
        if values.is_uniform() {
            return Lanes::splat(values.at(0, component, 0)[0]);
        }
        across!(|lane| values.at(self.cells[lane].first_point + q, component, 0)[0])
    }

    #[inline(always)]
    fn in_batch(&self, values: &Values, q: usize, component: usize) -> Lanes {
        if values.is_uniform() {
            return Lanes::splat(values.at(0, component, 0)[0]);
        }
        across!(|lane| values.at((self.place + lane.min(self.count - 1)) * Q + q, component, 0)[0])
    }

    #[inline(always)]
    fn add_velocities(&self, sums: &mut Sums<'_>, nodal: &[[Lanes; N]; D]) {
        for (lane, cell) in self.cells[..self.count].iter().enumerate() {
            for a in 0..N {
                sums.update::<D>(cell.unknowns[a], 0, |i, sum| sum[0] += nodal[i][a][lane]);
            }
        }
    }

    #[inline(always)]
    fn add_pressures(&self, sums: &mut Sums<'_>, vertices: &[Lanes]) {
        for (lane, cell) in self.cells[..self.count].iter().enumerate() {
            for v in 0..vertices.len() {
                sums.update::<1>(cell.pressures[v], 0, |_, sum| sum[0] += vertices[v][lane]);
            }
        }
    }
}
