//! Scalars in runs that are resumed, extended, cut into batches, or asked for their errors.

use super::{DUCT, SLAB, SOLVERS, STEADY};
use crate::engineering::assert_near;
use crate::{Sandbox, number};

/// The duct in time, with heat that acts on the flow and a species that does not, and every kind of result.
pub fn warm_duct() -> Sandbox {
    let species = r#"Flux("rise * heating") }),
        "c": Species(diffusivity: 0.05, source: "-T * c", boundaries: { "xmin": Value("y") }),"#;
    let output = r#"scheme: Bdf2, step: 0.05, end: 0.6), averages: (from: 0.1),
        lines: { "floor": Line(from: [0.5, 0], to: [2.5, 0], points: 3) },
        output: (rows_every: 0.1, fields_every: 0.3, members: [0]"#;
    let changes = [
        (r#"Flux("rise * heating") }),"#, species),
        ("viscosity: 0.1", r#"viscosity: "0.1 * exp(-0.2 * T)""#),
        (r#""base": 0"#, r#""base": 1"#),
        ("capacity: 2,", "capacity: 2, initial: 1,"),
        ("[12, 6]", "[6, 3]"),
        (STEADY, output),
    ];
    Sandbox::with_case(DUCT, &changes)
}

impl Sandbox {
    /// Two runs of that duct have ended with the same scalars.
    #[track_caller]
    pub fn assert_same_scalars(&self, folders: [&str; 2], tolerance: f64) {
        let [first, second] = folders.map(|folder| self.rows(format!("{folder}/final.csv")));
        assert_eq!(first.len(), second.len());
        for (first, second) in first.iter().zip(&second) {
            for column in ["bulk", "in", "out", "floor.max", "floor.mean.rms", "probe.T", "probe.ux"] {
                assert_near(first, column, number(second, column), tolerance);
            }
        }
        let [first, second] = folders.map(|folder| self.last_of(&format!("{folder}/lines.csv"), "T_flux"));
        assert_near(&first, "std", number(&second, "std"), tolerance);
        for name in ["T_mean", "T_std", "T_flux_mean", "c_mean", "c_0", "c_flux_std"] {
            let [first, second] =
                folders.map(|folder| self.array(&format!("{folder}/fields_000012.vtu"), name));
            assert!(first.iter().zip(second).all(|(a, b)| (a - b).abs() < tolerance), "{name}");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_resumed_run_has_the_files_of_an_unbroken_one() {
    for solver in SOLVERS {
        let sandbox = warm_duct();
        sandbox.change("case.ron", solver);
        sandbox.eev("run case.ron --out whole").succeeds();
        sandbox.change("case.ron", &[("end: 0.6", "end: 0.3")]);
        sandbox.eev("run case.ron --out out").succeeds();
        sandbox.change("case.ron", &[("end: 0.3", "end: 0.6")]);
        sandbox.eev("run case.ron --out out --resume").succeeds();
        sandbox.assert_same_results("whole", "out");
        sandbox.change("case.ron", &[("diffusivity: 0.05", "diffusivity: 0.06")]);
        sandbox.eev("run case.ron --out out --resume").fails(2, &["scalars"]);
    }
}

#[test]
fn an_extended_study_is_like_a_whole_one() {
    for [few, many] in
        [["SparseGrid(level: 1)", "SparseGrid(level: 2)"], ["Sobol(members: 4)", "Sobol(members: 8)"]]
    {
        let sandbox = warm_duct();
        sandbox.change("case.ron", &[("SparseGrid(level: 1)", few)]);
        sandbox.eev("run case.ron --out grown").succeeds();
        sandbox.change("case.ron", &[(few, many)]);
        sandbox.eev("run case.ron --out grown --extend").succeeds();
        sandbox.eev("run case.ron --out whole").succeeds();
        sandbox.assert_same_scalars(["grown", "whole"], 1e-4);
    }
}

#[test]
fn each_batch_has_its_own_members_data() {
    let changes = [
        ("SparseGrid(level: 1)", "Sobol(members: 800)"),
        ("Value(30)", r#"Value("10 + 10*k")"#),
        ("[4, 2]", "[12, 10]"),
    ];
    let sandbox = Sandbox::with_case(SLAB, &changes);
    for row in sandbox.finals() {
        let k = number(&row, "k");
        assert_near(&row, "inside.T", 10.0 + 2.5 * k, 1e-5);
        assert_near(&row, "left", 5.0 * k * k, 1e-4);
    }
    assert!(sandbox.path("out/eev-parts/0001").exists());
    let hottest = sandbox.array("out/fields_000001.vtu", "T_mean").into_iter().fold(0.0, f64::max);
    assert!((hottest - 30.0).abs() < 0.05, "{hottest}");
}

#[test]
fn the_estimated_errors_of_a_fading_sine_are_near_the_true_ones() {
    let changes = [
        ("capacity: 5,", r#"capacity: 5, initial: "300 + 0.01 * sin(pi*x/2)","#),
        (r#"Value(10), "xmax": Value(30)"#, r#"Value(300), "xmax": Value(300)"#),
        ("Uniform(1, 3)", "Uniform(1.999, 2.001)"),
        ("[4, 2]", "[16, 2]"),
        (STEADY, "scheme: Bdf1, step: 0.025, end: 1"),
    ];
    let sandbox = Sandbox::with_case(SLAB, &changes);
    sandbox.eev("run case.ron --out out --errors").succeeds();
    let row = sandbox.rows("out/errors.csv").into_iter().find(|row| row["quantity"] == "inside.T").unwrap();
    let exact = 300.0 + 0.01 * 0.5f64.sqrt() * (-0.1 * std::f64::consts::PI.powi(2)).exp();
    assert_near(&row, "time_error", (number(&row, "value") - exact).abs(), 0.2);
}
