//! The studies of `cargo xtask verify`. `docs/verification.md` explains them and holds their results.

mod adaptive;
mod automatic;
mod budget;
mod combinations;
mod flows;
mod heat;
mod manufactured;
mod paper;
mod published;
mod sampling;
mod space;
mod steady;
mod time;

pub use published::Shedding;
pub use steady::{centre_line_error, graded_cube};

use crate::findings::Study;

pub const STUDIES: &[Study] = &[
    ("paper-space", paper::in_space),
    ("paper-time", paper::in_time),
    ("order-time", time::orders),
    ("order-space-2d", space::in_two_dimensions),
    ("order-space-3d", space::in_three_dimensions),
    ("grad-div", space::grad_div),
    ("sampling", sampling::errors),
    ("cylinder", published::steady_cylinder),
    ("cavity", published::square_cavity),
    ("ns-members", flows::members),
    ("ns-order-time", time::without_closure),
    ("ns-order-space", space::with_full_stress),
    ("ns-statistics", flows::vortex_statistics),
    ("ns-cylinder", flows::cylinder_among_others),
    ("ns-grad-div", automatic::constant),
    ("ns-tolerance", adaptive::cylinder),
    ("errors", budget::estimates),
    ("combinations", combinations::study),
    ("steady-flows", steady::plane_flows),
    ("steady-cube", steady::cube),
    ("steady-cylinder-3d", steady::cylinder),
    ("heat-order-space", heat::in_space),
    ("heat-order-time", heat::in_time),
    ("heat-front", heat::front),
    ("heat-channel", heat::channel),
    ("heat-cylinder", heat::cylinder),
    ("heat-square", heat::square),
    ("heat-cube", heat::cube),
    ("heat-tall", heat::tall),
];

/// The order at which an error falls while the resolution grows by `refinement`.
fn rate(coarse: f64, fine: f64, refinement: f64) -> f64 {
    (coarse / fine).ln() / refinement.ln()
}

#[cfg(test)]
mod tests {
    use eev::stepper::{Model, Scheme, Start};

    use super::*;
    use crate::findings::{Findings, Size, run};

    #[test]
    fn quick_tables_stay_as_they_are() {
        // The last digits of these are those of an iteration. `cargo xtask verify --quick` runs their checks.
        let is_exact = |(name, _): &&Study| {
            !name.starts_with("steady")
                && !name.starts_with("heat")
                && !["ns-tolerance", "errors", "combinations"].contains(name)
        };
        for (name, study) in STUDIES.iter().filter(is_exact) {
            let findings = study(Size::Quick).unwrap();
            assert_eq!(findings.failures, [""; 0]);
            insta::assert_snapshot!(
                *name,
                findings.tables.iter().map(|table| table.markdown(3)).collect::<String>()
            );
        }
    }

    #[test]
    fn a_scheme_of_too_low_an_order_fails() {
        let pretender: Study = ("pretender", |_| {
            let mut findings = Findings::default();
            time::measure(
                &mut findings,
                Model::EnsembleEddyViscosity,
                &[(Scheme::Bdf1, Start::Exact, 2.0)],
                &[16, 32],
            )?;
            Ok(findings)
        });
        let folder = tempfile::tempdir().unwrap();
        let error = run(&[pretender], &[], Size::Quick, folder.path()).unwrap_err().to_string();
        assert!(error.contains("the order of Bdf1") && error.contains("between 1.9 and 2.1"), "{error}");
    }
}
