//! The right-hand sides. Here the SIMD lanes are the members.

use eev_dense::{Lanes, prefetch_at, vectorized};
use eev_mesh::Point;
use rayon::prelude::*;

use super::Load;
use crate::cell::Cell;
use crate::field::BATCH;
use crate::kernel::{Jet, Kernel, with_kernel};
use crate::pattern::{Patch, Pattern};
use crate::{Block, Field, Space};

impl Load<'_> {
    /// Overwrites `rhs` with the cells' terms.
    pub(crate) fn assemble(&self, space: &Space, pattern: &Pattern, rhs: &mut Block) {
        rhs.reshape(space.unknowns(), self.members.len());
        let width = rhs.width();
        let varies = !self.viscosity.is_uniform() || self.force.is_some_and(|force| !force.is_uniform());
        pattern.split(rhs.lanes_mut(), |row| row * width).into_par_iter().for_each(|(patch, lanes)| {
            let mut rows = Rows { patch, lanes, width, cleared: 0 };
            let (mut data, mut points) = (Data::default(), vec![space.quadrature_points()[0]]);
            for cells in space.by_shape(&patch.cells) {
                for cells in cells.chunks(BATCH.div_ceil(space.element(cells[0]).points())) {
                    if varies {
                        points.clear();
                        for &cell in cells {
                            points.extend(&space.quadrature_points()[space.cell_points(cell)]);
                        }
                    }
                    data.viscosity.evaluate(self, Some(self.viscosity), 1, &points);
                    data.force.evaluate(self, self.force, space.dimension(), &points);
                    with_kernel!(space, cells[0], |kernel| self
                        .add_cells(space, kernel, cells, &data, &mut rows));
                }
            }
        });
    }

    fn add_cells<const D: usize, const N: usize, const Q: usize>(
        &self,
        space: &Space,
        kernel: &impl Kernel<D, N, Q>,
        cells: &[usize],
        data: &Data,
        rows: &mut Rows<'_>,
    ) {
        let width = rows.width;
        vectorized(
            #[inline(always)]
            || {
                // `jets` holds U_j on the way in, and the integrand on the way out.
                let (mut jets, mut history) = ([Jet::ZERO; D], [[Lanes::ZERO; Q]; D]);
                for (first, &index) in (0..).step_by(Q).zip(cells) {
                    let cell = Cell::new(space, kernel, index);
                    cell.prefetch(self.levels);
                    cell.prefetch_points(self.mean_viscosity, 1);
                    rows.clear_up_to(space.reach(index));
                    let winds = cell.interpolate(kernel, self.wind);
                    let mean_viscosities = &self.mean_viscosity[cell.first_point..][..Q];
                    for lane in 0..width {
                        let [mut nodal, known] =
                            cell.combine(self.levels, [self.extrapolation, self.history], lane);
                        for i in 0..D {
                            kernel.values_and_slopes(&nodal[i], &mut jets[i]);
                            kernel.values(&known[i], &mut history[i]);
                        }
                        for q in 0..Q {
                            let (metric, (wind, wind_divergence)) = (cell.metric(q), winds[q]);
                            let (mut fluctuation, mut gradient) = ([Lanes::ZERO; D], [[Lanes::ZERO; D]; D]);
                            let mut divergence = Lanes::splat(-wind_divergence);
                            for i in 0..D {
                                fluctuation[i] = jets[i].values[q] - wind[i];
                                gradient[i] = metric.gradient(jets[i].slopes_at(q));
                                divergence += gradient[i][i];
                            }
                            let viscosity = data.viscosity.at(first + q, lane);
                            let diffusion = (viscosity - mean_viscosities[q]) * -metric.weight; // (8)
                            for i in 0..D {
                                let mut source = data.force.at(first + q, i * width + lane) + history[i][q]; // (6)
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
                        rows.add(&cell.unknowns, lane, &nodal);
                    }
                }
            },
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

/// One patch's rows of the right-hand sides.
struct Rows<'a> {
    patch: &'a Patch,
    lanes: &'a mut [Lanes],
    width: usize,
    cleared: usize,
}

impl Rows<'_> {
    /// Rows are cleared just ahead of their first cell, so that they pass through the cache once.
    #[inline(always)]
    fn clear_up_to(&mut self, unknown: usize) {
        const AHEAD: usize = 64;
        let end = (unknown.min(self.patch.rows.end) - self.patch.rows.start) * self.width;
        let start = std::mem::replace(&mut self.cleared, end);
        prefetch_at(self.lanes, start + AHEAD, end - start);
        self.lanes[start..end].fill(Lanes::ZERO);
    }

    #[inline(always)]
    fn add<const D: usize, const N: usize>(
        &mut self,
        unknowns: &[usize; N],
        lane: usize,
        nodal: &[[Lanes; N]; D],
    ) {
        let (rows, lanes) = (self.patch.rows.clone(), &mut self.lanes[lane..]);
        for a in 0..N {
            if rows.contains(&unknowns[a]) {
                for i in 0..D {
                    lanes[(unknowns[a] - rows.start + i) * self.width] += nodal[i][a];
                }
            }
        }
    }
}

#[derive(Default)]
struct Data {
    viscosity: Batch,
    force: Batch,
}

/// A field on a batch of points. One that is uniform or absent is evaluated once, and has no stride.
#[derive(Default)]
struct Batch {
    values: Block,
    stride: usize,
}

impl Batch {
    fn evaluate(&mut self, load: &Load<'_>, field: Option<&dyn Field>, components: usize, points: &[Point]) {
        let uniform = field.is_none_or(|field| field.is_uniform());
        if !uniform || self.values.rows() == 0 {
            let points = if uniform { &points[..1] } else { points };
            self.values.reshape(points.len() * components, load.members.len());
            self.stride = if uniform { 0 } else { components * self.values.width() };
            match field {
                Some(field) => field.evaluate(points, load.time, load.members, &mut self.values),
                None => self.values.lanes_mut().fill(Lanes::ZERO),
            }
        }
    }

    #[inline(always)]
    fn at(&self, point: usize, lane: usize) -> Lanes {
        self.values.lanes()[point * self.stride + lane]
    }
}
