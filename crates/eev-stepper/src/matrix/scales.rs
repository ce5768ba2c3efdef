//! Scales that make every equation and every unknown a velocity, whatever the units and the size of the cells.

use eev_fem::implicit::Diagonal;
use rayon::prelude::*;

/// Those of one unknown and its equation.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// The factor of the equation: one over the diagonal of its inertia and viscosity.
    pub row: f64,
    /// The unit of the unknown.
    pub column: f64,
    /// The share of the viscosity in that diagonal.
    pub viscous: f64,
    /// 1 or 0.
    pub is_velocity: f64,
    /// The inverse of a pressure's unit, and 0 for a velocity.
    pub pressure_as_velocity: f64,
}

#[derive(Default)]
pub(crate) struct Scales {
    pub unknowns: Vec<Scale>,
    /// The viscosity that they are made for, at each quadrature point or at one for all.
    pub viscosity: Vec<f64>,
    /// How far the grad-div term outweighs the diagonal, as a root mean square.
    pub grad_div_stiffness: f64,
    mean_viscous: f64,
}

impl Scales {
    /// `diagonal` is made for `viscosity`, or for a viscosity of one if that is uniform.
    pub fn new(diagonal: &Diagonal, mass: f64, viscosity: Vec<f64>, grad_div: f64) -> Self {
        let uniform = if let [uniform] = viscosity[..] { uniform } else { 1.0 };
        let scale = |row: usize| {
            let viscous = uniform * diagonal.viscous[row];
            let whole = mass * diagonal.mass[row] + viscous;
            if diagonal.mass[row] == 0.0 {
                // A Windkessel's pressure is in no cell, and the iteration leaves it alone.
                Scale { row: 1.0, column: 1.0, viscous: 0.0, is_velocity: 0.0, pressure_as_velocity: 0.0 }
            } else if diagonal.is_pressure[row] {
                let area = diagonal.mass[row].sqrt() * diagonal.stiffness[row].sqrt();
                Scale {
                    row: area.recip(),
                    column: whole / area,
                    viscous: 0.0,
                    is_velocity: 0.0,
                    pressure_as_velocity: area / whole,
                }
            } else {
                Scale {
                    row: whole.recip(),
                    column: 1.0,
                    viscous: viscous / whole,
                    is_velocity: 1.0,
                    pressure_as_velocity: 0.0,
                }
            }
        };
        let unknowns: Vec<Scale> =
            (0..diagonal.mass.len()).into_par_iter().with_min_len(4096).map(scale).collect();
        let [mut count, mut viscous, mut squares] = [0.0; 3];
        for (scale, stiffness) in unknowns.iter().zip(&diagonal.stiffness) {
            (count, viscous) = (count + scale.is_velocity, viscous + scale.viscous);
            squares += (scale.is_velocity * grad_div * stiffness * scale.row).powi(2);
        }
        Self {
            unknowns,
            viscosity,
            grad_div_stiffness: (squares / count).sqrt(),
            mean_viscous: viscous / count,
        }
    }

    /// The factors of the rows, and those of the columns.
    pub fn factors(&self) -> (Vec<f64>, Vec<f64>) {
        self.unknowns.iter().map(|scale| (scale.row, scale.column)).unzip()
    }

    /// How much stiffer the matrix is than the equations of a member with this share of its viscosity.
    pub fn excess_stiffness(&self, share: f64) -> f64 {
        (1.0 + self.mean_viscous * (share - 1.0)).recip().max(1.0)
    }
}
