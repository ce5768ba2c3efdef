//! One's own eddy viscosity: the ensemble's mixing length, plus Smagorinsky's model of the mean flow.

mod common;

use std::sync::Arc;

use eev::stepper::{EddyViscosity, MixingLength, Options, Scheme, Site};

fn smagorinsky(site: &Site<'_>) -> f64 {
    let gradient = site.mean_flow().gradient;
    let strain = (0..3).flat_map(|i| (0..3).map(move |j| (gradient[i][j] + gradient[j][i]).powi(2) / 2.0));
    // The momentum equation doubles ν_T.
    (0.17 * site.cell_size()).powi(2) * strain.sum::<f64>().sqrt() / 2.0
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::new(Scheme::Bdf2, 0.05);
    options.eddy_viscosity =
        Some(Arc::new(|site: &Site<'_>| MixingLength::Max { mu: 1.0 }.at(site) + smagorinsky(site)));
    let mut stepper = common::vortex(vec![0.009, 0.011], options)?;
    stepper.run(20, |_| {})?;

    let (energy, without) = (stepper.norms()[0].energy, common::exact_energy(0.009, stepper.time()));
    println!(
        "ν_T/ν̄ reaches {:.2}, and the energy is {energy:.4} instead of {without:.4}",
        stepper.eddy_viscosity_ratio()
    );
    assert!((0.95..0.99).contains(&(energy / without)));
    Ok(())
}
