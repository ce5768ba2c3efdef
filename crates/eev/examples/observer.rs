//! An observer that computes a new quantity after every step: each member's enstrophy, ½ ∫ ω².
//!
//! `Simulation::run` takes the same kind of closure, to do this beside a case file's results.

mod common;

use eev::fem::Sample;
use eev::stepper::{Options, Scheme};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let viscosities = [0.09, 0.1, 0.11];
    let enstrophy = |sample: &Sample| [(sample.gradient[1][0] - sample.gradient[0][1]).powi(2) / 2.0];
    common::vortex(viscosities.to_vec(), Options::new(Scheme::Bdf2, 0.05))?.run(10, |stepper| {
        for (members, state) in stepper.states() {
            for (&member, [enstrophy]) in members.iter().zip(stepper.space().integrate(state, enstrophy)) {
                println!("t = {:.2}, member {member}: {enstrophy:.4}", stepper.time());
                assert!(
                    (enstrophy / common::exact_energy(viscosities[member], stepper.time()) - 2.0).abs()
                        < 5e-3
                );
            }
        }
    })?;
    Ok(())
}
