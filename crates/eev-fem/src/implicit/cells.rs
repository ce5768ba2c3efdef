//! The integrals over the cells.

use eev_dense::Lanes;

use super::Equations;
use crate::cell::Factor;
use crate::kernel::{Jet, Kernel, with_kernel};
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
        for_each_pack!(
            space,
            kernel,
            cells,
            state,
            std::slice::from_ref(&self.history),
            {
                // `jets` and `pressures` hold the flow on the way in, and the integrands on the way out.
                let (mut jets, mut rates) = ([Jet::ZERO; D], [[Lanes::ZERO; Q]; D]);
                let (mut vertices, mut pressures) = ([Lanes::ZERO; 8], [Lanes::ZERO; Q]);
            },
            |pack| {
                sums.clear_up_to(pack.reach());
                let (mut nodal, mut rate) = (pack.velocities(state), pack.velocities(&self.history));
                let (mass, local_grad_div) =
                    (pack.of_members(&self.mass), pack.size().lanes() * self.local_grad_div);
                for i in 0..D {
                    for a in 0..N {
                        rate[i][a] = rate[i][a].plus_product(nodal[i][a], -mass); // (1)
                    }
                    kernel.values_and_slopes(&nodal[i], &mut jets[i]);
                    kernel.values(&rate[i], &mut rates[i]);
                }
                pack.pressures(state, K::VERTICES, &mut vertices);
                kernel.pressures(&vertices, &mut pressures);
                for q in 0..Q {
                    let metric = pack.metric(q);
                    let (mut velocity, mut gradient) = ([Lanes::ZERO; D], [[Lanes::ZERO; D]; D]);
                    let (mut divergence, mut square) = (Lanes::ZERO, Lanes::ZERO);
                    for i in 0..D {
                        (velocity[i], gradient[i]) =
                            (jets[i].values[q], metric.gradient(jets[i].slopes_at(q)));
                        divergence += gradient[i][i];
                        square = square.plus_product(velocity[i], velocity[i]);
                    }
                    let mut grad_div = Lanes::splat(self.grad_div);
                    if self.local_grad_div > 0.0 {
                        grad_div = grad_div.plus_product(local_grad_div, square.map(f64::sqrt));
                    }
                    let viscosity = pack.in_mesh(&self.viscosity, q, 0);
                    let isotropic = (-pressures[q]).plus_product(grad_div, divergence); // (4)
                    pressures[q] = divergence * metric.weight; // (5)
                    for i in 0..D {
                        let mut source = pack.in_mesh(&self.force, q, i) + rates[i][q]; // (1)
                        source = source.plus_product(divergence * -0.5, velocity[i]); // (2)
                        let mut stress = gradient[i];
                        for j in 0..D {
                            source = source.plus_product(-velocity[j], gradient[i][j]); // (2)
                            let strain =
                                if full_stress { gradient[i][j] + gradient[j][i] } else { gradient[i][j] };
                            stress[j] = if i == j {
                                isotropic.plus_product(viscosity, strain)
                            } else {
                                viscosity * strain
                            }; // (3)
                        }
                        jets[i].set(q, source * metric.weight, metric.flux(-metric.weight.lanes(), stress));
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
