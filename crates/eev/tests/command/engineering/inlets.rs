//! What enters at a given pressure, where the dynamic pressure is as large as the drop.

use std::f64::consts::PI;

use rustfft::num_complex::Complex;

use super::{BOX, OUTLET, PIPE, PROBE, SOLVERS, STEADY, assert_near, finals, sandbox};
use crate::{Row, Sandbox, number};

const SETTLED: (&str, &str) = (STEADY, "(scheme: Bdf2, step: 0.025, end: 5)");
/// With no eddy viscosity, members this far apart cannot share a matrix.
const PAPER: (&str, &str) =
    ("NavierStokes", "EnsembleEddyViscosity, eddy_viscosity: (mu: 0), matrices: PerMember");
/// Nor is its extrapolated convection stable in long steps.
const SHORT: (&str, &str) = ("step: 0.025", "step: 0.005");
const WALLS: &str = r#""*": NoSlip"#;

/// The channel's flow for a drop of k times so many pascals.
fn poiseuille(row: &Row, drop: f64) -> f64 {
    0.004f64.powi(3) * drop * number(row, "k") / (12.0 * number(row, "mu") * 0.04)
}

/// The cells are far too coarse for the viscosity to hold an inlet's wiggles down.
#[test]
fn a_pipe_at_a_reynolds_number_of_1000_has_the_same_flow_steady_and_in_time() {
    let [steady, settled] = [STEADY, "(scheme: Bdf2, step: 0.04, end: 4)"]
        .map(|time| finals(&[&PIPE, &[("10*k", "36*k"), (STEADY, time)]]));
    for (steady, settled) in steady.iter().zip(&settled) {
        let flow = PI * 0.002f64.powi(4) / 8.0 * 36.0 * number(steady, "k") / (0.006 * number(steady, "mu"));
        assert_near(steady, "flow", flow, 1.5e-2);
        assert_near(settled, "flow", number(steady, "flow"), 1e-3);
    }
}

/// As one boundary, the two ends are two pipes.
#[test]
fn a_strong_pulse_in_a_short_channel_is_womersleys() {
    let pulse = [
        ("10*k", "100*k * cos(2.5*pi*t)"),
        ("[10, 4]", "[20, 12]"),
        (STEADY, "(scheme: Bdf3, step: 0.016, end: 4), averages: (from: 3.2)"),
    ];
    let as_one = [
        (r#""xmin": Pressure("13000 + "#, r#""*": Pressure("13000 + (1 - x/0.04) * "#),
        (r#""xmax": Pressure(13000), "*": NoSlip"#, r#""ymin": NoSlip, "ymax": NoSlip"#),
        (r#"WallShear("*"), "walls": Force("*")"#, r#"WallShear("ymin")"#),
    ];
    let paper = [PAPER, ("Bdf3, step: 0.016", "Bdf2, step: 0.004")];
    for row in [&[][..], &as_one, &paper].into_iter().flat_map(|variant| finals(&[&pulse, variant])) {
        let inertia = Complex::I * 2.5 * PI * number(&row, "rho");
        let (z, speed) =
            (0.002 * (inertia / number(&row, "mu")).sqrt(), 2500.0 * number(&row, "k") / inertia);
        assert_near(&row, "flow.amplitude", (speed * 0.004 * (1.0 - z.tanh() / z)).norm(), 1e-3);
        assert_near(&row, "middle.ux.amplitude", (speed * (1.0 - z.cosh().inv())).norm(), 1e-3);
    }
}

#[test]
fn a_sliding_wall_adds_couettes_flow() {
    let sliding = [(WALLS, r#""ymax": Velocity([0.2, 0]), "*": NoSlip"#)];
    for variant in
        [SOLVERS[0], SOLVERS[1], &[SETTLED], &[SETTLED, PAPER, SHORT, ("[0.2, 0]", r#"["min(t, 0.2)", 0]"#)]]
    {
        for row in finals(&[&sliding, variant]) {
            assert_near(&row, "flow", poiseuille(&row, 10.0) + 0.1 * 0.004, 3e-4);
        }
    }
}

#[test]
fn a_force_shapes_the_profile() {
    let pulled =
        [("[10, 4]", "[10, 12]"), ("boundaries", r#"force: ["0.3 * sin(pi*y/0.004)", 0], boundaries"#)];
    for row in [&[][..], &[SETTLED, PAPER, SHORT]].into_iter().flat_map(|variant| finals(&[&pulled, variant]))
    {
        let own = 0.6 * number(&row, "rho") / number(&row, "mu") * (0.004 / PI).powi(3);
        assert_near(&row, "flow", poiseuille(&row, 10.0) + own, 3e-4);
    }
}

/// Fluid that crosses a channel bends its profile to an exponential, which no pipe with walls has.
#[test]
fn a_slow_inflow_meets_its_condition_and_a_fast_one_that_does_not_says_so() {
    let porous = [("[10, 4]", "[10, 12]"), (WALLS, r#""*": Velocity([0, 0.004])"#)];
    for row in finals(&[&porous, &[("10*k", "0.4*k")]]) {
        let peclet = 0.004 * 0.004 * number(&row, "rho") / number(&row, "mu");
        let share = 12.0 / peclet * (0.5 - 1.0 / peclet + 1.0 / peclet.exp_m1());
        assert_near(&row, "flow", share * poiseuille(&row, 0.4), 3e-4);
    }
    let gravity = [
        ("boundaries", "force: [-9.81, 0], boundaries"),
        ("13000 + 10*k", "13000 + 10*k + rho * 9.81 * 0.04"),
    ];
    let fast = sandbox(&[&porous, &gravity]);
    fast.write("parameters", "1 variables\n1.0 k\n1 functions\n1 ASV_1:flow\n0 derivative_variables\n0 analysis_components\n1 eval_id\n");
    for command in ["run case.ron --quiet", "dakota case.ron parameters results"] {
        let stderr = fast.eev(command).succeeds().stderr;
        assert!(stderr.contains("does not enter through `xmin` as from a straight pipe"), "{stderr}");
    }
}

/// Fluid enters a duct at a pressure and leaves through a circuit, and later the other way round.
pub fn pulsing_duct() -> Sandbox {
    sandbox(&[&[
        (BOX, "Box(min: [0, 0, 0], max: [0.006, 0.004, 0.004], cells: [2, 3, 3], shape: Hexahedron)"),
        (PROBE, "[0.003, 0.002, 0.002]"),
        ("10*k", "10*k * cos(10*t)"),
        (OUTLET, "Windkessel(proximal: 1e6, capacitance: 1e-7, distal: 1e15, initial: 13000)"),
        (STEADY, "(scheme: Bdf2, step: 0.01, end: 0.4)"),
    ]])
}

#[test]
fn the_pipes_beyond_the_openings_resume_bit_for_bit() {
    let sandbox = pulsing_duct();
    sandbox.eev("run case.ron --out whole").succeeds();
    sandbox.change("case.ron", &[("end: 0.4", "end: 0.1")]);
    sandbox.eev("run case.ron --out later").succeeds();
    sandbox.change("case.ron", &[("end: 0.1", "end: 0.4")]);
    sandbox.eev("run case.ron --out later --resume").succeeds();
    assert_eq!(sandbox.read("whole/members.csv"), sandbox.read("later/members.csv"));
    // Both ways, the Reynolds number is one at which the pipes count.
    let flows = Vec::from_iter(sandbox.rows("whole/members.csv").iter().map(|row| number(row, "flow")));
    assert!([1.0, -1.0].iter().all(|sign| flows.iter().any(|flow| sign * flow > 5e-7)), "{flows:?}");
}

/// The first member is drawn in at a corner. The second is blown out, with far higher pressures.
#[test]
fn a_strong_member_does_not_hide_the_loss_of_a_weak_one() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [1, 1], cells: [6, 6], shape: Quadrilateral),
        sampling: Table("members.csv"),
        viscosity: "nu",
        boundaries: { "xmin": Pressure(0), "ymax": FlowRate("-a"), "*": NoSlip },
        time: (scheme: Steady),
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    let warnings = |rows: &str, flags: &str| {
        sandbox.write("members.csv", format!("a,nu\n{rows}"));
        sandbox.eev(&format!("run case.ron --quiet {flags}")).succeeds().stderr
    };
    let alone = warnings("1,0.02\n", "--out alone");
    assert!(alone.contains("does not enter through `xmin`"), "{alone}");
    assert_eq!(warnings("-8,0.5\n", "--out strong"), "");
    assert_eq!(warnings("1,0.02\n-8,0.5\n", "--out both"), alone);
    assert_eq!(warnings("1,0.02\n-8,0.5\n", "--out both --resume"), alone);
    assert_eq!(warnings("1,0.02\n-8,0.5\n", "--out alone --extend"), alone);
    assert_eq!(warnings("-8,0.5\n1,0.02\n", "--out strong --extend"), alone);
}
