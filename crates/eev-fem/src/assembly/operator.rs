//! The shared matrix. Here the SIMD lanes are a cell's shape functions.

use eev_dense::{Extent, LANES, Lanes, Left, Update, multiply, prefetch, vectorized};
use rayon::prelude::*;

use super::{Operator, wind_at};
use crate::pattern::{Patch, Pattern};
use crate::{Block, Matrix, Space};

impl Operator<'_> {
    /// Overwrites the matrix with the cells' terms.
    pub(crate) fn assemble(&self, space: &Space, pattern: &Pattern, matrix: &mut Matrix) {
        pattern.split(matrix.data_mut(), |row| pattern.starts[row]).into_par_iter().for_each(
            |(patch, values)| {
                let rows = Rows { space, pattern, patch, starts: &pattern.starts };
                match space.dimension() {
                    2 => self.assemble_patch::<2>(&rows, values),
                    _ => self.assemble_patch::<3>(&rows, values),
                }
            },
        );
    }

    fn assemble_patch<const D: usize>(&self, rows: &Rows<'_>, values: &mut [f64]) {
        let mut local = Local::default();
        // Rows are cleared just ahead of their first cell, so that they pass through the cache once.
        let mut cleared = 0;
        vectorized(
            #[inline(always)]
            || {
                for &cell in &rows.patch.cells {
                    let (upcoming, base) = (rows.space.upcoming(cell), rows.starts[rows.patch.rows.start]);
                    let [start, end] =
                        [upcoming.start, upcoming.end].map(|row| rows.starts[row].saturating_sub(base));
                    prefetch(values.get(start..end.min(start + 1024)).unwrap_or_default());
                    self.integrate::<D>(rows.space, cell, &mut local);
                    rows.scatter::<D>(cell, &local, values, &mut cleared);
                }
            },
        );
    }

    #[inline(always)]
    fn integrate<const D: usize>(&self, space: &Space, cell: usize, local: &mut Local) {
        let element = space.element(cell);
        let (points, width) = (element.points(), element.velocity.width());
        space.gather_one::<D>(cell, self.wind, &mut local.nodal_wind);
        element.values_and_gradients(&local.nodal_wind, &mut local.wind);
        for block in [&mut local.shapes, &mut local.fluxes, &mut local.divergences] {
            block.reshape(points * (1 + D), element.nodes);
        }
        for (q, point) in space.cell_points(cell).enumerate() {
            let metric = space.metric::<D>(point);
            let (wind, wind_divergence) = wind_at(&local.wind.lanes()[q * (1 + D)..], &metric);
            let at = q * (1 + D) * width..(q + 1) * (1 + D) * width;
            let reference = &element.velocity.lanes()[at.clone()];
            let shapes = &mut local.shapes.lanes_mut()[at.clone()];
            let fluxes = &mut local.fluxes.lanes_mut()[at.clone()];
            let divergences = &mut local.divergences.lanes_mut()[at];
            for lane in 0..width {
                let value = reference[lane];
                let mut transport = value * (self.mass + 0.5 * wind_divergence); // (1), (2)
                for i in 0..D {
                    let mut slope = Lanes::ZERO;
                    for k in 0..D {
                        slope += reference[(1 + k) * width + lane] * metric.inverse[k][i];
                    }
                    transport += slope * wind[i]; // (2)
                    let row = (1 + i) * width + lane;
                    shapes[row] = slope;
                    fluxes[row] = slope * (metric.weight * self.viscosity[point]); // (3)
                    divergences[row] = slope * (metric.weight * self.grad_div); // (4)
                }
                (shapes[lane], fluxes[lane]) = (value, transport * metric.weight);
            }
            divergences[0] = element.pressure.lanes()[q] * -metric.weight; // (5)
        }

        let stride = width * LANES;
        let shapes: &[f64] = bytemuck::cast_slice(local.shapes.lanes());
        local.scalar.reshape(element.nodes, element.nodes);
        local.scalar.multiply(Update::Set, Left::by_columns(shapes, stride), &local.fluxes);

        local.coupling.reshape((1 + D) * element.nodes, D * stride);
        let divergences: &[f64] = bytemuck::cast_slice(local.divergences.lanes());
        let coupling: &mut [f64] = bytemuck::cast_slice_mut(local.coupling.lanes_mut());
        for (part, target) in coupling.chunks_exact_mut(element.nodes * D * stride).enumerate() {
            let rows = if part == 0 { element.vertices } else { element.nodes };
            let left = Left::by_columns(&divergences[part * stride..], (1 + D) * stride);
            let extent = Extent { rows, columns: D * stride, depth: points };
            multiply((target, D * stride), Update::Set, left, (&shapes[stride..], (1 + D) * stride), extent);
        }
    }
}

/// One cell's work space. The first three blocks have the layout of the element's `velocity` table.
#[derive(Default)]
struct Local {
    /// φ and its gradient in space.
    shapes: Block,
    /// What each trial function sends to the test functions' values and gradients.
    fluxes: Block,
    /// The test functions that meet ∇·u: first −ψ, then γ ∂φ/∂x_i.
    divergences: Block,
    nodal_wind: Block,
    wind: Block,
    /// Terms (1) to (3), which are the same for every component.
    scalar: Block,
    /// Terms (5) and (4): rows as in `divergences`, columns by component and then by node.
    coupling: Block,
}

struct Rows<'a> {
    space: &'a Space,
    pattern: &'a Pattern,
    patch: &'a Patch,
    starts: &'a [usize],
}

impl Rows<'_> {
    #[inline(always)]
    fn scatter<const D: usize>(&self, cell: usize, local: &Local, values: &mut [f64], cleared: &mut usize) {
        let (element, base) = (self.space.element(cell), self.starts[self.patch.rows.start]);
        let (count, stride) = (element.nodes, element.velocity.width() * LANES);
        let pressure_rows: &[f64] = bytemuck::cast_slice(local.coupling.lanes());
        for (a, &node) in self.space.mesh.cell_nodes(cell).iter().enumerate() {
            let unknowns = self.space.node_unknowns(node as usize);
            if !self.patch.rows.contains(&unknowns.start) {
                continue;
            }
            let end = self.starts[unknowns.end] - base;
            if end > *cleared {
                values[std::mem::replace(cleared, end)..end].fill(0.0);
            }
            let offsets = &self.pattern.offsets(cell)[a * count..][..count];
            // A node's rows have equal lengths, and the velocity's come first.
            let start = self.starts[unknowns.start] - base;
            let length = self.starts[unknowns.start + 1] - base - start;
            let (mut rows, scalar) =
                (values[start..end].chunks_exact_mut(length), &local.scalar.row(a)[..count]);
            for (i, row) in (0..D).zip(&mut rows) {
                let coupling = by_component::<D>(local.coupling.row((1 + i) * count + a), stride, count);
                for (b, &offset) in offsets.iter().enumerate() {
                    let entries = &mut row[offset as usize..][..D];
                    (0..D).for_each(|j| entries[j] += coupling[j][b] + if i == j { scalar[b] } else { 0.0 });
                }
                for (vertex, &offset) in offsets[..element.vertices].iter().enumerate() {
                    row[offset as usize + D] += pressure_rows[(vertex * D + i) * stride + a];
                }
            }
            if let Some(row) = rows.next() {
                let coupling = by_component::<D>(local.coupling.row(a), stride, count);
                for (b, &offset) in offsets.iter().enumerate() {
                    let entries = &mut row[offset as usize..][..D];
                    (0..D).for_each(|j| entries[j] += coupling[j][b]);
                }
            }
        }
    }
}

#[inline(always)]
fn by_component<const D: usize>(row: &[f64], stride: usize, count: usize) -> [&[f64]; D] {
    let mut parts = [row; D];
    (0..D).for_each(|j| parts[j] = &row[j * stride..][..count]);
    parts
}
