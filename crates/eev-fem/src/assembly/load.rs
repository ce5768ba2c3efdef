//! The right-hand sides. Here the SIMD lanes are the members.

use eev_dense::{Lanes, prefetch, vectorized};
use eev_mesh::Point;
use rayon::prelude::*;

use super::{Load, wind_at};
use crate::field::BATCH;
use crate::pattern::{Patch, Pattern};
use crate::{Block, Field, Space};

impl Load<'_> {
    /// Overwrites `rhs` with the cells' terms.
    pub(crate) fn assemble(&self, space: &Space, pattern: &Pattern, rhs: &mut Block) {
        rhs.reshape(space.unknowns(), self.members.len());
        let width = rhs.width();
        pattern.split(rhs.lanes_mut(), |row| row * width).into_par_iter().for_each(
            |(patch, rows)| match space.dimension() {
                2 => self.assemble_patch::<2>(space, patch, rows),
                _ => self.assemble_patch::<3>(space, patch, rows),
            },
        );
    }

    fn assemble_patch<const D: usize>(&self, space: &Space, patch: &Patch, rows: &mut [Lanes]) {
        let width = self.history.width();
        let (mut local, mut points, mut cleared) = (Local::default(), Vec::new(), 0);
        for cells in patch.cells.chunks(BATCH.div_ceil(space.element(0).points())) {
            points.clear();
            cells.iter().for_each(|&cell| points.extend(&space.quadrature_points()[space.cell_points(cell)]));
            local.viscosity.evaluate(self, Some(self.viscosity), 1, &points);
            local.force.evaluate(self, self.force, D, &points);
            vectorized(
                #[inline(always)]
                || {
                    let mut first = 0;
                    for &cell in cells {
                        self.integrate::<D>(space, cell, first, &mut local);
                        prefetch(rows.get(cleared + 12 * width..cleared + 24 * width).unwrap_or_default());
                        first += space.element(cell).points();
                        for (index, &node) in space.mesh.cell_nodes(cell).iter().enumerate() {
                            let unknowns = space.node_unknowns(node as usize);
                            if patch.rows.contains(&unknowns.start) {
                                let [start, end] =
                                    [unknowns.start, unknowns.end].map(|u| (u - patch.rows.start) * width);
                                if end > cleared {
                                    rows[std::mem::replace(&mut cleared, end)..end].fill(Lanes::ZERO);
                                }
                                for (sum, &value) in
                                    rows[start..].iter_mut().zip(local.nodal.row_lanes(index))
                                {
                                    *sum += value;
                                }
                            }
                        }
                    }
                },
            );
        }
    }

    /// Leaves the cell's share in `local.nodal`. Its points start at `first` in the batch.
    #[inline(always)]
    fn integrate<const D: usize>(&self, space: &Space, cell: usize, first: usize, local: &mut Local) {
        let (element, width) = (space.element(cell), self.history.width());
        space.gather_one::<D>(cell, self.wind, &mut local.nodal);
        element.values_and_gradients(&local.nodal, &mut local.wind);
        space.gather::<D>(cell, self.history, &mut local.nodal);
        element.values(&local.nodal, &mut local.history);
        space.gather::<D>(cell, self.extrapolation, &mut local.nodal);
        element.values_and_gradients(&local.nodal, &mut local.at_points);

        let blocks = local.at_points.lanes_mut().chunks_exact_mut((1 + D) * D * width);
        for ((q, point), values) in space.cell_points(cell).enumerate().zip(blocks) {
            let metric = space.metric::<D>(point);
            let (wind, wind_divergence) = wind_at(&local.wind.lanes()[q * (1 + D)..], &metric);
            let (history, force) = (local.history.row_lanes(q), local.force.at(first + q));
            for lane in 0..width {
                // Part 0 is the value of component i, and part 1 + k its derivative along ξ_k.
                let at = |part: usize, i: usize| (part * D + i) * width + lane;
                let (mut velocity, mut gradient) = ([Lanes::ZERO; D], [[Lanes::ZERO; D]; D]);
                let mut divergence = Lanes::splat(-wind_divergence);
                for i in 0..D {
                    velocity[i] = values[at(0, i)];
                    for j in 0..D {
                        gradient[i][j] = values[at(1, i)] * metric.inverse[0][j];
                        for k in 1..D {
                            gradient[i][j] =
                                gradient[i][j].plus_multiple(values[at(1 + k, i)], metric.inverse[k][j]);
                        }
                    }
                    divergence += gradient[i][i];
                }
                let diffusion =
                    (local.viscosity.at(first + q)[lane] - self.mean_viscosity[point]) * -metric.weight;
                for i in 0..D {
                    let mut convection = divergence * 0.5 * velocity[i];
                    for j in 0..D {
                        convection = convection.plus_product(velocity[j] - wind[j], gradient[i][j]);
                    }
                    let source = force[at(0, i)] + history[at(0, i)];
                    values[at(0, i)] = (source - convection) * metric.weight; // (6), (7)
                    for k in 0..D {
                        let mut flux = gradient[i][0] * metric.inverse[k][0];
                        for j in 1..D {
                            flux = flux.plus_multiple(gradient[i][j], metric.inverse[k][j]);
                        }
                        values[at(1 + k, i)] = flux * diffusion; // (8)
                    }
                }
            }
        }
        element.test(&local.at_points, &mut local.nodal);
    }
}

#[derive(Default)]
struct Local {
    nodal: Block,
    wind: Block,
    history: Block,
    /// U_j on the way in, and the integrand on the way out.
    at_points: Block,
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
    fn at(&self, point: usize) -> &[Lanes] {
        &self.values.lanes()[point * self.stride..]
    }
}
