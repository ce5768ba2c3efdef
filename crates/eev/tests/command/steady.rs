//! `time: (scheme: Steady)`

use crate::{ITERATIVE, Sandbox, number};

/// Water in a slot 20 µm high, under gravity. The wall's drag is 6 ν U L / H.
const SLOT: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [2e-3, 2e-5], cells: [50, 4], shape: Triangle),
    random: { "nu": Uniform(0.8e-6, 1.2e-6), "speed": Uniform(1e-4, 2e-4) },
    sampling: SparseGrid(level: 2),
    viscosity: "nu",
    force: [0, -9.81],
    boundaries: { "ymin": NoSlip, "ymax": NoSlip, "*": Velocity(["6*speed * y/2e-5 * (1 - y/2e-5)", 0]) },
    time: (scheme: Steady),
    quantities: { "floor": Force("ymin") },
)"#;

#[test]
fn a_creeping_flow_in_si_units_has_its_one_result_at_time_zero() {
    for changes in [&[][..], &[ITERATIVE]] {
        let sandbox = Sandbox::with_case(SLOT, changes);
        assert_eq!(sandbox.eev("run case.ron --out out --quiet").succeeds().stderr, "");
        let (members, samples) = (sandbox.rows("out/members.csv"), sandbox.rows("out/samples.csv"));
        assert_eq!(members.len(), samples.len());
        for (row, inputs) in members.iter().zip(&samples) {
            let drag = 600.0 * number(inputs, "nu") * number(inputs, "speed");
            assert!(
                number(row, "time") == 0.0 && (number(row, "floor.fx") / drag - 1.0).abs() < 1e-5,
                "{row:?}"
            );
        }
        assert!(sandbox.read("out/fields.pvd").contains("timestep=\"0\""));
        let (report, rows) = (sandbox.read("out/report.html"), sandbox.read("out/members.csv"));
        assert!(report.contains("in the steady state") && report.contains("0.728"));
        sandbox.eev("run case.ron --out out --resume").succeeds();
        assert_eq!(sandbox.read("out/members.csv"), rows);
    }
}

/// No boundary tells its speed, f H² / 8ν.
#[test]
fn a_force_drives_a_channel_to_its_steady_speed() {
    let walls = r#""*": Velocity(["6*speed * y/2e-5 * (1 - y/2e-5)", 0])"#;
    let changes = [
        (walls, r#""xmin": Periodic("xmax")"#),
        ("[0, -9.81]", r#"["1e10 * speed", 0]"#),
        (r#""floor": Force("ymin")"#, r#""middle": Probe([1e-3, 1e-5])"#),
    ];
    let sandbox = Sandbox::with_case(SLOT, &changes);
    sandbox.eev("run case.ron --out out").succeeds();
    for (row, inputs) in sandbox.rows("out/members.csv").iter().zip(&sandbox.rows("out/samples.csv")) {
        let speed = 0.5 * number(inputs, "speed") / number(inputs, "nu");
        assert!((number(row, "middle.ux") / speed - 1.0).abs() < 1e-4, "{speed}: {row:?}");
    }
}

/// Nothing holds back a force along slip walls.
#[test]
fn members_without_a_steady_flow_are_named() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [1, 1], cells: [4, 4], shape: Quadrilateral),
        sampling: Table("table.csv"),
        viscosity: 0.1,
        force: ["push", 0],
        boundaries: { "xmin": Periodic("xmax"), "*": Slip },
        time: (scheme: Steady),
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    sandbox.write("table.csv", "push\n0\n1\n0\n2\n");
    sandbox
        .eev("run case.ron")
        .fails(1, &["no steady flow was found for members 1, 3;", "in time", "push = 1"]);
}

#[test]
fn what_a_steady_flow_cannot_have_is_refused() {
    let refusals = [
        (("Case(", "Case(model: EnsembleEddyViscosity,"), "needs `model: NavierStokes`"),
        (("6*speed", "min(t, 1) * 6*speed"), "must not depend on `t`"),
        (("Steady", "Bdf2, end: 1"), "the field `step` or `tolerance` is missing"),
    ];
    for (change, cause) in refusals {
        Sandbox::with_case(SLOT, &[change]).eev("check case.ron").fails(2, &[cause]);
    }
}
