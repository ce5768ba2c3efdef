//! Scalars that act on the flow and on each other, and data that read the velocity.

use super::{SOLVERS, STEADY, assert_within, finals};
use crate::engineering::assert_near;
use crate::{Sandbox, number};

/// An endless slot with a straight temperature from 0 at the floor to 1 at the lid.
const SLOT: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [1, 1], cells: [2, 12], shape: Quadrilateral),
    random: { "a": Uniform(0.5, 1.5) },
    sampling: SparseGrid(level: 1),
    density: 3,
    viscosity: 0.1,
    boundaries: { "xmin": Periodic("xmax"), "ymin": NoSlip, "ymax": NoSlip },
    scalars: { "T": Heat(conductivity: 1, capacity: 1, boundaries: { "ymin": Value(0), "ymax": Value(1) }) },
    time: (scheme: Steady),
    quantities: { "low": Probe([0.3, 0.25]), "floor": Probe([0.3, 0]) },
)"#;
const LID: (&str, &str) = (r#""ymax": NoSlip"#, r#""ymax": Velocity([1, 0])"#);

#[test]
fn buoyancy_drives_the_cubic_flow_of_an_upright_slot() {
    let buoyancy =
        ("viscosity: 0.1,", r#"viscosity: 0.1, define: { "lift": "a * (T - 0.5)" }, force: ["lift", 0],"#);
    for solver in SOLVERS {
        for time in [STEADY, "tolerance: 1e-4, end: 20"] {
            for row in finals(SLOT, &[&[buoyancy, (STEADY, time)], solver]) {
                let y = 0.25;
                assert_near(&row, "low.ux", -number(&row, "a") / 1.2 * y * (1.0 - y) * (1.0 - 2.0 * y), 1e-3);
            }
        }
    }
}

#[test]
fn couette_flow_with_a_viscosity_that_follows_the_temperature() {
    let thinning = ("viscosity: 0.1", r#"dynamic_viscosity: "0.3 * exp(-a * T)""#);
    for solver in SOLVERS {
        for row in finals(SLOT, &[&[LID, thinning], solver]) {
            let a = number(&row, "a");
            assert_near(&row, "low.ux", (0.25 * a).exp_m1() / a.exp_m1(), 1e-4);
            assert_near(&row, "floor.wall_shear", 0.3 * a / a.exp_m1(), 3e-3);
            assert_near(&row, "floor.T_flux", -1.0, 1e-4);
        }
    }
}

#[test]
fn a_source_may_read_the_velocity() {
    let changes = [LID, ("capacity: 1,", r#"capacity: 1, source: "6 * a * ux + uz","#)];
    for row in finals(SLOT, &[&changes]) {
        assert_near(&row, "low.T", 0.25 + number(&row, "a") * (0.25 - 0.25f64.powi(3)), 1e-4);
    }
}

#[test]
fn two_species_react_at_their_exact_rate() {
    let heat =
        r#""T": Heat(conductivity: 1, capacity: 1, boundaries: { "ymin": Value(0), "ymax": Value(1) })"#;
    let species = r#""A": Species(diffusivity: 0.01, initial: 2, source: "-a * A * B", turbulent_schmidt: 0.9),
        "B": Species(diffusivity: 0.02, initial: 1, source: "-a * A * B")"#;
    for solver in SOLVERS {
        let changes = [LID, (heat, species), ("[2, 12]", "[2, 3]"), (STEADY, "tolerance: 1e-6, end: 1")];
        for row in finals(SLOT, &[&changes, solver]) {
            let left = (2.0 * number(&row, "a").exp() - 1.0).recip();
            assert_within(&row, "low.B", left, 1e-4);
            assert_within(&row, "low.A", 1.0 + left, 1e-4);
        }
    }
}

/// It names no model, and has no scalars.
const DRAG: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [1, 1], cells: [2, 2], shape: Quadrilateral),
    define: { "drag": "2 * ux" },
    viscosity: 0.1,
    force: ["1 - drag", 0],
    boundaries: { "xmin": Periodic("xmax"), "*": Slip },
    time: (scheme: Bdf3, step: 0.01, end: 1),
    quantities: { "probe": Probe([0.5, 0.5]) },
)"#;

#[test]
fn a_force_that_reads_the_velocity_implies_navier_stokes() {
    let sandbox = Sandbox::with_case(DRAG, &[]);
    assert_near(&sandbox.finals()[0], "probe.ux", -0.5 * (-2f64).exp_m1(), 1e-4);
    assert_eq!(sandbox.summary("out")["model"], "NavierStokes");
    sandbox.change("case.ron", &[("Case(", "Case(model: EnsembleEddyViscosity,")]);
    sandbox.eev("check case.ron").fails(2, &["NavierStokes", "case.ron:5:5"]);
}

#[test]
fn a_users_own_name_wins_over_a_built_in_word() {
    let owners = [r#"define: { "ux": "p / 4", "p": 1,"#, r#"sampling: Table("table.csv"), define: {"#];
    for owner in owners {
        let sandbox =
            Sandbox::with_case(DRAG, &[("define: {", owner), ("viscosity:", "grad_div: Auto, viscosity:")]);
        sandbox.write("table.csv", "ux\n0.25\n");
        assert_near(&sandbox.finals()[0], "probe.ux", 0.5, 1e-4);
        assert_eq!(sandbox.summary("out")["model"], "EnsembleEddyViscosity");
    }
}
