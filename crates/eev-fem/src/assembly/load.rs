//! The right-hand sides.

use eev_dense::{LANES, Lanes};
use eev_physics::Vector;
use eev_physics::ensemble::{Component, Side, explicit};
use eev_physics::flow::convection::Wind;
use rayon::prelude::*;

use super::Load;
use crate::field::{BATCH, Values};
use crate::geometry::Factor;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pack::{Pack, for_each_pack};
use crate::pattern::Pattern;
use crate::sums::Sums;
use crate::{Block, Space};

impl Load<'_> {
    /// Overwrites `rhs` with the cells' terms.
    pub(crate) fn assemble(&self, space: &Space, pattern: &Pattern, rhs: &mut Block) {
        rhs.reshape(space.layout.flow_unknowns(), self.members.len());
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
                    let metric = pack.metric(q);
                    let (wind, wind_divergence) = winds[q];
                    let mut fluctuation =
                        Wind { velocity: Vector::zero(), divergence: -wind_divergence.lanes() };
                    let mut gradient = [[Lanes::ZERO; D]; D];
                    for i in 0..D {
                        gradient[i] = metric.gradient(jets[i].slopes_at(q));
                        fluctuation.velocity[i] = jets[i].values[q] - wind[i];
                        fluctuation.divergence += gradient[i][i];
                    }
                    let excess = pack.in_batch(&data.viscosity, q, 0) - pack.shared(self.mean_viscosity, q);
                    for i in 0..D {
                        let known = pack.in_batch(&data.force, q, i) + history[i][q];
                        let own = Component { value: jets[i].values[q], gradient: Vector(gradient[i]) };
                        let Side { source, diffusion } = explicit(known, &fluctuation, excess, own);
                        jets[i].set(
                            q,
                            source * metric.weight,
                            metric.flux(diffusion * metric.weight, gradient[i]),
                        );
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
