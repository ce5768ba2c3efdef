//! The right-hand sides.

use eev_dense::{LANES, Lanes};
use rayon::prelude::*;

use super::Load;
use crate::cell::Factor;
use crate::field::{BATCH, Values};
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pack::{Pack, for_each_pack};
use crate::pattern::Pattern;
use crate::sums::Sums;
use crate::{Block, Space};

impl Load<'_> {
    /// Overwrites `rhs` with the cells' terms.
    pub(crate) fn assemble(&self, space: &Space, pattern: &Pattern, rhs: &mut Block) {
        rhs.reshape(space.unknowns(), self.members.len());
        let width = rhs.width();
        let together = if self.members.len() == 1 { LANES } else { 1 };
        let varies = !self.viscosity.is_uniform() || self.force.is_some_and(|force| !force.is_uniform());
        pattern.patches.split(rhs.lanes_mut(), |row| row * width).into_par_iter().for_each(
            |(patch, lanes)| {
                let mut rows = Sums::new(patch.rows.clone(), lanes, width);
                let (mut data, mut points) = (Data::default(), vec![space.quadrature_points()[0]]);
                for cells in space.by_shape(&patch.cells) {
                    for cells in cells
                        .chunks(BATCH.div_ceil(space.element(cells[0]).points()).next_multiple_of(together))
                    {
                        if varies {
                            points.clear();
                            for &cell in cells {
                                points.extend(&space.quadrature_points()[space.cell_points(cell)]);
                            }
                        }
                        data.viscosity.evaluate_batch(
                            Some(self.viscosity),
                            1,
                            &points,
                            self.time,
                            self.members,
                        );
                        data.force.evaluate_batch(
                            self.force,
                            space.dimension(),
                            &points,
                            self.time,
                            self.members,
                        );
                        with_kernel!(space, cells[0], |kernel| self
                            .add_cells(space, kernel, cells, &data, &mut rows));
                    }
                }
            },
        );
    }

    fn add_cells<const D: usize, const N: usize, const Q: usize>(
        &self,
        space: &Space,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        data: &Data,
        rows: &mut Sums<'_>,
    ) {
        let (first, others) = (&self.levels[0], &self.levels[1..]);
        for_each_pack!(
            space,
            kernel,
            cells,
            first,
            others,
            {
                // `jets` holds U_j on the way in, and the integrand on the way out.
                let (mut jets, mut history) = ([Jet::ZERO; D], [[Lanes::ZERO; Q]; D]);
                let mut winds = Default::default();
            },
            |pack| {
                rows.clear_up_to(pack.reach());
                let winds = pack.flow(kernel, self.wind, &mut winds);
                let [mut nodal, known] = pack.combine(self.levels, [self.extrapolation, self.history]);
                for i in 0..D {
                    kernel.values_and_slopes(&nodal[i], &mut jets[i]);
                    kernel.values(&known[i], &mut history[i]);
                }
                for q in 0..Q {
                    let (metric, (wind, wind_divergence)) = (pack.metric(q), winds[q]);
                    let (mut fluctuation, mut gradient) = ([Lanes::ZERO; D], [[Lanes::ZERO; D]; D]);
                    let mut divergence = -wind_divergence.lanes();
                    for i in 0..D {
                        fluctuation[i] = jets[i].values[q] - wind[i];
                        gradient[i] = metric.gradient(jets[i].slopes_at(q));
                        divergence += gradient[i][i];
                    }
                    let viscosity = pack.in_batch(&data.viscosity, q, 0);
                    let diffusion = (viscosity - pack.shared(self.mean_viscosity, q)) * -metric.weight; // (8)
                    for i in 0..D {
                        let mut source = pack.in_batch(&data.force, q, i) + history[i][q]; // (6)
                        source = source.plus_product(divergence * -0.5, jets[i].values[q]); // (7)
                        for j in 0..D {
                            source = source.plus_product(-fluctuation[j], gradient[i][j]); // (7)
                        }
                        jets[i].set(q, source * metric.weight, metric.flux(diffusion, gradient[i]));
                    }
                }
                for i in 0..D {
                    kernel.test(&mut jets[i], &mut nodal[i]);
                }
                pack.add_velocities(rows, &nodal);
            }
        );
    }

    /// U_j at one unknown, for the member in `column`.
    pub(crate) fn extrapolated(&self, unknown: usize, column: usize) -> f64 {
        self.levels
            .iter()
            .zip(self.extrapolation)
            .map(|(level, factor)| factor * level.row(unknown)[column])
            .sum()
    }
}

#[derive(Default)]
struct Data {
    viscosity: Values,
    force: Values,
}
