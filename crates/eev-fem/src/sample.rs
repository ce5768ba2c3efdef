//! A state's values anywhere, for probes, errors and quantities of one's own.

use eev_mesh::{Basis, Location, Mapping, Point, Shape};
use rayon::prelude::*;

use crate::{Block, Space};

/// One member's flow at one point.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Sample {
    /// Where.
    pub point: Point,
    /// The member's column in the state.
    pub column: usize,
    /// u
    pub velocity: Point,
    /// `gradient[i][j]` is ∂u_i/∂x_j.
    pub gradient: [Point; 3],
    /// p
    pub pressure: f64,
}

impl Space {
    /// Each column's flow at a location.
    pub fn sample(&self, state: &Block, Location { cell, reference }: Location) -> Vec<Sample> {
        let shape = self.mesh.shape(cell);
        let mut samples = vec![Sample::default(); state.columns()];
        let bases = [shape.quadratic_basis(reference), shape.linear_basis(reference)];
        self.fill_samples(cell, &bases, |unknown| state.row(unknown), &mut samples);
        samples
    }

    /// A single flow, with one value for each unknown, at one of a cell's quadrature points.
    pub fn sample_quadrature_point(&self, flow: &[f64], cell: usize, point: usize) -> Sample {
        let (element, index) = (self.element(cell), point - self.cell_points(cell).start);
        let mut samples = [Sample::default()];
        let bases = [element.bases[index].clone(), element.pressure_bases[index].clone()];
        self.fill_samples(cell, &bases, |unknown| &flow[unknown..=unknown], &mut samples);
        samples[0]
    }

    /// Each column's integrals of N functions of the flow, by a rule of degree 7.
    pub fn integrate<const N: usize>(
        &self,
        state: &Block,
        integrand: impl Fn(&Sample) -> [f64; N] + Sync,
    ) -> Vec<[f64; N]> {
        let rules = Vec::from_iter(Shape::ALL.iter().map(|shape| shape.tabulate(7)));
        let zeros = || vec![[0.0; N]; state.columns()];
        let of_cells = |cells: std::ops::Range<usize>| {
            let (mut sums, mut samples) = (zeros(), vec![Sample::default(); state.columns()]);
            for cell in cells {
                for (weight, bases) in &rules[self.mesh.shape(cell) as usize] {
                    let mapping = self.fill_samples(cell, bases, |unknown| state.row(unknown), &mut samples);
                    for (sums, values) in sums.iter_mut().zip(samples.iter().map(&integrand)) {
                        (0..N)
                            .for_each(|index| sums[index] += weight * mapping.determinant() * values[index]);
                    }
                }
            }
            sums
        };
        let parts: Vec<_> = self.geometry.runs.par_iter().cloned().map(of_cells).collect();
        parts.iter().fold(zeros(), |mut totals, part| {
            totals
                .as_flattened_mut()
                .iter_mut()
                .zip(part.as_flattened())
                .for_each(|(total, sum)| *total += sum);
            totals
        })
    }

    /// The pressure at any node: the mean over these unknowns.
    pub fn pressure_stencils(&self) -> Vec<Vec<usize>> {
        let mut stencils = vec![Vec::new(); self.mesh.points().len()];
        for cell in 0..self.mesh.cell_count() {
            let nodes = self.mesh.cell_nodes(cell);
            for (local, &node) in nodes.iter().enumerate() {
                let vertices = self.mesh.shape(cell).node_vertices(local).iter();
                stencils[node as usize] =
                    vertices.filter_map(|&v| self.pressure_unknown(nodes[v] as usize)).collect();
            }
        }
        stencils
    }

    /// Carries values from the quadrature points to the nodes, as local means that keep their bounds.
    pub fn to_nodes(&self, at_points: &[f64]) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.unknowns()];
        for cell in 0..self.mesh.cell_count() {
            for (point, basis) in self.cell_points(cell).zip(&self.element(cell).bases) {
                for (&node, value) in self.mesh.cell_nodes(cell).iter().zip(basis.values()) {
                    let (sum, weight) = (
                        &mut sums[self.velocity_unknowns(node as usize).start],
                        value.powi(2) * self.weight(point),
                    );
                    *sum = (sum.0 + weight * at_points[point], sum.1 + weight);
                }
            }
        }
        (0..self.mesh.points().len())
            .map(|node| sums[self.velocity_unknowns(node).start])
            .map(|(sum, weight)| sum / weight)
            .collect()
    }

    fn fill_samples<'a>(
        &self,
        cell: usize,
        [velocity, pressure]: &[Basis; 2],
        row: impl Fn(usize) -> &'a [f64],
        samples: &mut [Sample],
    ) -> Mapping {
        let mapping = self.mesh.mapping(cell, velocity);
        for (column, sample) in samples.iter_mut().enumerate() {
            *sample = Sample { point: mapping.point(), column, ..Sample::default() };
        }
        for (local, &node) in self.mesh.cell_nodes(cell).iter().enumerate() {
            let gradient = mapping.gradient(velocity.gradients()[local]);
            for (i, unknown) in self.velocity_unknowns(node as usize).enumerate() {
                for (sample, value) in samples.iter_mut().zip(row(unknown)) {
                    sample.velocity[i] += value * velocity.values()[local];
                    (0..3).for_each(|j| sample.gradient[i][j] += value * gradient[j]);
                }
            }
            if let Some(unknown) = self.pressure_unknown(node as usize) {
                samples
                    .iter_mut()
                    .zip(row(unknown))
                    .for_each(|(sample, p)| sample.pressure += p * pressure.values()[local]);
            }
        }
        mapping
    }
}
