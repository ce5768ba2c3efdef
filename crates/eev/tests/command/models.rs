//! Choosing a model, and numbers that do not depend on the units.

use crate::{NAVIER_STOKES, Sandbox, number, repository};

const LID: &str = r#"Case(
    mesh: Box(min: [-1, -1], max: [1, 1], cells: [12, 12], shape: Quadrilateral),
    random: { "speed": Uniform(0.8, 1.2) },
    sampling: LatinHypercube(members: 20, seed: 1),
    viscosity: 0.01,
    boundaries: { "ymax": Velocity(["speed * (1 - x^2)^2", 0]), "*": NoSlip },
    time: (scheme: Bdf2, step: 0.1, end: 5),
)"#;

#[test]
fn a_case_without_a_model_is_the_papers_scheme_and_warns_where_that_moves_the_answer() {
    let sandbox =
        Sandbox::with_case(LID, &[("viscosity:", "eddy_viscosity: (mixing_length: Max), viscosity:")]);
    sandbox
        .eev("run case.ron --out unnamed")
        .fails(0, &["eddy viscosity reached 0.9", "`model: NavierStokes`"]);
    sandbox.change("case.ron", &[("Case(", "Case(model: EnsembleEddyViscosity, grad_div: 1,")]);
    assert_eq!(sandbox.eev("run case.ron --out named --quiet").succeeds().stderr, "");
    assert_eq!(sandbox.read("named/members.csv"), sandbox.read("unnamed/members.csv"));
    assert_eq!(sandbox.summary("unnamed")["model"], "EnsembleEddyViscosity");

    sandbox.change("case.ron", &[("EnsembleEddyViscosity", "NavierStokes")]);
    sandbox.eev("run case.ron --out named --resume").fails(2, &["does not match", "`model`"]);
    sandbox.eev("run case.ron --out own").fails(0, &["`eddy_viscosity` has no effect"]);
    let summary = sandbox.summary("own");
    assert!(
        summary["model"] == "NavierStokes"
            && (2.0..3.0).contains(&summary["solves_per_step"].as_f64().unwrap())
    );
    assert!(sandbox.read("own/report.html").contains("The model is NavierStokes"));
}

#[test]
fn the_warning_about_grad_div_gives_its_true_effect() {
    let changes = [
        ("0.8, 1.2", "1, 1.0001"),
        ("members: 20", "members: 1"),
        ("[12, 12]", "[6, 6]"),
        ("0.01", "0.01, grad_div: 10"),
    ];
    let sandbox = Sandbox::with_case(LID, &changes);
    let warning = sandbox.eev("run case.ron --out fixed --quiet").succeeds().stderr;
    let percent: f64 = warning.split("by about ").nth(1).unwrap().split('%').next().unwrap().parse().unwrap();
    sandbox.change("case.ron", &[("grad_div: 10", "grad_div: Auto")]);
    assert_eq!(sandbox.eev("run case.ron --out auto --quiet").succeeds().stderr, "");
    let energy =
        |folder: &str| number(&sandbox.rows(format!("{folder}/members.csv")).pop().unwrap(), "energy");
    // The norms of two velocities differ by no more than the velocities do.
    let least = 100.0 * ((energy("auto") / energy("fixed")).sqrt() - 1.0).abs();
    assert!(
        warning.contains("`grad_div: Auto`") && (least..10.0 * least).contains(&percent),
        "{least}: {warning}"
    );

    // The mesh holds this flow exactly, so γ does not matter.
    let channel =
        r#""ymin": NoSlip, "ymax": NoSlip, "*": Velocity(["1 - y^2", 0]) }, initial: ["1 - y^2", 0],"#;
    sandbox
        .change("case.ron", &[(r#""ymax": Velocity(["speed * (1 - x^2)^2", 0]), "*": NoSlip },"#, channel)]);
    sandbox.change("case.ron", &[("0.01, grad_div: Auto", "\"0.01 * speed\"")]);
    assert_eq!(sandbox.eev("run case.ron --out exact --quiet").succeeds().stderr, "");
}

/// Schäfer and Turek's case 2D-1 for a cylinder of 10 µm in water.
#[test]
fn a_small_cylinder_in_si_units_has_its_drag_or_a_warning() {
    let case = r#"Case(
        mesh: Gmsh("small.msh"),
        viscosity: 1e-6,
        boundaries: { "in": Velocity(["12*y*(4.1e-5 - y)/4.1e-5^2", 0]), "out": Outflow, "*": NoSlip },
        time: (scheme: Bdf1, step: 5e-5, end: 1e-3),
        quantities: { "cyl": Force("cyl") },
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    std::fs::copy(repository("crates/eev/tests/fixtures/small-cylinder.msh"), sandbox.path("small.msh"))
        .unwrap();
    sandbox.eev("check case.ron").fails(0, &["80000 times", "`grad_div: Auto`"]);
    sandbox.change("case.ron", &[("Case(", "Case(model: NavierStokes, grad_div: 1, force: [0, -9.81],")]);
    sandbox.eev("check case.ron").fails(0, &["80000 times"]);
    for setting in ["model: NavierStokes", "model: EnsembleEddyViscosity", "grad_div: Auto"] {
        sandbox.write("case.ron", case.replace("Case(", &format!("Case({setting},")));
        assert_eq!(sandbox.eev("run case.ron --out out --overwrite --quiet").succeeds().stderr, "");
        let drag = number(&sandbox.rows("out/members.csv").pop().unwrap(), "cyl.fx") / 2e-5;
        assert!((drag / 5.57953523 - 1.0).abs() < 0.002, "{setting}: {drag}");
    }
}

/// A channel with these units of length and time, whose corner lies `offset` lengths from the origin.
fn channel(model: &str, [length, time, offset]: [f64; 3], outlet: &str) -> Sandbox {
    let low = offset * length;
    let case = format!(
        r#"Case(
            model: {model},
            mesh: Box(min: [{low:e}, {low:e}], max: [{:e}, {high:e}], cells: [14, 7], shape: Triangle),
            random: {{ "a": Uniform(0.7, 1.3) }},
            sampling: SparseGrid(level: 2),
            define: {{ "L": {length:e}, "T": {time:e}, "s": "(y - {low:e})/L", "inflow": "L/T * a * 4*s*(1 - s) * (1 + sin(6*s + t/T))" }},
            viscosity: "0.01 * L^2/T * (2 - a)",
            force: [0, "-L/T^2"],
            boundaries: {{ "xmin": Velocity(["inflow", 0]), "xmax": {outlet}, "ymax": Slip, "*": NoSlip }},
            time: (scheme: Bdf2, step: {:e}, end: {time:e}),
            quantities: {{ "top": Probe([{:e}, {high:e}]), "bed": Force("ymin") }},
        )"#,
        low + 2.0 * length,
        0.05 * time,
        low + length,
        high = low + length,
    );
    Sandbox::with_case(&case, &[])
}

const UNITS: [[f64; 3]; 5] =
    [[1e-6, 1.0, 0.0], [1e-9, 1e-24, 0.0], [1e3, 1.0, 0.0], [1e6, 1e21, 0.0], [0.1, 1.0, 5.6e7]];

#[test]
fn a_flow_is_the_same_in_any_units_and_far_from_the_origin() {
    for model in ["NavierStokes", "EnsembleEddyViscosity"] {
        let dimensionless = |units: [f64; 3]| {
            let (sandbox, length, speed) = (channel(model, units, "Outflow"), units[0], units[0] / units[1]);
            sandbox.eev("run case.ron --out out").succeeds();
            let scales = [
                ("energy", (speed * length).powi(2)),
                ("top.ux", speed),
                ("top.p", speed * speed),
                ("bed.fx", speed * speed * length),
            ];
            let rows = sandbox.rows("out/members.csv");
            rows[rows.len() - 5..]
                .iter()
                .flat_map(|row| scales.map(|(name, scale)| number(row, name) / scale))
                .collect::<Vec<_>>()
        };
        let plain = dimensionless([1.0, 1.0, 0.0]);
        for units in UNITS {
            let pairs = dimensionless(units).into_iter().zip(&plain);
            let difference = pairs.map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max);
            assert!(difference < 1e-6, "{model}, {units:?}: {difference}");
        }
    }
}

#[test]
fn a_net_flux_is_refused_and_a_blow_up_found_in_any_units() {
    for units in UNITS {
        channel("NavierStokes", units, "NoSlip").eev("check case.ron").fails(2, &["net outward flux"]);
        let sandbox =
            channel("EnsembleEddyViscosity, matrices: One, eddy_viscosity: (mu: 0)", units, "Outflow");
        sandbox.change("case.ron", &[("0.01 * L^2/T * (2 - a)", "L^2/T * a^8")]);
        sandbox
            .eev("run case.ron --out out")
            .fails(1, &["member 4 diverged", "far more than its data", "a = 1.3"]);
    }
}

#[test]
fn data_may_pass_through_zero_with_an_error_of_rounding() {
    let walls = r#""xmin": Velocity(["sin(pi*t) * (1 - y^2)", 0]), "xmax": Velocity(["cos(pi*(t - 0.5)) * (1 - y^2)", 0])"#;
    let changes = [
        (r#""ymax": Velocity(["speed * (1 - x^2)^2", 0])"#, walls),
        ("end: 5", "end: 2"),
        ("[12, 12]", "[3, 3]"),
    ];
    Sandbox::with_case(LID, &changes).eev("run case.ron").succeeds();
}

#[test]
fn a_member_that_cannot_converge_ends_the_run_with_all_else_kept() {
    let burst = ("k*x", "if(t > 0.3 && k > 1.4, 1e30 * x, 0)");
    let sandbox = Sandbox::new(&[NAVIER_STOKES, burst, ("SparseGrid(level: 1)", "Table(\"table.csv\")")]);
    // The last member is in a second panel, after one that has finished the step.
    sandbox.write(
        "table.csv",
        (0..30).fold("nu,k\n".to_string(), |text, k| text + &format!("0.05,{}\n", f64::from(k) / 20.0)),
    );
    sandbox.change("case.ron", &[("fields_every: 0.25, checkpoint_every: 0.1", "")]);
    let causes =
        ["member 29 did not converge at t = 0.3", "nu = 0.05, k = 1.45", "smaller time step", "`end: 0.3`"];
    sandbox.eev("run case.ron --out out").fails(1, &causes);
    assert_eq!(sandbox.summary("out")["status"], "unfinished");
    sandbox.change("case.ron", &[("end: 0.5", "end: 0.3")]);
    sandbox.eev("run case.ron --out out --resume").succeeds();
    sandbox.eev("run case.ron --out whole").succeeds();
    for name in ["members.csv", "fields_000006.vtu", "eev-figure-05-velocity-std.svg"] {
        assert!(sandbox.read(&format!("out/{name}")) == sandbox.read(&format!("whole/{name}")), "{name}");
    }
}

#[test]
fn one_member_among_many_gets_the_warnings_that_it_has_alone() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [1, 1], cells: [3, 3], shape: Quadrilateral),
        sampling: Table("members.csv"),
        viscosity: 1e-6,
        grad_div: 1,
        force: [0, "-g"],
        boundaries: { "xmin": Velocity(["speed * (4*y*(1 - y) + plug)", 0]), "xmax": Outflow, "*": NoSlip },
        time: (scheme: Steady),
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    let warnings = |rows: &[&str]| {
        sandbox.write("members.csv", format!("speed,plug,g\n{}", rows.concat()));
        sandbox.eev("check case.ron").succeeds().stderr
    };
    let mut rows = ["1,0,0\n"; 400];
    assert_eq!(warnings(&rows), "");
    for (odd, cause) in
        [("1e-4,0,0\n", "grad-div"), ("1,1,0\n", "than its formula"), ("1,0,1\n", "pulls along")]
    {
        let alone = warnings(&[odd]);
        assert!(alone.contains(cause), "{alone}");
        for member in [1, 397] {
            rows[member] = odd;
        }
        assert_eq!(warnings(&rows), alone);
        rows[1] = rows[0];
        assert_eq!(warnings(&rows), alone);
    }
}
