//! A rise of 0.01 K at 300 K, or a concentration of 1e-9, fares as one from 0 to 1 does.

use super::{DUCT, STEADY, assert_within, printed_row};
use crate::engineering::assert_near;
use crate::{Sandbox, number};

const SCALES: [[f64; 2]; 2] = [[300.0, 0.01], [0.0, 1e-9]];

fn run([base, rise]: [f64; 2], changes: &[(&str, &str)], flags: &str) -> (Sandbox, String) {
    let sandbox = Sandbox::with_case(DUCT, changes);
    let scale = format!(r#""base": {base:e}, "rise": {rise:e}"#);
    sandbox.change("case.ron", &[(r#""base": 0, "rise": 1"#, &scale)]);
    let output = sandbox.eev(&format!("run case.ron --out out {flags}")).succeeds();
    assert!(!output.stderr.contains("warning"), "{}", output.stderr);
    (sandbox, output.stdout)
}

#[test]
fn a_steady_study_has_the_same_statistics_indices_errors_and_digits() {
    let changes = [
        ("0.8, 1.2", "0.995, 1.005"),
        ("0.9, 1.1", "0.99, 1.01"),
        (
            r#""probe":"#,
            r#""middle": Formula("(bulk + probe.T) / 2"), "lost": Formula("in + out + walls"), "probe":"#,
        ),
    ];
    let (plain, _) = run([0.0, 1.0], &changes, "--errors");
    for [base, rise] in SCALES {
        let (scaled, printed) = run([base, rise], &changes, "--errors");
        for quantity in ["bulk", "floor.max", "probe.T", "middle"] {
            let both = |file: &str| {
                [&plain, &scaled].map(|sandbox| sandbox.last_of(&format!("out/{file}.csv"), quantity))
            };
            let [expected, found] = both("statistics");
            let mean = base + rise * number(&expected, "mean");
            assert_within(&found, "mean", mean, 1e-5 * rise);
            assert_near(&found, "std", rise * number(&expected, "std"), 1e-3);
            let cells = printed_row(&printed, quantity);
            let shown: f64 = cells[1].parse().unwrap();
            assert!((shown - mean).abs() < 2e-3 * rise && cells[5].starts_with("heating ("), "{cells:?}");

            let [expected, found] = both("sobol");
            assert_near(&found, "total", number(&expected, "total"), 1e-3);
            let [expected, found] = both("errors");
            assert_within(&found, "mesh_error", rise * number(&expected, "mesh_error"), 1e-5 * rise);
        }
    }
    // The balance is nothing but the iteration's error.
    assert_eq!(number(&plain.last_of("out/sobol.csv", "lost"), "total"), 0.0);
}

#[test]
fn adaptive_steps_and_averages_follow_a_slight_oscillation() {
    let changes = [
        ("rise * heating", "rise * heating * sin(2*pi*t)"),
        ("capacity: 2,", r#"capacity: 2, initial: "base","#),
        ("[12, 6]", "[6, 4]"),
        ("conductivity: 0.2", "conductivity: 4"),
        (STEADY, "tolerance: 1e-4, end: 6), averages: (from: 2"),
    ];
    let (plain, _) = run([0.0, 1.0], &changes, "");
    for [base, rise] in SCALES {
        let (scaled, _) = run([base, rise], &changes, "");
        for (expected, found) in plain.rows("out/final.csv").iter().zip(scaled.rows("out/final.csv")) {
            assert_within(&found, "probe.T", base + rise * number(expected, "probe.T"), 1e-3 * rise);
            assert_near(
                &found,
                "floor.mean.amplitude",
                rise * number(expected, "floor.mean.amplitude"),
                2e-3,
            );
            assert_near(&found, "floor.mean.frequency", 1.0, 3e-3);
        }
    }
}
