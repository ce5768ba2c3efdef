//! Further terms of the matrix, which couple the components of the velocity.

use eev_dense::{LANES, Lanes, vectorized};

use super::Operator;
use super::operator::trial;
use super::rows::Rows;
use crate::Space;
use crate::cell::Cell;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pattern::Pattern;

/// Which terms to add to those of an [`Operator`].
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Coupling {
    /// c in (c h |Ū| ∇·u, ∇·v), with the cell's size h.
    pub local_grad_div: f64,
    /// (ν ∇uᵀ, ∇v), which completes the stress 2νD.
    pub full_stress: bool,
    /// b(u, Ū, v), which completes the derivative of the convection.
    pub newton: bool,
}

impl Coupling {
    pub(crate) fn add(self, space: &Space, operator: &Operator<'_>, pattern: &Pattern, entries: &mut [f64]) {
        if self != Self::default() {
            Rows::for_each(space, pattern, entries, |rows| {
                for cells in space.by_shape(&rows.patch.cells) {
                    with_kernel!(space, cells[0], |kernel| self.add_cells(kernel, operator, cells, rows));
                }
            });
        }
    }

    /// The lanes are trial functions φ. Their component j meets component i of the test function.
    fn add_cells<const D: usize, const N: usize, const Q: usize>(
        self,
        kernel: &impl Kernel<D, N, Q>,
        operator: &Operator<'_>,
        cells: &[usize],
        rows: &mut Rows<'_>,
    ) {
        let (space, element) = (rows.space, rows.space.element(cells[0]));
        let (newton, full_stress) = (f64::from(self.newton), f64::from(self.full_stress));
        vectorized(
            #[inline(always)]
            || {
                let (mut integrand, mut tested) = (Jet::ZERO, [Lanes::ZERO; N]);
                let (mut gradients, mut shears) = ([[Lanes::ZERO; D]; Q], [[Lanes::ZERO; D]; Q]);
                let mut grad_divs = [0.0; Q];
                for &index in cells {
                    let cell = Cell::new(space, kernel, index);
                    let wind = cell.jet(kernel, operator.wind);
                    for q in 0..Q {
                        let speed = (wind.values[q] * wind.values[q]).sum().sqrt();
                        grad_divs[q] = self.local_grad_div * space.sizes[index] * speed;
                        shears[q] = cell.metric(q).gradient(wind.slopes_at(q));
                    }
                    for lane in 0..N.div_ceil(LANES) {
                        for q in 0..Q {
                            gradients[q] = cell.metric(q).gradient(trial::<D, N, Q>(element, q, lane).1);
                        }
                        for [i, j] in (0..D * D).map(|pair| [pair / D, pair % D]) {
                            for q in 0..Q {
                                let (metric, gradient) = (cell.metric(q), gradients[q]);
                                let value = trial::<D, N, Q>(element, q, lane).0;
                                let source =
                                    value * shears[q][j][i] + gradient[j] * (0.5 * wind.values[q][i]);
                                let transposed = full_stress * operator.viscosity[cell.first_point + q];
                                let mut flux = [Lanes::ZERO; D];
                                for k in 0..D {
                                    let along = metric.inverse[k].map(|slope| slope * metric.weight);
                                    flux[k] = (gradient[j] * (grad_divs[q] * along[i]))
                                        .plus_multiple(gradient[i], transposed * along[j]);
                                }
                                integrand.set(q, source * (newton * metric.weight), flux);
                            }
                            kernel.test(&mut integrand, &mut tested);
                            for a in 0..N {
                                if let Some(mut node) =
                                    rows.of_node::<N>(index, kernel.node(a), cell.unknowns[a])
                                {
                                    node.add([i, j], lane * LANES, &*tested[a]);
                                }
                            }
                        }
                    }
                }
            },
        );
    }
}
