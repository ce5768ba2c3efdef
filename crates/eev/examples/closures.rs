//! A whole ensemble from closures, with no case file: how does a cavity's energy depend on its viscosity?

use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::mesh::{Mesh, Shape};
use eev::stepper::{Options, Problem, Scheme, Stepper};
use eev::stochastic::{Distribution, Moments, SparseGrid};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grid = SparseGrid::isotropic(&[Distribution::uniform(0.008, 0.012)?], 2)?;
    let samples = grid.samples().clone();
    let problem = Problem::new(samples.count(), uniform_field(move |member| samples.point(member)[0]));

    let mesh = Mesh::cuboid(&[-1.0, -1.0], &[1.0, 1.0], &[16, 16], Shape::Quadrilateral)?;
    let lid = vector_field(|[x, _, _], time, _member| [time.min(1.0) * (1.0 - x * x).powi(2), 0.0, 0.0]);
    let space =
        Space::new(mesh, vec![("ymax".into(), Condition::Velocity(lid)), ("*".into(), Condition::NoSlip)])?;

    let mut stepper = Stepper::new(space, problem, Options::new(Scheme::Bdf2, 0.1))?;
    stepper.run(50, |_| {})?;
    let energies: Vec<f64> = stepper.norms().iter().map(|norms| norms.energy).collect();
    let energy = Moments::new(&energies, grid.samples().weights());
    println!("energy at t = {}: {:.5} ± {:.5}", stepper.time(), energy.mean, energy.std());
    assert!(energies.is_sorted(), "the lid drags more fluid along as the viscosity grows");
    Ok(())
}
