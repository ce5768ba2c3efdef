//! `Surface`, `Volume` and `Bulk`, which need no scalars.

use super::{DUCT, STEADY, assert_within, finals, printed_row};
use crate::engineering::assert_near;
use crate::{Sandbox, number};

/// Poiseuille's flow, u = 4 a y (1 − y), from the start.
const CHANNEL: &str = r#"Case(
    model: NavierStokes,
    units: Si,
    mesh: Box(min: [0, 0], max: [2, 1], cells: [4, 4], shape: Quadrilateral),
    random: { "a": Uniform(1, 2), "rho": Uniform(2, 4), "gain": Uniform(1, 3) },
    sampling: SparseGrid(level: 1),
    define: { "profile": "4 * a * y * (1 - y)", "speed": "sqrt(ux^2 + uy^2 + uz^2)" },
    density: "rho",
    viscosity: 0.5,
    eddy_viscosity: (mu: 0),
    initial: ["profile", 0],
    boundaries: { "xmin": Velocity(["profile", 0]), "xmax": Outflow, "*": NoSlip },
    time: (scheme: Bdf1, step: 0.1, end: 0.2),
    quantities: {
        "inlet": Surface(of: "p", boundary: "xmin"), "wall": Surface(of: "wall_shear", boundary: "ymin"),
        "fast": Volume(of: "gain * speed"), "strain": Volume(of: "shear_rate^2"), "place": Volume(of: "x + t"),
        "carried": Bulk(of: "ux", boundary: "xmax"), "across": Surface(of: "uy", boundary: "xmax"),
    },
)"#;

#[test]
fn formulas_of_the_flow_have_their_exact_integrals_in_both_models() {
    for model in ["NavierStokes", "EnsembleEddyViscosity"] {
        let sandbox = Sandbox::with_case(CHANNEL, &[("NavierStokes", model)]);
        for row in sandbox.finals() {
            let [a, rho, gain] = ["a", "rho", "gain"].map(|name| number(&row, name));
            let exact = [
                ("inlet.mean", 8.0 * rho * a),
                ("wall.integral", 4.0 * rho * a),
                ("wall.min", 2.0 * rho * a),
                ("fast.mean", gain * a * 2.0 / 3.0),
                ("fast.max", gain * a),
                ("strain.integral", 32.0 / 3.0 * a * a),
                ("place.min", 0.2),
                ("place.max", 2.2),
                ("carried", 0.8 * a),
            ];
            exact.into_iter().for_each(|(column, value)| assert_near(&row, column, value, 1e-5));
        }
        let last = number(&sandbox.rows("out/final.csv")[0], "inlet.mean");
        assert_near(&sandbox.rows("out/members.csv")[0], "inlet.mean", last, 1e-4);
        // Nothing but rounding moves the fluid across the outlet.
        assert_eq!(number(&sandbox.last_of("out/sobol.csv", "across.mean"), "total"), 0.0);
    }
}

#[test]
fn a_plain_value_of_the_solution_has_its_unit() {
    let more = r#""flux": Surface(of: "T_flux", boundary: "ymin"), "probe":"#;
    let sandbox = Sandbox::with_case(DUCT, &[("mesh:", "units: Si, mesh:"), (r#""probe":"#, more)]);
    let printed = sandbox.eev("run case.ron --out out").succeeds().stdout;
    for (name, unit) in
        [("bulk", "K"), ("probe.T", "K"), ("out", "W/m"), ("flux.mean", "W/m²"), ("flux.integral", "W/m")]
    {
        assert_eq!(printed_row(&printed, name)[3], unit, "{printed}");
    }
}

#[test]
fn a_column_of_a_table_in_capitals_is_not_the_pressure() {
    let sandbox = Sandbox::with_case(CHANNEL, &[("SparseGrid(level: 1)", r#"Table("table.csv")"#)]);
    sandbox.write("table.csv", "a,rho,gain,P\n1,2,1,77\n");
    sandbox.eev("run case.ron --out out").succeeds();
    assert_near(&sandbox.rows("out/final.csv")[0], "inlet.mean", 16.0, 1e-5);
}

#[test]
fn a_bulk_value_is_undefined_at_rest_and_that_spoils_nothing_later() {
    let changes = [
        (r#"FlowRate("q")"#, r#"FlowRate("q * t")"#),
        (r#"Flux("rise * heating")"#, "Flux(0)"),
        (r#""base": 0"#, r#""base": "heating""#),
        ("capacity: 2,", r#"capacity: 2, initial: "base","#),
        (STEADY, "scheme: Bdf3, step: 0.1, end: 0.2), averages: (from: 0), output: (rows_every: 0.05"),
    ];
    let sandbox = Sandbox::with_case(DUCT, &changes);
    for row in sandbox.finals() {
        assert_near(&row, "bulk.mean", number(&row, "heating"), 1e-6);
    }
    sandbox.change("case.ron", &[("end: 0.2", "end: 0.4")]);
    assert_eq!(sandbox.eev("run case.ron --out out --resume --quiet").succeeds().stderr, "");
    for row in sandbox.rows("out/members.csv").iter().filter(|row| row["member"] == "0") {
        match &*row["time"] {
            "0" => assert!(number(row, "bulk").is_nan()),
            _ => assert_within(row, "bulk", 1.0, 1e-6),
        }
    }
}

#[test]
fn a_bulk_value_on_a_wall_gives_a_warning() {
    let sandbox =
        Sandbox::with_case(DUCT, &[(r#"of: "T", boundary: "xmax""#, r#"of: "T", boundary: "ymax""#)]);
    sandbox.eev("run case.ron --out out").fails(0, &["`bulk` is not finite", "no net flow"]);
}

#[test]
fn an_input_that_only_a_scalar_reads_is_used() {
    assert_eq!(finals(DUCT, &[]).len(), 5);
    let sandbox = Sandbox::with_case(DUCT, &[("rise * heating", "rise")]);
    let output = sandbox.eev("check case.ron");
    output.fails(0, &["`heating` is used by no formula"]);
    assert!(output.stdout.contains("`T` is heat") && output.stdout.contains("NavierStokes"));
}
