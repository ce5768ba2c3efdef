//! Integrals of the pressure's shape functions ψ, from which a preconditioner builds its operators.
//!
//! In each, the lanes are the cell's vertices.

use eev_dense::{Lanes, vectorized};
use eev_mesh::{Point, norm};

use super::Jacobian;
use crate::Space;
use crate::assembly::test_divergence;
use crate::cell::Cell;
use crate::kernel::{Kernel, with_kernel};

/// One cell's integrals, with a row for each of its vertices a.
#[derive(Clone, Copy)]
pub struct PressureIntegrals {
    /// (ψ, ψ_a)
    pub mass: [Lanes; 8],
    /// (∇ψ, ∇ψ_a)
    pub stiffness: [Lanes; 8],
    /// −(ψ Ū, ∇ψ_a)
    pub transport: [Lanes; 8],
    /// The mean of ν.
    pub viscosity: f64,
    /// The mean of all that resists a change of volume: γ, and ν once or twice.
    pub bulk_viscosity: f64,
}

impl Jacobian<'_> {
    /// The integrals over one cell.
    pub fn pressure_integrals(&self, cell: usize) -> PressureIntegrals {
        with_kernel!(self.space, cell, |kernel| self.integrate_pressures(kernel, cell))
    }

    fn integrate_pressures<const D: usize, const N: usize, const Q: usize, K: Kernel<D, N, Q>>(
        &self,
        kernel: &K,
        index: usize,
    ) -> PressureIntegrals {
        let (Self { space, operator, .. }, element) = (self, self.space.element(index));
        vectorized(
            #[inline(always)]
            || {
                let cell = Cell::new(space, kernel, index);
                let [mut mass, mut stiffness, mut transport] = [[Lanes::ZERO; 8]; 3];
                let [mut measure, mut viscosity, mut speed] = [0.0; 3];
                for (q, (wind, _)) in cell.interpolate(kernel, operator.wind).into_iter().enumerate() {
                    let (metric, value, mut slopes) =
                        (cell.metric(q), element.pressure.lanes()[q], [Lanes::ZERO; D]);
                    slopes.copy_from_slice(&element.pressure_slopes.lanes()[q * D..][..D]);
                    let (gradient, mut drift) = (metric.gradient(slopes), Lanes::ZERO);
                    for k in 0..D {
                        drift = drift.plus_multiple(gradient[k], -metric.weight * wind[k]);
                    }
                    for a in 0..K::VERTICES {
                        mass[a] = mass[a].plus_multiple(value, metric.weight * value[a]);
                        transport[a] = transport[a].plus_multiple(value, drift[a]);
                        for k in 0..D {
                            stiffness[a] =
                                stiffness[a].plus_multiple(gradient[k], metric.weight * gradient[k][a]);
                        }
                    }
                    measure += metric.weight;
                    viscosity += metric.weight * operator.viscosity[cell.first_point + q];
                    speed += metric.weight * wind.iter().map(|part| part * part).sum::<f64>().sqrt();
                }
                let (viscosity, speed) = (viscosity / measure, speed / measure);
                let grad_div =
                    self.terms().grad_div.factor(Lanes::splat(space.geometry.sizes[index] * speed))[0];
                let bulk_viscosity = grad_div + viscosity * (1.0 + f64::from(self.full_stress));
                PressureIntegrals { mass, stiffness, transport, viscosity, bulk_viscosity }
            },
        )
    }
}

/// −(ψ, ∇·v), for each of a cell's nodes in the mesh's order, and each component of v.
pub fn pressure_gradients(space: &Space, cell: usize) -> [[Lanes; 3]; 27] {
    fn integrate<const D: usize, const N: usize, const Q: usize>(
        space: &Space,
        kernel: &impl Kernel<D, N, Q>,
        index: usize,
    ) -> [[Lanes; 3]; 27] {
        vectorized(
            #[inline(always)]
            || {
                let (mut stresses, mut tested) = ([Lanes::ZERO; Q], [[Lanes::ZERO; N]; D]);
                stresses.copy_from_slice(space.element(index).pressure.lanes());
                test_divergence(kernel, &Cell::new(space, kernel, index), &stresses, &mut tested);
                let mut entries = [[Lanes::ZERO; 3]; 27];
                for a in 0..N {
                    for i in 0..D {
                        entries[kernel.node(a)][i] = -tested[i][a];
                    }
                }
                entries
            },
        )
    }
    with_kernel!(space, cell, |kernel| integrate(space, kernel, cell))
}

/// The pressure unknowns of each outflow facet, with its cell and its area.
pub fn outflow_facets(space: &Space) -> impl Iterator<Item = (Vec<usize>, usize, f64)> {
    space.constraints.open_walls().map(|wall| {
        let pressures = wall.on_facet.iter().filter_map(|&local| space.pressure_unknown(wall.nodes[local]));
        (pressures.collect(), wall.cell, wall.points.iter().map(|point| norm(point.normal)).sum())
    })
}

/// The pressure unknowns of each closed part of the domain. The first is pinned.
pub fn enclosures(space: &Space) -> impl Iterator<Item = Vec<usize>> {
    let enclosures = space.constraints.enclosures.iter();
    enclosures.map(|enclosure| enclosure.pressures.iter().map(|&(unknown, _)| unknown).collect())
}

/// The first unknown of each node on a slip wall, and the directions of its unknowns.
pub fn slip_frames(space: &Space) -> impl Iterator<Item = (usize, [Point; 3])> {
    space.constraints.frames.iter().map(|frame| (space.velocity_unknowns(frame.node).start, frame.axes))
}
