//! One's own sampler. A set of samples is plain data, points and weights: here a three-point Gauss rule.

mod common;

use eev::stepper::{Options, Scheme};
use eev::stochastic::{Distribution, Moments, Samples, StochasticError};

fn gauss(distribution: Distribution) -> Result<Samples, StochasticError> {
    let points = [-1.0, 0.0, 1.0].map(|side| distribution.quantile(0.5 + side * 0.15f64.sqrt()));
    Samples::new(1, points.to_vec(), vec![5.0, 8.0, 5.0])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (low, high) = (0.1, 0.3);
    let samples = gauss(Distribution::uniform(low, high)?)?;
    let mut options = Options::new(Scheme::Bdf2, 0.02);
    options.eddy_viscosity = None;
    let mut stepper = common::vortex(samples.points().map(|point| point[0]).collect(), options)?;
    stepper.run(50, |_| {})?;

    let energies: Vec<f64> = stepper.norms().iter().map(|norms| norms.energy).collect();
    let mean = Moments::new(&energies, samples.weights()).mean;
    let exact = (common::exact_energy(low, 1.0) - common::exact_energy(high, 1.0)) / (4.0 * (high - low));
    println!("mean energy {mean:.5}, exactly {exact:.5}");
    assert!((mean / exact - 1.0).abs() < 2e-3);
    Ok(())
}
