//! The integrals over the cells.

use eev_dense::Lanes;

use super::Equations;
use crate::cell::Factor;
use crate::kernel::{AtPoints, Jet, Kernel, with_kernel};
use crate::pack::{Pack, for_each_pack};
use crate::sums::Sums;
use crate::{Block, Space};

impl Equations {
    pub(super) fn add_cells(&self, space: &Space, cells: &[usize], state: &Block, sums: &mut Sums<'_>) {
        for cells in space.by_shape(cells) {
            with_kernel!(space, cells[0], |kernel| self.add_shape(space, kernel, cells, state, sums));
        }
    }

    fn add_shape<const D: usize, const N: usize, const Q: usize, K: Kernel<D, N, Q>>(
        &self,
        space: &Space,
        kernel: &K,
        cells: &[usize],
        state: &Block,
        sums: &mut Sums<'_>,
    ) {
        let full_stress = self.has_full_stress();
        let transposed = f64::from(full_stress);
        for_each_pack!(
            space,
            kernel,
            cells,
            state,
            std::slice::from_ref(&self.history),
            {
                // `jets` and `pressures` hold the flow on the way in, and the integrands on the way out.
                let (mut jets, mut rates) = ([Jet::ZERO; D], [AtPoints::ZERO; D]);
                let (mut vertices, mut pressures) = ([Lanes::ZERO; 8], AtPoints::ZERO);
                let (mut nodal, mut rate, mut viscosities) =
                    ([[Lanes::ZERO; N]; D], [Lanes::ZERO; N], [Lanes::ZERO; Q]);
            },
            |pack| {
                sums.clear_up_to(pack.reach());
                let (mass, local_grad_div) =
                    (pack.of_members(&self.mass), pack.size().lanes() * self.local_grad_div);
                for i in 0..D {
                    pack.component(state, i, &mut nodal[i]);
                    pack.component(&self.history, i, &mut rate);
                    for a in 0..N {
                        rate[a] = rate[a].plus_product(nodal[i][a], -mass); // (1)
                    }
                    kernel.values_and_slopes(&nodal[i], &mut jets[i]);
                    kernel.values(&rate, &mut rates[i]);
                    for q in 0..if self.has_force { Q } else { 0 } {
                        rates[i][q] += pack.in_mesh(&self.force, q, i); // (1)
                    }
                }
                // The loop over the points is faster with no branch and no lookup.
                let stride = usize::from(full_stress);
                for q in 0..1 + stride * (Q - 1) {
                    viscosities[q] = pack.in_mesh(&self.viscosity, q, 0);
                }
                pack.pressures(state, K::VERTICES, &mut vertices);
                kernel.pressures(&vertices, &mut pressures);
                for q in 0..Q {
                    let metric = pack.metric(q);
                    let (mut velocity, mut gradient) = ([Lanes::ZERO; D], [[Lanes::ZERO; D]; D]);
                    for i in 0..D {
                        (velocity[i], gradient[i]) =
                            (jets[i].values[q], metric.gradient(jets[i].slopes_at(q)));
                    }
                    let (mut divergence, mut square) = (gradient[0][0], velocity[0] * velocity[0]);
                    for i in 1..D {
                        divergence += gradient[i][i];
                        square = square.plus_product(velocity[i], velocity[i]);
                    }
                    let grad_div =
                        Lanes::splat(self.grad_div).plus_product(local_grad_div, square.map(f64::sqrt));
                    let weight = metric.weight.lanes();
                    let (viscosity, half) = (-viscosities[stride * q] * weight, divergence * -0.5);
                    let isotropic = pressures[q].plus_product(-grad_div, divergence) * weight; // (4)
                    pressures[q] = divergence * weight; // (5)
                    for i in 0..D {
                        let (mut source, mut stress) =
                            (rates[i][q].plus_product(half, velocity[i]), gradient[i]); // (2)
                        for j in 0..D {
                            source = source.plus_product(-velocity[j], gradient[i][j]); // (2)
                            stress[j] = viscosity * stress[j].plus_multiple(gradient[j][i], transposed); // (3)
                        }
                        stress[i] += isotropic;
                        jets[i].set(q, source * weight, metric.along_axes(stress));
                    }
                }
                for i in 0..D {
                    kernel.test(&mut jets[i], &mut nodal[i]);
                }
                kernel.test_pressures(&pressures, &mut vertices);
                pack.add_velocities(sums, &nodal);
                pack.add_pressures(sums, &vertices[..K::VERTICES]);
            }
        );
    }
}
