//! The shared matrix. Here the SIMD lanes are a cell's trial functions.

use eev_dense::{LANES, Lanes, prefetch, prefetch_at, vectorized};
use rayon::prelude::*;

use super::Operator;
use crate::Space;
use crate::cell::{CELLS_AHEAD, Cell};
use crate::element::Element;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pattern::{Patch, Pattern};

impl Operator<'_> {
    /// The entries of terms (4) and (5), which stay the same from step to step.
    pub(crate) fn steady_entries(&self, space: &Space, pattern: &Pattern) -> Vec<f64> {
        let mut entries = vec![0.0; pattern.starts[space.unknowns()]];
        Rows::for_each(space, pattern, &mut entries, |rows| {
            for cells in space.by_shape(&rows.patch.cells) {
                with_kernel!(space, cells[0], |kernel| self.add_divergence(kernel, cells, rows));
            }
        });
        entries
    }

    /// Overwrites `entries` with the steady ones and terms (1) to (3).
    pub(crate) fn assemble(&self, space: &Space, pattern: &Pattern, steady: &[f64], entries: &mut [f64]) {
        Rows::for_each(space, pattern, entries, |rows| {
            let mut steady = &steady[rows.base..][..rows.entries.len()];
            for cells in space.by_shape(&rows.patch.cells) {
                with_kernel!(space, cells[0], |kernel| self.add_transport(kernel, cells, &mut steady, rows));
            }
        });
    }

    /// Terms (1) to (3), which are the same for every component.
    fn add_transport<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        steady: &mut &[f64],
        rows: &mut Rows<'_>,
    ) {
        let (space, element) = (rows.space, rows.space.element(cells[0]));
        vectorized(
            #[inline(always)]
            || {
                let (mut integrand, mut tested) = (Jet::ZERO, [Lanes::ZERO; N]);
                for &index in cells {
                    rows.start_from(steady, index);
                    let cell = Cell::new(space, kernel, index);
                    cell.prefetch_points(self.viscosity, 1);
                    prefetch(rows.pattern.offsets((index + CELLS_AHEAD).min(space.mesh.cell_count() - 1)));
                    let winds = cell.interpolate(kernel, self.wind);
                    let viscosities = &self.viscosity[cell.first_point..][..Q];
                    for lane in 0..N.div_ceil(LANES) {
                        for q in 0..Q {
                            let (metric, (wind, wind_divergence)) = (cell.metric(q), winds[q]);
                            let (value, slopes) = trial::<D, N, Q>(element, q, lane);
                            let gradient = metric.gradient(slopes);
                            let mut transport = value * (self.mass + 0.5 * wind_divergence); // (1), (2)
                            for i in 0..D {
                                transport = transport.plus_multiple(gradient[i], wind[i]); // (2)
                            }
                            let diffusion = Lanes::splat(metric.weight * viscosities[q]); // (3)
                            integrand.set(q, transport * metric.weight, metric.flux(diffusion, gradient));
                        }
                        kernel.test(&mut integrand, &mut tested);
                        for a in 0..N {
                            if let Some(mut node) = rows.of_node::<N>(index, kernel.node(a), cell.unknowns[a])
                            {
                                for i in 0..D {
                                    node.add([i, i], lane, &tested[a]);
                                }
                            }
                        }
                    }
                }
            },
        );
    }

    /// Terms (4) and (5). Each meets ∇·u, which is ∂φ/∂x_j for component j of the trial function.
    fn add_divergence<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        rows: &mut Rows<'_>,
    ) {
        let (space, element) = (rows.space, rows.space.element(cells[0]));
        let (mut divergences, mut integrand, mut tested) =
            ([[Lanes::ZERO; D]; Q], Jet::ZERO, [Lanes::ZERO; N]);
        vectorized(
            #[inline(always)]
            || {
                for &index in cells {
                    let cell = Cell::new(space, kernel, index);
                    for lane in 0..N.div_ceil(LANES) {
                        for q in 0..Q {
                            divergences[q] = cell.metric(q).gradient(trial::<D, N, Q>(element, q, lane).1);
                        }
                        // A velocity is tested through its divergence, and so is the pressure's column D.
                        for (i, j) in (0..D).flat_map(|i| (0..=D).map(move |j| (i, j))) {
                            if j == D && lane > 0 {
                                continue;
                            }
                            for q in 0..Q {
                                let (metric, mut flux) = (cell.metric(q), [Lanes::ZERO; D]);
                                let stress = match divergences[q].get(j) {
                                    Some(&divergence) => divergence * self.grad_div, // (4)
                                    None => -element.pressure.lanes()[q],            // (5)
                                };
                                for k in 0..D {
                                    flux[k] = stress * (metric.weight * metric.inverse[k][i]);
                                }
                                integrand.set(q, Lanes::ZERO, flux);
                            }
                            kernel.test(&mut integrand, &mut tested);
                            for a in 0..N {
                                if let Some(mut node) =
                                    rows.of_node::<N>(index, kernel.node(a), cell.unknowns[a])
                                {
                                    node.offsets = &node.offsets[..if j == D { element.vertices } else { N }];
                                    node.add([i, j], lane, &tested[a]);
                                }
                            }
                        }
                        for a in (0..N).filter(|&a| kernel.node(a) < element.vertices) {
                            let vertex = kernel.node(a);
                            let Some(mut node) = rows.of_node::<N>(index, vertex, cell.unknowns[a]) else {
                                continue;
                            };
                            for j in 0..D {
                                let mut sum = Lanes::ZERO;
                                for q in 0..Q {
                                    let test = -cell.metric(q).weight * element.pressure.lanes()[q][vertex];
                                    sum = sum.plus_multiple(divergences[q][j], test); // (5)
                                }
                                node.add([D, j], lane, &sum);
                            }
                        }
                    }
                }
            },
        );
    }
}

/// The values and reference gradients of eight shape functions at one point.
#[inline(always)]
fn trial<const D: usize, const N: usize, const Q: usize>(
    element: &Element,
    q: usize,
    lane: usize,
) -> (Lanes, [Lanes; D]) {
    let width = N.div_ceil(LANES);
    let (table, mut slopes) = (&element.velocity.lanes()[..Q * (1 + D) * width], [Lanes::ZERO; D]);
    for k in 0..D {
        slopes[k] = table[(q * (1 + D) + 1 + k) * width + lane];
    }
    (table[q * (1 + D) * width + lane], slopes)
}

/// One patch's rows of the matrix.
struct Rows<'a> {
    space: &'a Space,
    pattern: &'a Pattern,
    patch: &'a Patch,
    entries: &'a mut [f64],
    /// The index of the first of `entries` in the matrix.
    base: usize,
}

impl Rows<'_> {
    fn for_each(space: &Space, pattern: &Pattern, entries: &mut [f64], work: impl Fn(&mut Rows<'_>) + Sync) {
        pattern.split(entries, |row| pattern.starts[row]).into_par_iter().for_each(|(patch, entries)| {
            work(&mut Rows { space, pattern, patch, entries, base: pattern.starts[patch.rows.start] });
        });
    }

    /// Takes the rows that this cell is the first to meet off `rest`, so that they pass through the cache once.
    #[inline(always)]
    fn start_from(&mut self, rest: &mut &[f64], cell: usize) {
        const AHEAD: usize = 512;
        let start = self.entries.len() - rest.len();
        let end = self.pattern.starts[self.space.reach(cell).min(self.patch.rows.end)] - self.base;
        let taken;
        (taken, *rest) = rest.split_at(end - start);
        prefetch_at(self.entries, start + AHEAD, taken.len().min(AHEAD));
        prefetch_at(taken, AHEAD, taken.len().min(AHEAD));
        self.entries[start..end].copy_from_slice(taken);
    }

    /// The rows of one of a cell's nodes, if they belong to the patch.
    #[inline(always)]
    fn of_node<const N: usize>(&mut self, cell: usize, node: usize, unknown: usize) -> Option<NodeRows<'_>> {
        if !self.patch.rows.contains(&unknown) {
            return None;
        }
        let starts = &self.pattern.starts[unknown..][..2];
        Some(NodeRows {
            entries: &mut self.entries[starts[0] - self.base..],
            length: starts[1] - starts[0],
            offsets: &self.pattern.offsets(cell)[node * N..][..N],
        })
    }
}

/// A node's rows, which have the same columns.
struct NodeRows<'a> {
    entries: &'a mut [f64],
    length: usize,
    /// Where the columns of each of the cell's nodes start.
    offsets: &'a [u32],
}

impl NodeRows<'_> {
    /// Adds to row `i`, in column `j` of eight nodes.
    #[inline(always)]
    fn add(&mut self, [i, j]: [usize; 2], lane: usize, values: &Lanes) {
        let row = &mut self.entries[i * self.length + j..];
        for (&offset, value) in self.offsets[lane * LANES..].iter().zip(values.iter()) {
            row[offset as usize] += value;
        }
    }
}
