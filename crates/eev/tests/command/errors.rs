//! `eev run --errors`. `cargo xtask verify errors` compares the estimates with true errors.

use crate::{NAVIER_STOKES, Row, Sandbox, number};

fn row(sandbox: &Sandbox, quantity: &str) -> Row {
    sandbox.rows("out/errors.csv").into_iter().find(|row| row["quantity"] == quantity).unwrap()
}

#[test]
fn a_finished_run_gets_its_errors_and_opens_with_them() {
    let sandbox = Sandbox::new(&[
        NAVIER_STOKES,
        ("[8, 4]", "[4, 2]"),
        ("step: 0.05", "step: 0.0125"),
        ("level: 1", "level: 3"),
    ]);
    assert!(sandbox.eev("run case.ron --out out").succeeds().stdout.contains("add --errors"));
    let statistics = sandbox.read("out/statistics.csv");
    let printed = sandbox.eev("run case.ron --out out --resume --errors").succeeds().stdout;
    assert_eq!(sandbox.read("out/statistics.csv"), statistics);
    assert!(
        sandbox
            .read("out/errors.csv")
            .starts_with("quantity,statistic,value,time_error,mesh_error,sampling_error,model_error\n")
    );
    assert_eq!(
        (sandbox.rows("out/errors.csv").len(), &*row(&sandbox, "floor.fx")["model_error"]),
        (2 * 7, "")
    );
    for text in [printed, sandbox.read("out/report.html")] {
        assert!(
            ["its error", "k (", "A finer mesh would improve"].iter().all(|part| text.contains(part)),
            "{text}"
        );
    }
    sandbox.eev("run case.ron --out out --resume").succeeds();
    assert!(!sandbox.path("out/errors.csv").exists());
}

#[test]
fn the_papers_scheme_has_an_error_from_its_model_and_three_draws_have_none_from_sampling() {
    let sandbox = Sandbox::new(&[("SparseGrid(level: 1)", "MonteCarlo(members: 3)")]);
    sandbox.eev("run case.ron --out out --errors").succeeds();
    let energy = row(&sandbox, "energy");
    assert!(number(&energy, "model_error") > 0.0 && energy["sampling_error"].is_empty());
    assert!(sandbox.read("out/report.html").contains("too few members"));
}

/// Kolmogorov's flow, far beyond its first instabilities.
#[test]
fn a_chaotic_flow_has_no_estimate() {
    let case = r#"Case(
        model: NavierStokes,
        mesh: Box(min: [0, 0], max: [6.283185307179586, 6.283185307179586], cells: [8, 8], shape: Quadrilateral),
        viscosity: 0.015,
        initial: ["sin(y + 1) + 0.3*cos(2*y)", "sin(x) + 0.4*cos(2*x + 2)"],
        force: ["sin(3*y)", 0],
        boundaries: { "xmin": Periodic("xmax"), "ymin": Periodic("ymax") },
        time: (scheme: Bdf2, step: 0.1, end: 80),
        quantities: { "a": Probe([1, 2]), "b": Probe([4, 1]) },
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    sandbox.eev("run case.ron --out out --errors").succeeds();
    for name in ["a.ux", "a.uy", "b.ux", "b.uy"] {
        assert!(
            row(&sandbox, name)["time_error"].is_empty() && row(&sandbox, name)["mesh_error"].is_empty(),
            "{name}"
        );
    }
    assert!(sandbox.read("out/report.html").contains("may be chaotic"));
}
