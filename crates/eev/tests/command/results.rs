use std::f64::consts::PI;

use crate::{Sandbox, number, repository};

#[test]
fn the_reference_cases_match_an_independent_code() {
    let folders: Vec<_> = std::fs::read_dir(repository("verification/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert_eq!(folders.len(), 6);
    for folder in folders {
        let sandbox = Sandbox::new(&[]);
        crate::Output::of(sandbox.command("run --out out").arg(folder.join("case.ron"))).succeeds();
        let (expected, ours) = (sandbox.rows(folder.join("expected.csv")), sandbox.rows("out/members.csv"));
        let tolerance = if expected[0].contains_key("probe.uz") { 5e-3 } else { 5e-4 };
        for column in expected[0].keys() {
            let largest = expected.iter().map(|row| number(row, column).abs()).fold(0.0, f64::max);
            for (theirs, ours) in expected.iter().zip(&ours[ours.len() - expected.len()..]) {
                assert!(
                    (number(ours, column) - number(theirs, column)).abs() <= tolerance * largest,
                    "{folder:?}: {column}"
                );
            }
        }
    }
}

/// The energy is π²/4 · exp(−4νt), whose moments over ν are known.
#[test]
fn a_vortex_with_a_tenfold_range_of_viscosity_has_its_exact_statistics() {
    let sandbox = Sandbox::new(&[]);
    sandbox.write(
        "case.ron",
        format!(
            r#"Case(
                mesh: Box(min: [0, 0], max: [{PI}, {PI}], cells: [16, 16], shape: Quadrilateral),
                random: {{ "idle": Uniform(0, 1), "nu": Uniform(0.05, 0.5) }},
                sampling: SparseGrid(level: 3, anisotropy: {{ "idle": 3 }}),
                viscosity: "nu", initial: ["sin(x)*cos(y)", "-cos(x)*sin(y)"], boundaries: {{ "*": Slip }},
                time: (scheme: Bdf2, step: 0.01, end: 1), eddy_viscosity: (mu: 0),
            )"#
        ),
    );
    assert!(sandbox.eev("run case.ron --out out").succeeds().stderr.contains("`idle` is used by no formula"));
    let moment = |n: f64| (PI * PI / 4.0).powf(n) * ((-0.2 * n).exp() - (-2.0 * n).exp()) / (1.8 * n);
    let last = |name: &str| sandbox.rows(name).into_iter().rfind(|row| row["quantity"] == "energy").unwrap();
    let energy = last("out/statistics.csv");
    assert!((number(&energy, "mean") / moment(1.0) - 1.0).abs() < 2e-3);
    assert!((number(&energy, "std") / (moment(2.0) - moment(1.0).powi(2)).sqrt() - 1.0).abs() < 2e-3);
    assert!(
        last("out/sobol.csv")["variable"] == "nu" && number(&last("out/sobol.csv"), "first") > 1.0 - 1e-6
    );
    assert!(sandbox.summary("out")["groups"].as_u64() > Some(1));
}

#[test]
fn a_table_of_a_grids_points_and_weights_gives_the_same_statistics() {
    let sandbox = Sandbox::new(&[
        ("Uniform(0.02, 0.08), \"k\": Normal(0, 1)", "Uniform(-1, 1), \"k\": Uniform(-1, 1)"),
        ("level: 1", "level: 3"),
    ]);
    sandbox.change("case.ron", &[("\"nu * ", "\"(0.05 + 0.005*nu) * ")]);
    sandbox.eev("run case.ron --out grid").succeeds();
    assert_eq!(sandbox.eev("samples case.ron").succeeds().stdout, sandbox.read("grid/samples.csv"));

    let tasmanian =
        std::fs::read_to_string(repository("verification/clenshaw-curtis/d2-level3.csv")).unwrap();
    sandbox.write("points.csv", tasmanian.replace("y1,y2", "nu,k"));
    sandbox.change("case.ron", &[("SparseGrid(level: 3)", "Table(\"points.csv\")")]);
    sandbox.eev("run case.ron --out table").succeeds();
    sandbox.assert_close(["grid", "table"], 1e-11);

    sandbox.change("case.ron", &[("points.csv", "grid/samples.csv")]);
    sandbox.eev("run case.ron --out again").succeeds();
    assert_eq!(sandbox.read("again/statistics.csv"), sandbox.read("grid/statistics.csv"));
    sandbox.eev("run case.ron --out grid --overwrite").fails(2, &["is an input of this case"]);
}

#[test]
fn a_random_field_is_its_formula() {
    let field = "\"nu\": KarhunenLoeve(covariance: Trigonometric, length: 0.1, terms: 3, mean: -3, std: 0.2, log_normal: true)";
    let sandbox =
        Sandbox::new(&[("\"nu\": Uniform(0.02, 0.08)", field), ("level: 1", "level: 1, drawn: [\"k\"]")]);
    assert!(sandbox.eev("run case.ron --out field").succeeds().stderr.contains("`nu` capture"));
    assert!(sandbox.read("field/samples.csv").starts_with("member,weight,nu_1,nu_2,nu_3,k\n"));
    let series = "exp(-3 + 0.2*sqrt(sqrt(pi)*0.1) * (nu_1/sqrt(2) + exp(-(pi*0.1)^2/8) \
                  * (nu_2*sin(pi*x/2)*sin(pi*y/2) + nu_3*cos(pi*x/2)*cos(pi*y/2))))";
    sandbox.change("case.ron", &[("\"nu * ", &format!("\"{series} * "))]);
    sandbox.eev("run case.ron --out formula").succeeds();
    sandbox.assert_close(["field", "formula"], 1e-11);

    sandbox.change("case.ron", &[("Trigonometric, length: 0.1", "Matern(1.5), length: 1")]);
    sandbox.eev("run case.ron --out numerical").succeeds();
    assert!((0.8..1.0).contains(&sandbox.summary("numerical")["captured_variance"]["nu"].as_f64().unwrap()));
}

#[test]
fn a_negative_variance_is_reported_and_never_becomes_nan() {
    let sandbox = Sandbox::new(&[("SparseGrid(level: 1)", "Table(\"table.csv\")")]);
    sandbox.write("table.csv", "weight,nu,k\n-1,0.05,0\n2,0.05,1\n");
    let output = sandbox.eev("run case.ron --out out").succeeds();
    assert!(output.stderr.contains("negative variance") && output.stderr.contains("the velocity field"));
    let last = sandbox.rows("out/statistics.csv").pop().unwrap();
    assert!(
        number(&last, "variance") < 0.0
            && last["std"] == "0"
            && !sandbox.read("out/report.html").contains(">NaN")
    );
}

#[test]
fn one_matrix_runs_with_a_warning_and_its_system_can_be_dumped() {
    let sandbox =
        Sandbox::new(&[("SparseGrid(level: 1),", "Table(\"table.csv\"), matrices: One,"), ("Bdf3", "Bdf2")]);
    sandbox.write("table.csv", "nu,k\n0.05,0\n0.09,1\n0.05,-1\n");
    let output = sandbox.eev("run case.ron --out out --dump-system system").succeeds();
    assert!(output.stderr.contains("viscosity of member 1"));
    let unknowns = 2 * 17 * 9 + 9 * 5;
    assert!(
        sandbox
            .read("system/matrix.mtx")
            .lines()
            .nth(1)
            .unwrap()
            .starts_with(&format!("{unknowns} {unknowns} "))
    );
    assert_eq!(sandbox.read("system/rhs.mtx").lines().count(), 2 + 3 * unknowns);
    assert_eq!(
        (&sandbox.summary("out")["groups"], &sandbox.summary("out")["unknowns"]),
        (&1.into(), &unknowns.into())
    );
}

#[test]
fn random_samples_get_errors_and_quantiles_and_names_stay_text() {
    let sandbox = Sandbox::new(&[
        ("SparseGrid(level: 1)", "Sobol(members: 9, seed: 4)"),
        ("\"probe\"", r#""=<script>\u{1b}[1m\",/..""#),
    ]);
    let output = sandbox.eev("run case.ron --out out").succeeds();
    assert!(
        output.stdout.contains("out/report.html") && !(output.stdout + &output.stderr).contains('\u{1b}')
    );
    assert!(!sandbox.read("out/report.html").contains("<script"));
    let members = sandbox.rows("out/members.csv");
    assert!(
        members[0].contains_key("'=<script>\u{1b}[1m\",/...ux")
            && members.len() == 11 * 9
            && members[27]["time"] == "0.15"
    );

    let mut last: Vec<f64> = members[90..].iter().map(|row| number(row, "floor.fy")).collect();
    last.sort_by(f64::total_cmp);
    let (row, mean) = (sandbox.rows("out/statistics.csv").pop().unwrap(), last.iter().sum::<f64>() / 9.0);
    let error = (last.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (8.0 * 9.0)).sqrt();
    assert!(number(&row, "q50") == last[4] && (number(&row, "standard_error") / error - 1.0).abs() < 1e-12);
    assert_eq!(sandbox.eev("run case.ron --out quiet --quiet").succeeds().stdout, "");
}

/// The mesh holds Poiseuille's flow, whose velocity does not depend on the viscosity.
#[test]
fn a_spread_of_rounding_has_no_sobol_indices_and_no_warning() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [4, 1], cells: [16, 6], shape: Quadrilateral),
        random: { "nu": Uniform(0.09, 0.11), "U": Uniform(0.9, 1.1) },
        sampling: SparseGrid(level: 2),
        viscosity: "nu",
        initial: ["U*4*y*(1-y)", 0],
        eddy_viscosity: (mu: 0),
        boundaries: { "xmin": Velocity(["U*4*y*(1-y)", 0]), "xmax": Outflow, "*": NoSlip },
        time: (scheme: Bdf2, step: 0.05, end: 0.5),
        quantities: { "c": Probe([2, 0.5]) },
    )"#;
    for changes in [&[][..], &[crate::NAVIER_STOKES], &[("Bdf2", "Steady")]] {
        let sandbox = Sandbox::with_case(case, changes);
        assert_eq!(sandbox.eev("run case.ron --out out --quiet").succeeds().stderr, "");
        for row in sandbox.rows("out/sobol.csv").iter().filter(|row| row["quantity"] != "c.p") {
            let is_cause = row["variable"] == "U" && ["energy", "c.ux"].contains(&&*row["quantity"]);
            assert!((number(row, "total") - f64::from(is_cause)).abs() < 1e-6, "{changes:?}: {row:?}");
        }
    }
}

/// With four uniform variables, the centre of a grid of level 1 has the weight −1/3.
#[test]
fn a_negative_mean_of_positive_values_is_pointed_out() {
    let random = (r#""k": Normal(0, 1)"#, r#""k": Uniform(-1, 1), "a": Uniform(-1, 1), "b": Uniform(-1, 1)"#);
    let peak =
        (r#""probe":"#, r#""peak": Formula("exp(-9*(k^2 + a^2 + b^2) - 9e3*(nu - 0.05)^2)"), "probe":"#);
    let warnings = Sandbox::new(&[random, peak]).eev("run case.ron").succeeds().stderr;
    assert!(warnings.contains("negative mean for peak"), "{warnings}");
}

#[test]
fn a_sudden_start_of_the_papers_scheme_is_pointed_out() {
    let sudden = (" * sin(t)", "");
    let rings = |changes: &[_]| {
        Sandbox::new(changes).eev("check case.ron").succeeds().stderr.contains("ring for the first 3 steps")
    };
    assert!(rings(&[sudden]) && !rings(&[]) && !rings(&[sudden, crate::NAVIER_STOKES]));
}
