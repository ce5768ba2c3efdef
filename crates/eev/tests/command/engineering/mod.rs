//! Pressures, flow rates, circuits and fluids in SI units, against exact answers.

mod case_fields;
pub mod inlets;

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex;

use crate::{ITERATIVE, Row, Sandbox, number};

/// Blood between plates 4 mm apart, with 10 Pa on top of 13 kPa.
pub const CHANNEL: &str = r#"Case(
    model: NavierStokes,
    units: Si,
    mesh: Box(min: [0, 0], max: [0.04, 0.004], cells: [10, 4], shape: Triangle),
    random: { "rho": Uniform(950, 1150), "mu": Uniform(3e-3, 4e-3), "k": Uniform(0.8, 1.2) },
    sampling: SparseGrid(level: 1),
    density: "rho",
    dynamic_viscosity: "mu",
    boundaries: { "xmin": Pressure("13000 + 10*k"), "xmax": Pressure(13000), "*": NoSlip },
    time: (scheme: Steady),
    quantities: {
        "in": MeanPressure("xmin"), "out": MeanPressure("xmax"), "flow": Flux("xmax"), "drop": Formula("in - out"),
        "shear": WallShear("*"), "walls": Force("*"), "middle": Probe([0.02, 0.002]),
    },
)"#;
const BOX: &str = "Box(min: [0, 0], max: [0.04, 0.004], cells: [10, 4], shape: Triangle)";
const INLET: &str = r#"Pressure("13000 + 10*k")"#;
const OUTLET: &str = "Pressure(13000)";
const STEADY: &str = "(scheme: Steady)";
const PROBE: &str = "[0.02, 0.002]";
const PIPE: [(&str, &str); 2] = [(BOX, r#"Gmsh("pipe.msh")"#), (PROBE, "[0.003, 0, 0]")];
const SOLVERS: [&[(&str, &str)]; 2] = [&[], &[ITERATIVE]];

fn sandbox(changes: &[&[(&str, &str)]]) -> Sandbox {
    let sandbox = Sandbox::with_case(CHANNEL, &changes.concat());
    sandbox.write("pipe.msh", include_str!("../../fixtures/pipe.msh"));
    sandbox
}

/// `final.csv` of a run with no warning.
#[track_caller]
fn finals(changes: &[&[(&str, &str)]]) -> Vec<Row> {
    sandbox(changes).finals()
}

impl Sandbox {
    #[track_caller]
    pub fn finals(&self) -> Vec<Row> {
        assert_eq!(self.eev("run case.ron --out out --quiet").succeeds().stderr, "");
        self.rows("out/final.csv")
    }
}

#[track_caller]
pub fn assert_near(row: &Row, column: &str, exact: f64, tolerance: f64) {
    assert!((number(row, column) / exact - 1.0).abs() < tolerance, "{column} should be {exact}: {row:?}");
}

#[test]
fn poiseuille_flow_in_a_channel_by_pressure_and_by_flow_rate() {
    let drives: [&[(&str, &str)]; 2] = [&[], &[(INLET, r#"FlowRate("k * 0.004^3 * 250 / (12*mu)")"#)]];
    for (solver, drive) in SOLVERS.into_iter().flat_map(|solver| drives.map(|drive| (solver, drive))) {
        for row in finals(&[solver, drive]) {
            let (drop, mu) = (10.0 * number(&row, "k"), number(&row, "mu"));
            assert_near(&row, "flow", 0.004f64.powi(3) * drop / (12.0 * mu * 0.04), 1e-4);
            assert_near(&row, "drop", drop, 1e-4);
            assert_near(&row, "middle.p", 13000.0 + drop / 2.0, 1e-7);
            assert_near(&row, "walls.fx", drop * 0.004, 1e-4);
            ["shear.mean", "shear.max"]
                .into_iter()
                .for_each(|column| assert_near(&row, column, drop * 0.002 / 0.04, 2e-4));
        }
    }
}

#[test]
fn the_papers_scheme_has_pressures_and_flow_rates_too() {
    let paper = [
        ("NavierStokes", "EnsembleEddyViscosity, eddy_viscosity: (mu: 0)"),
        (STEADY, "(scheme: Bdf1, step: 0.02, end: 8)"),
        ("10*k", "k"),
    ];
    for row in finals(&[&paper]) {
        assert_near(
            &row,
            "flow",
            0.004f64.powi(3) * number(&row, "k") / (12.0 * number(&row, "mu") * 0.04),
            1e-4,
        );
    }
    for row in finals(&[&[(INLET, r#"FlowRate("4e-5 * k * min(t, 1)")"#)], &paper[..2]]) {
        assert_near(
            &row,
            "drop",
            12.0 * number(&row, "mu") * 0.04 * 4e-5 * number(&row, "k") / 0.004f64.powi(3),
            1e-4,
        );
    }
}

#[test]
fn poiseuille_flow_in_a_pipe_and_in_a_square_duct() {
    let duct = [
        (BOX, "Box(min: [0, 0, 0], max: [0.006, 0.004, 0.004], cells: [2, 6, 6], shape: Hexahedron)"),
        (PROBE, "[0.003, 0.002, 0.002]"),
    ];
    // The flow for a unit gradient and viscosity, and the speed on the axis for a unit flow.
    let sections = [
        (PIPE, PI * 0.002f64.powi(4) / 8.0, 2.0 / (PI * 4e-6)),
        (duct, 0.035_144_25 * 0.004f64.powi(4), 2.096_256 / 16e-6),
    ];
    for ((mesh, conductance, axis), solver) in sections.into_iter().zip(SOLVERS) {
        for row in finals(&[&mesh, solver, &[("10*k", "0.1*k")]]) {
            assert_near(
                &row,
                "flow",
                conductance * 0.1 * number(&row, "k") / (0.006 * number(&row, "mu")),
                3e-3,
            );
        }
        for row in finals(&[&mesh, solver, &[(INLET, r#"FlowRate("3e-8 * k")"#)]]) {
            let flow = 3e-8 * number(&row, "k");
            assert_near(&row, "flow", flow, 1e-6);
            assert_near(&row, "middle.ux", axis * flow, 5e-3);
            assert_near(&row, "drop", flow * 0.006 * number(&row, "mu") / conductance, 1e-2);
            assert_near(&row, "shear.mean", number(&row, "drop") * 0.001 / 0.006, 3e-2);
        }
    }
}

/// Half of the time the fluid enters through the outlet.
#[test]
fn womersley_flow_in_a_pipe() {
    let time = [
        (STEADY, "(scheme: Bdf3, step: 0.0125, end: 2.5), averages: (from: 1.5)"),
        ("10*k", "k * sin(4*pi*t)"),
    ];
    let sandbox = sandbox(&[&PIPE, &time]);
    sandbox.eev("run case.ron --out out").succeeds();
    for row in sandbox.rows("out/final.csv") {
        let (inertia, i) = (2.0 * TAU * number(&row, "rho"), Complex::<f64>::I);
        let z = i.powf(1.5) * 0.002 * (inertia / number(&row, "mu")).sqrt();
        let bessel = |order: f64| -> Complex<f64> {
            let next = |term: &mut Complex<f64>, m: i32| {
                Some(std::mem::replace(term, *term * -z * z / (4.0 * f64::from(m) * (f64::from(m) + order))))
            };
            (1..40).scan((z / 2.0).powf(order), next).sum()
        };
        let flow = PI * 4e-6 * number(&row, "k") / 0.006 / (i * inertia)
            * (1.0 - 2.0 * bessel(1.0) / (z * bessel(0.0)));
        assert_near(&row, "flow.amplitude", flow.norm(), 5e-3);
        assert!((number(&row, "flow") - flow.im).abs() < 5e-3 * flow.norm(), "{flow}: {row:?}");
    }
}

#[test]
fn a_power_law_fluid_in_a_channel() {
    for (solver, index) in [(SOLVERS[0], 0.5), (SOLVERS[1], 0.7), (SOLVERS[0], 1.4)] {
        let law = format!(r#"viscosity: "10 * mu * shear_rate^({index} - 1)""#);
        for row in finals(&[
            solver,
            &[(r#"viscosity: "mu""#, &law), ("[10, 4], shape: Triangle", "[3, 16], shape: Quadrilateral")],
        ]) {
            let stress = 10.0 * number(&row, "k") * 0.002 / 0.04;
            let rate = (stress / (10.0 * number(&row, "mu"))).powf(1.0 / index);
            assert_near(&row, "flow", 2.0 * index / (2.0 * index + 1.0) * rate * 4e-6, 1e-3);
            assert_near(&row, "shear.mean", stress, 5e-3);
            assert_near(&row, "walls.fx", stress * 0.08, 1e-3);
        }
    }
}

/// The slowest mode of a channel decays as exp(−π² ∫ν dt / H²).
#[test]
fn a_viscosity_may_change_in_time() {
    let changes = [
        (r#"viscosity: "mu""#, r#"viscosity: "mu * (1 + 4*t)", initial: ["0.01 * sin(pi*y/0.004)", 0]"#),
        ("10*k", "0*k"),
        ("[10, 4], shape: Triangle", "[3, 8], shape: Quadrilateral"),
        (STEADY, "(end: 0.5, tolerance: 1e-4)"),
    ];
    for row in finals(&[&changes]) {
        assert_near(
            &row,
            "middle.ux",
            0.01 * (-PI * PI * number(&row, "mu") / number(&row, "rho") / 16e-6).exp(),
            1e-3,
        );
    }
    let thinning = sandbox(&[&changes, &[("1 + 4*t", "1 - 4*t")]]);
    thinning.eev("run case.ron").fails(2, &["viscosity must be positive", "after t = 0.2"]);
}

#[test]
fn a_windkessel_fills_and_decays() {
    let outlet =
        (OUTLET, r#"Windkessel(proximal: 1e6, capacitance: 2e-8, distal: "2e7 * k", initial: 1.3e4)"#);
    let times = ["(scheme: Bdf3, step: 0.01, end: 1)", "(end: 1, tolerance: 1e-4)"];
    for (flow, (solver, time)) in [0.0, 1e-4]
        .into_iter()
        .flat_map(|flow| [[0, 0], [0, 1], [1, 0]].map(|[a, b]| (flow, (SOLVERS[a], times[b]))))
    {
        let sandbox = sandbox(&[solver, &[outlet, (INLET, &format!("FlowRate({flow})")), (STEADY, time)]]);
        for row in sandbox.finals() {
            let distal = 2e7 * number(&row, "k");
            let stored = distal * flow + (1.3e4 - distal * flow) * (-1.0 / (distal * 2e-8)).exp();
            assert_near(&row, "out", 1e6 * flow + stored, 3e-4);
        }
        assert_near(&sandbox.rows("out/members.csv")[0], "out", 1e6 * flow + 1.3e4, 1e-3);
    }
}

/// Fluid enters through the top, and the resistances are so stiff that the channel's own do not count.
#[test]
fn two_resistances_split_a_flow() {
    let ends = [
        (INLET, r#"Resistance("1e12 * k"), "ymax": FlowRate(1e-5)"#),
        (OUTLET, "Windkessel(proximal: 1e12, capacitance: 1e-20, distal: 2e12)"),
    ];
    let times: [&[(&str, &str)]; 2] = [&[], &[(STEADY, "(scheme: Bdf2, step: 0.5, end: 3)")]];
    for (solver, time) in SOLVERS.into_iter().flat_map(|solver| times.map(|time| (solver, time))) {
        for row in finals(&[&ends, solver, time]) {
            let flow = 1e-5 * number(&row, "k") / (number(&row, "k") + 3.0);
            assert_near(&row, "flow", flow, 1e-4);
            assert_near(&row, "out", 3e12 * flow, 1e-4);
        }
    }
}

#[test]
fn the_torque_in_taylor_couette_flow() {
    let case = r#"Case(
        model: NavierStokes,
        mesh: Gmsh("annulus.msh"),
        random: { "mu": Uniform(0.08, 0.12), "spin": Uniform(1.5, 2.5) },
        sampling: SparseGrid(level: 1),
        density: 900,
        dynamic_viscosity: "mu",
        boundaries: { "inner": Velocity(["-spin * (y - 0.01)", "spin * (x - 0.03)"]), "outer": NoSlip },
        time: (scheme: Steady),
        quantities: {
            "rotor": Torque(boundary: "inner", centre: [0.03, 0.01]),
            "stator": Torque(boundary: "outer", centre: [0.03, 0.01]),
            "shear": WallShear("inner"),
        },
    )"#;
    let paper = [
        ("NavierStokes", "EnsembleEddyViscosity, eddy_viscosity: (mu: 0)"),
        ("scheme: Steady", "scheme: Bdf1, step: 0.1, end: 4"),
    ];
    for changes in [&[][..], &[(r#"viscosity: "mu""#, r#"viscosity: "mu + 0*x""#)], &paper] {
        let sandbox = Sandbox::with_case(case, changes);
        sandbox.write("annulus.msh", include_str!("../../fixtures/annulus.msh"));
        for row in sandbox.finals() {
            let torque = 4.0 * PI * number(&row, "mu") * number(&row, "spin") * 4e-8 / 3e-4;
            assert_near(&row, "rotor.mz", -torque, 5e-4);
            assert_near(&row, "stator.mz", torque, 5e-4);
            assert_near(&row, "shear.mean", torque / (TAU * 1e-4), 4e-2);
        }
    }
}

/// A floor under 13 kPa, seen from one of its corners.
#[test]
fn a_torque_in_three_dimensions() {
    let changes = [
        (BOX, "Box(min: [0, 0, 0], max: [0.04, 0.02, 0.01], cells: [2, 2, 2], shape: Tetrahedron)"),
        (r#""middle": Probe([0.02, 0.002])"#, r#""floor": Torque(boundary: "zmin", centre: [0, 0, 0])"#),
        ("10*k", "0*k"),
    ];
    for row in finals(&[&changes]) {
        assert_near(&row, "floor.mx", -13000.0 * 8e-4 * 0.01, 1e-9);
        assert_near(&row, "floor.my", 13000.0 * 8e-4 * 0.02, 1e-9);
    }
}

#[test]
fn gravity_needs_a_hydrostatic_outlet() {
    let gravity = [(INLET, r#"FlowRate("1e-5 * k")"#), ("time:", "force: [0, -9.81], time:")];
    for row in finals(&[&gravity, &[(OUTLET, r#"Pressure("density * 9.81 * (0.004 - y)")"#)]]) {
        assert_near(&row, "middle.ux", 1.5e-5 * number(&row, "k") / 0.004, 1e-5);
        assert_near(&row, "out", number(&row, "rho") * 9.81 * 0.002, 1e-6);
    }
    let warned = sandbox(&[&gravity, &[(OUTLET, "Outflow")]]).eev("check case.ron").succeeds().stderr;
    assert!(warned.contains("pulls along `xmax`") && warned.contains("hydrostatic"), "{warned}");
}

/// A vortex of Reynolds number 5000 leaves through a pressure outlet, and draws fluid in behind it.
#[test]
fn backflow_feeds_no_energy_in() {
    let case = r#"Case(
        model: NavierStokes,
        mesh: Box(min: [0, 0], max: [1, 1], cells: [14, 14], shape: Triangle),
        define: { "swirl": "12 * exp(-25 * ((x - 0.85)^2 + (y - 0.5)^2))" },
        viscosity: 2e-4,
        initial: ["-swirl * (y - 0.5)", "swirl * (x - 0.85)"],
        boundaries: { "xmin": FlowRate(0.1), "xmax": Pressure(0), "*": Slip },
        time: (scheme: Bdf2, step: 0.02, end: 8),
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    sandbox.finals();
    let energies = Vec::from_iter(sandbox.rows("out/members.csv").iter().map(|row| number(row, "energy")));
    assert!(
        energies.iter().all(|&energy| energy < 2.0 * energies[1]) && energies[400] < energies[1],
        "{energies:?}"
    );
}

/// A uniform flow that accelerates has the pressure ρ U′ (L − x).
#[test]
fn the_starting_levels_have_their_pressures() {
    let changes = [
        (INLET, r#"FlowRate("4e-4 * k * (1 + 3*t)")"#),
        ("NoSlip", "Slip"),
        ("time:", r#"initial: ["0.1 * k * (1 + 3*t)", 0], time:"#),
    ];
    let paper = [("NavierStokes", "EnsembleEddyViscosity, eddy_viscosity: (mu: 0)")];
    for (model, start) in
        [(&[][..], "Computed"), (&[ITERATIVE], "Computed"), (&[], "Exact"), (&paper, "Exact")]
    {
        let sandbox = sandbox(&[
            model,
            &changes,
            &[(STEADY, &format!("(scheme: Bdf3, step: 0.01, end: 0.04, start: {start})"))],
        ]);
        let inputs = sandbox.finals();
        for (row, inputs) in sandbox.rows("out/members.csv").iter().zip(inputs.iter().cycle()) {
            assert_near(row, "drop", number(inputs, "rho") * 0.3 * number(inputs, "k") * 0.04, 2e-3);
        }
    }
}
