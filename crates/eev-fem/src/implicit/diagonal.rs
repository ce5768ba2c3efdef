//! The size of each equation and of each unknown, which make a residual a velocity in any units.

use rayon::prelude::*;

use super::Integrator;
use crate::Space;

/// The diagonals of the flow's mass and stiffness matrices. A pressure has the entries of its node's velocity.
pub struct Diagonal {
    /// ∫ φ² for each unknown.
    pub mass: Vec<f64>,
    /// ∫ |∇φ|²
    pub stiffness: Vec<f64>,
    /// ∫ ν |∇φ|²
    pub viscous: Vec<f64>,
}

impl Diagonal {
    /// `viscosity` has ν at each quadrature point.
    pub fn new(space: &Space, integrator: &Integrator, viscosity: &[f64]) -> Self {
        let (dimension, mut sums) = (space.dimension(), vec![[0.0; 3]; space.layout.flow_unknowns()]);
        integrator.patches.split(&mut sums, |row| row).into_par_iter().for_each(|(patch, sums)| {
            for &cell in &patch.cells {
                for (local, &node) in space.mesh.cell_nodes(cell).iter().enumerate() {
                    let (rows, mut own) = (space.node_unknowns(node as usize), [0.0; 3]);
                    if !patch.rows.contains(&rows.start) {
                        continue;
                    }
                    for (point, basis) in space.cell_points(cell).zip(&space.element(cell).bases) {
                        let metric = &space.geometry.metrics[point * (1 + dimension.pow(2))..];
                        let slope = |i: usize| -> f64 {
                            (0..dimension)
                                .map(|k| basis.gradients()[local][k] * metric[1 + k * dimension + i])
                                .sum()
                        };
                        let stiffness = metric[0] * (0..dimension).map(|i| slope(i).powi(2)).sum::<f64>();
                        own[0] += metric[0] * basis.values()[local].powi(2);
                        (own[1], own[2]) = (own[1] + stiffness, own[2] + viscosity[point] * stiffness);
                    }
                    rows.for_each(|row| {
                        (0..3).for_each(|kind| sums[row - patch.rows.start][kind] += own[kind])
                    });
                }
            }
        });
        let [mass, stiffness, viscous] = [0, 1, 2].map(|kind| sums.iter().map(|sums| sums[kind]).collect());
        Self { mass, stiffness, viscous }
    }
}
