//! The matrix cell by cell, for a solver that stores it in its own way. The terms are those of `assembly/`.

use eev_dense::{LANES, Lanes, vectorized};

use crate::assembly::{Coupling, trial};
use crate::cell::Cell;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::{Operator, Space};

/// Those of a hexahedron.
const MOST_NODES: usize = 27;

/// The matrix of an [`Operator`] with its [`Coupling`], before any constraint.
#[derive(Clone, Copy)]
pub struct Jacobian<'a> {
    /// Where it lives.
    pub space: &'a Space,
    /// Its coefficients.
    pub operator: Operator<'a>,
    /// Its further terms.
    pub coupling: Coupling,
}

/// One cell's entries among the velocities. Nodes count in the mesh's order.
pub struct CellMatrix {
    entries: [[[[Lanes; MOST_NODES.div_ceil(LANES)]; 3]; 3]; MOST_NODES],
}

impl CellMatrix {
    /// The factor of component `j` at node `b`, in equation `i` of node `a`.
    #[inline(always)]
    pub fn entry(&self, [a, i]: [usize; 2], [b, j]: [usize; 2]) -> f64 {
        self.entries[a][i][j][b / LANES][b % LANES]
    }
}

impl Jacobian<'_> {
    /// Shows each of these cells to `visit`.
    pub fn for_cells(&self, cells: &[usize], visit: &mut dyn FnMut(usize, &CellMatrix)) {
        for cells in self.space.by_shape(cells) {
            with_kernel!(self.space, cells[0], |kernel| self.for_shape(kernel, cells, visit));
        }
    }

    /// Calls `add(row, first column, entries)` with the integrals over outflows and curved slip walls.
    pub fn for_walls(&self, add: &mut dyn FnMut(usize, usize, &[f64])) {
        self.operator.for_wall_terms(self.space, self.coupling.full_stress, add);
    }

    /// The lanes are trial functions φ. Their component j meets component i of the test function.
    fn for_shape<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        visit: &mut dyn FnMut(usize, &CellMatrix),
    ) {
        let (Self { space, operator, coupling }, element) = (self, self.space.element(cells[0]));
        let (newton, full_stress) = (f64::from(coupling.newton), f64::from(coupling.full_stress));
        let mut matrix = CellMatrix { entries: bytemuck::Zeroable::zeroed() };
        vectorized(
            #[inline(always)]
            || {
                let (mut integrand, mut tested) = (Jet::ZERO, [Lanes::ZERO; N]);
                let (mut gradients, mut shears) = ([[Lanes::ZERO; D]; Q], [[Lanes::ZERO; D]; Q]);
                let (mut grad_divs, mut transports, mut newtons) = ([0.0; Q], [Lanes::ZERO; Q], [0.0; Q]);
                for &index in cells {
                    let cell = Cell::new(space, kernel, index);
                    let (wind, viscosities) =
                        (cell.jet(kernel, operator.wind), &operator.viscosity[cell.first_point..][..Q]);
                    for q in 0..Q {
                        let speed = (wind.values[q] * wind.values[q]).sum().sqrt();
                        grad_divs[q] =
                            operator.grad_div + coupling.local_grad_div * space.sizes[index] * speed;
                        shears[q] = cell.metric(q).gradient(wind.slopes_at(q));
                        // Where the shear outweighs the inertia, Newton's term would make the matrix indefinite.
                        let shear = shears[q].iter().map(|&row| (row * row).sum()).sum::<f64>().sqrt();
                        newtons[q] = newton * (operator.mass / shear).min(1.0);
                    }
                    for lane in 0..N.div_ceil(LANES) {
                        for q in 0..Q {
                            let (value, slopes) = trial::<D, N, Q>(element, q, lane);
                            gradients[q] = cell.metric(q).gradient(slopes);
                            transports[q] = value * operator.mass;
                            for k in 0..D {
                                transports[q] = transports[q]
                                    .plus_multiple(gradients[q][k], wind.values[q][k])
                                    .plus_multiple(value, 0.5 * shears[q][k][k]);
                            }
                        }
                        for [i, j] in (0..D * D).map(|pair| [pair / D, pair % D]) {
                            for q in 0..Q {
                                let (metric, gradient) = (cell.metric(q), gradients[q]);
                                let value = trial::<D, N, Q>(element, q, lane).0;
                                let mut source = (value * (newtons[q] * shears[q][j][i]))
                                    .plus_multiple(gradient[j], 0.5 * newtons[q] * wind.values[q][i]);
                                let mut flux = [Lanes::ZERO; D];
                                if i == j {
                                    source += transports[q];
                                    flux =
                                        metric.flux(Lanes::splat(metric.weight * viscosities[q]), gradient);
                                }
                                let (dilating, transposed) = (
                                    gradient[j] * (metric.weight * grad_divs[q]),
                                    gradient[i] * (metric.weight * full_stress * viscosities[q]),
                                );
                                for k in 0..D {
                                    flux[k] = flux[k]
                                        .plus_multiple(dilating, metric.inverse[k][i])
                                        .plus_multiple(transposed, metric.inverse[k][j]);
                                }
                                integrand.set(q, source * metric.weight, flux);
                            }
                            kernel.test(&mut integrand, &mut tested);
                            for a in 0..N {
                                matrix.entries[kernel.node(a)][i][j][lane] = tested[a];
                            }
                        }
                    }
                    visit(index, &matrix);
                }
            },
        );
    }
}
