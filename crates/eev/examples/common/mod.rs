//! The flow that the examples share: a vortex between slip walls, whose energy is π²/4 · exp(−4νt).

use std::error::Error;
use std::f64::consts::PI;

use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::mesh::{Mesh, Shape};
use eev::stepper::{Options, Problem, Stepper};

pub fn vortex(viscosities: Vec<f64>, options: Options) -> Result<Stepper, Box<dyn Error>> {
    let mesh = Mesh::cuboid(&[0.0, 0.0], &[PI, PI], &[8, 8], Shape::Quadrilateral)?;
    let mut problem = Problem::new(viscosities.len(), uniform_field(move |member| viscosities[member]));
    problem.initial = Some(vector_field(|[x, y, _], _, _| [x.sin() * y.cos(), -x.cos() * y.sin(), 0.0]));
    Ok(Stepper::new(Space::new(mesh, vec![("*".into(), Condition::Slip)])?, problem, options)?)
}

pub fn exact_energy(viscosity: f64, time: f64) -> f64 {
    PI * PI / 4.0 * (-4.0 * viscosity * time).exp()
}
