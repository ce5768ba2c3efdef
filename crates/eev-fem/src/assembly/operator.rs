//! The shared matrix. Here the SIMD lanes are a cell's trial functions.

use eev_dense::{LANES, Lanes, vectorized};
use eev_physics::Vector;
use eev_physics::ensemble::{Component, Side, implicit};
use eev_physics::flow::convection::Wind;

use super::Operator;
use super::rows::Rows;
use crate::Space;
use crate::cell::Cell;
use crate::element::Element;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pattern::Pattern;

impl Operator<'_> {
    /// The entries of terms (4) and (5), which stay the same from step to step.
    pub(crate) fn steady_entries(&self, space: &Space, pattern: &Pattern) -> Vec<f64> {
        let mut entries = vec![0.0; pattern.starts[space.layout.flow_unknowns()]];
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
            let mut steady = rows.part_of(steady);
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

                    let winds = cell.interpolate(kernel, self.wind);
                    let viscosities = &self.viscosity[cell.first_point..][..Q];
                    for lane in 0..N.div_ceil(LANES) {
                        for q in 0..Q {
                            let metric = cell.metric(q);
                            let (value, slopes) = trial::<D, N, Q>(element, q, lane);
                            let gradient = metric.gradient(slopes);
                            let mut mean =
                                Wind { velocity: Vector::zero(), divergence: Lanes::splat(winds[q].1) };
                            for i in 0..D {
                                mean.velocity[i] = Lanes::splat(winds[q].0[i]);
                            }
                            let trial = Component { value, gradient: Vector(gradient) };
                            let Side { source, diffusion } =
                                implicit(self.mass, &mean, viscosities[q], trial);
                            integrand.set(
                                q,
                                source * metric.weight,
                                metric.flux(diffusion * metric.weight, gradient),
                            );
                        }
                        kernel.test(&mut integrand, &mut tested);
                        for a in 0..N {
                            if let Some(mut node) = rows.of_node::<N>(index, kernel.node(a), cell.unknowns[a])
                            {
                                for i in 0..D {
                                    node.add([i, i], lane * LANES, &*tested[a]);
                                }
                            }
                        }
                    }
                }
            },
        );
    }

    /// Terms (4) and (5). For component j of a trial function φ, ∇·u is ∂φ/∂x_j.
    fn add_divergence<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        rows: &mut Rows<'_>,
    ) {
        let (space, element) = (rows.space, rows.space.element(cells[0]));
        let pressures = &element.pressure.lanes()[..Q];
        vectorized(
            #[inline(always)]
            || {
                let (mut stresses, mut tested) = ([Lanes::ZERO; Q], [[Lanes::ZERO; N]; D]);
                for &index in cells {
                    let cell = Cell::new(space, kernel, index);
                    for (lane, j) in (0..N.div_ceil(LANES)).flat_map(|lane| (0..D).map(move |j| (lane, j))) {
                        let mut continuity = [Lanes::ZERO; MOST_VERTICES];
                        for q in 0..Q {
                            let metric = cell.metric(q);
                            let divergence = metric.gradient(trial::<D, N, Q>(element, q, lane).1)[j];
                            stresses[q] = divergence * self.grad_div; // (4)
                            for (sum, test) in continuity[..element.vertices].iter_mut().zip(*pressures[q]) {
                                *sum = sum.plus_multiple(divergence, -metric.weight * test); // (5)
                            }
                        }
                        test_divergence(kernel, &cell, &stresses, &mut tested);
                        for a in 0..N {
                            let node = kernel.node(a);
                            let Some(mut rows) = rows.of_node::<N>(index, node, cell.unknowns[a]) else {
                                continue;
                            };
                            (0..D).for_each(|i| rows.add([i, j], lane * LANES, &*tested[i][a]));
                            if node < element.vertices {
                                rows.add([D, j], lane * LANES, &*continuity[node]);
                            }
                        }
                    }
                    for q in 0..Q {
                        stresses[q] = -pressures[q]; // (5)
                    }
                    test_divergence(kernel, &cell, &stresses, &mut tested);
                    for a in 0..N {
                        if let Some(mut rows) = rows.of_node::<N>(index, kernel.node(a), cell.unknowns[a]) {
                            (0..D).for_each(|i| rows.add([i, D], 0, &tested[i][a][..element.vertices]));
                        }
                    }
                }
            },
        );
    }
}

/// Those of a hexahedron, which fill one [`Lanes`].
const MOST_VERTICES: usize = LANES;

/// (s, ∇·v) for each component and node of v.
#[inline(always)]
pub(crate) fn test_divergence<const D: usize, const N: usize, const Q: usize>(
    kernel: &impl Kernel<D, N, Q>,
    cell: &Cell<'_, D, N, Q>,
    stresses: &[Lanes; Q],
    tested: &mut [[Lanes; N]; D],
) {
    let mut integrand = Jet::ZERO;
    for i in 0..D {
        for q in 0..Q {
            let (metric, mut flux) = (cell.metric(q), [Lanes::ZERO; D]);
            for k in 0..D {
                flux[k] = stresses[q] * (metric.weight * metric.inverse[k][i]);
            }
            integrand.set(q, Lanes::ZERO, flux);
        }
        kernel.test(&mut integrand, &mut tested[i]);
    }
}

/// The values and reference gradients of eight shape functions at one point.
#[inline(always)]
pub(crate) fn trial<const D: usize, const N: usize, const Q: usize>(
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
