//! Scales that make every equation and every unknown of the flow a velocity, whatever the units and the size of
//! the cells. Those of a scalar get the same size.

use std::ops::Range;

use eev_fem::implicit::Diagonal;
use eev_fem::{Matrix, Role, Space};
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
    /// 1 if it counts in its field's norm, as a velocity or a scalar does, and else 0.
    pub counts: f64,
    /// The inverse of a pressure's unit, and 0 for a velocity.
    pub pressure_as_velocity: f64,
}

impl Scale {
    /// A store is in no equation, and the iteration leaves it alone.
    const OF_STORE: Self =
        Self { row: 1.0, column: 1.0, viscous: 0.0, counts: 0.0, pressure_as_velocity: 0.0 };
}

/// The flow or one scalar, whose convergence is judged by itself.
#[derive(Clone)]
pub(crate) struct Field {
    /// Among those of its subsystem.
    pub rows: Range<usize>,
    /// Which scalar it is, with its unit.
    pub scalar: Option<(usize, f64)>,
}

#[derive(Default)]
pub(crate) struct Scales {
    pub fields: Vec<Field>,
    pub unknowns: Vec<Scale>,
    /// The viscosity that they are made for, at each quadrature point or at one for all.
    pub viscosity: Vec<f64>,
    /// How far the grad-div term outweighs the diagonal, as a root mean square.
    pub grad_div_stiffness: f64,
    /// The norm of the velocities that the scalars' whole values could drive. Their rounding drives a share of it.
    pub driven: f64,
    mean_viscous: f64,
}

impl Scales {
    /// `diagonal` is made for `viscosity`, or for a viscosity of one if that is uniform.
    pub fn of_flow(
        space: &Space,
        diagonal: &Diagonal,
        mass: f64,
        viscosity: Vec<f64>,
        grad_div: f64,
    ) -> Self {
        let uniform = if let [uniform] = viscosity[..] { uniform } else { 1.0 };
        let scale = |row: usize| {
            let viscous = uniform * diagonal.viscous[row];
            let whole = mass * diagonal.mass[row] + viscous;
            let role = space.layout().roles()[row];
            if role == Role::Store {
                Scale::OF_STORE
            } else if role == Role::Pressure {
                let area = diagonal.mass[row].sqrt() * diagonal.stiffness[row].sqrt();
                Scale {
                    row: area.recip(),
                    column: whole / area,
                    viscous: 0.0,
                    counts: 0.0,
                    pressure_as_velocity: area / whole,
                }
            } else {
                Scale {
                    row: whole.recip(),
                    column: 1.0,
                    viscous: viscous / whole,
                    counts: 1.0,
                    pressure_as_velocity: 0.0,
                }
            }
        };
        let unknowns: Vec<Scale> =
            (0..diagonal.mass.len()).into_par_iter().with_min_len(4096).map(scale).collect();
        let [mut count, mut viscous, mut squares] = [0.0; 3];
        for (scale, stiffness) in unknowns.iter().zip(&diagonal.stiffness) {
            (count, viscous) = (count + scale.counts, viscous + scale.viscous);
            squares += (scale.counts * grad_div * stiffness * scale.row).powi(2);
        }
        Self {
            fields: vec![Field { rows: 0..unknowns.len(), scalar: None }],
            driven: 0.0,
            unknowns,
            viscosity,
            grad_div_stiffness: (squares / count).sqrt(),
            mean_viscous: viscous / count,
        }
    }

    /// Adds the next scalar, with its unit. `matrix` is not scaled yet, and begins with the unknown `start`.
    pub fn add_scalar(&mut self, space: &Space, (scalar, unit): (usize, f64), matrix: &Matrix, start: usize) {
        let values = space.layout().scalar(scalar);
        let own = values.start - start..values.end - start;
        let scale = |row: usize| {
            let entries = matrix
                .indptr()
                .outer_inds_sz(row)
                .filter(|&entry| own.contains(&(matrix.indices()[entry] as usize)));
            // Convection may leave the diagonal itself next to nothing.
            let largest = entries.map(|entry| matrix.data()[entry].abs()).fold(0.0, f64::max);
            Scale {
                row: (largest * unit).recip(),
                column: unit,
                viscous: 1.0,
                counts: 1.0,
                pressure_as_velocity: 0.0,
            }
        };
        let first = self.unknowns.len();
        self.unknowns.par_extend(own.clone().into_par_iter().with_min_len(4096).map(scale));
        let stores = space.layout().roles()[values.end..].iter().take_while(|&&role| role == Role::Store);
        self.unknowns.extend(stores.map(|_| Scale::OF_STORE));
        self.fields.push(Field { rows: first..self.unknowns.len(), scalar: Some((scalar, unit)) });
    }

    /// The factors of the rows, and those of the columns.
    pub fn factors(&self) -> (Vec<f64>, Vec<f64>) {
        self.unknowns.iter().map(|scale| (scale.row, scale.column)).unzip()
    }

    /// How much stiffer the matrix is than the equations of a member with this share of its viscosity, or of a
    /// scalar's properties.
    pub fn excess_stiffness(&self, field: &Field, share: f64) -> f64 {
        let affected = if field.scalar.is_some() { 1.0 } else { self.mean_viscous };
        (1.0 + affected * (share - 1.0)).recip().max(1.0)
    }
}
