//! Each kind of boundary, and the balance of what enters, leaves and is stored.

use std::f64::consts::PI;

use super::{Changes, DUCT, HOT_PLATE, SLAB, SLAB_IN_3D, SOLVERS, STEADY, assert_within, finals};
use crate::engineering::assert_near;
use crate::{Sandbox, number};

#[test]
fn each_kind_of_boundary_gives_its_straight_profile() {
    /// For a conductivity.
    type Slope = fn(f64) -> f64;
    let conditions: [(&str, Slope); 4] = [
        (HOT_PLATE, |_| 10.0),
        (r#""xmax": Flux(6)"#, |k| 6.0 / k),
        (r#""xmax": Transfer(coefficient: 4, ambient: 50)"#, |k| 160.0 / (k + 8.0)),
        (r#""xmax": Flux("4 * (50 - T)")"#, |k| 160.0 / (k + 8.0)),
    ];
    for (condition, slope) in conditions {
        for (solver, mesh) in SOLVERS.into_iter().flat_map(|solver| [(solver, &[][..]), (solver, SLAB_IN_3D)])
        {
            for row in finals(SLAB, &[&[(HOT_PLATE, condition)], solver, mesh]) {
                let k = number(&row, "k");
                let slope = slope(k);
                assert_near(&row, "inside.T", 10.0 + 0.5 * slope, 1e-5);
                assert_near(&row, "plate.T", 10.0 + 2.0 * slope, 1e-5);
                assert_near(&row, "plate.T_flux", k * slope, 1e-4);
                assert_near(&row, "left", k * slope, 1e-4);
                assert_near(&row, "right", -k * slope, 1e-4);
                assert_near(&row, "all.integral", 20.0 + 2.0 * slope, 1e-5);
                assert_near(&row, "all.min", 10.0, 1e-12);
                assert!(!row.contains_key("inside.T_flux") && number(&row, "plate.wall_shear") == 0.0);
            }
        }
    }
}

#[test]
fn a_star_is_every_boundary_that_the_scalar_does_not_name() {
    for row in finals(SLAB, &[&[(HOT_PLATE, r#""*": Value("10 + 7*x")"#)]]) {
        assert_near(&row, "inside.T", 13.5, 1e-5);
    }
}

/// Kirchhoff's transform makes T² straight.
#[test]
fn a_conductivity_may_depend_on_the_temperature_by_a_formula_or_a_series() {
    for law in ["k * T", "k * measured(T)"] {
        let law = format!(r#"conductivity: "{law}""#);
        let series = r#"series: { "measured": Series(path: "k.csv") }, viscosity:"#;
        let changes = [(r#"conductivity: "k""#, &*law), ("viscosity:", series), ("[4, 2]", "[16, 2]")];
        let sandbox = Sandbox::with_case(SLAB, &changes);
        sandbox.write("k.csv", "T,k\n5,5\n40,40\n");
        for row in sandbox.finals() {
            assert_near(&row, "inside.T", 300f64.sqrt(), 1e-4);
            assert_near(&row, "left", 200.0 * number(&row, "k"), 1e-4);
        }
    }
}

#[test]
fn a_sine_fades_at_its_exact_rate_with_fixed_and_adaptive_steps() {
    let fading: Changes<'_> = &[
        ("capacity: 5,", r#"capacity: 5, initial: "10 + sin(pi*x/2)","#),
        ("Value(30)", "Value(10)"),
        ("[4, 2]", "[12, 2]"),
    ];
    for time in ["scheme: Bdf3, step: 0.02, end: 1", "tolerance: 1e-5, end: 1"] {
        for row in finals(SLAB, &[fading, &[(STEADY, time)]]) {
            let left = (-number(&row, "k") / 5.0 * PI * PI / 4.0).exp();
            assert_within(&row, "inside.T", 10.0 + left * 0.5f64.sqrt(), 2e-4);
        }
    }
}

#[test]
fn what_leaves_through_all_boundaries_is_what_the_source_puts_in() {
    let solid: Changes<'_> = &[
        (
            "[0, 0], max: [3, 1], cells: [12, 6], shape: Quadrilateral",
            "[0, 0, 0], max: [3, 1, 1], cells: [6, 3, 3], shape: Tetrahedron",
        ),
        ("0.3]", "0.3, 0.5]"),
    ];
    let cooled = r#""ymax": Transfer(coefficient: 0.5, ambient: -1), "ymin":"#;
    for capacity in ["2", r#""2 + 0.3*T""#] {
        let properties = format!(r#"capacity: {capacity}, source: "heating * x""#);
        let changes =
            [("capacity: 2", &*properties), (r#""ymin":"#, cooled), (r#""base": 0"#, r#""base": 1"#)];
        for more in [&[][..], SOLVERS[1], solid] {
            for row in finals(DUCT, &[&changes, more]) {
                let made = 4.5 * number(&row, "heating");
                assert_within(&row, "out", made - number(&row, "in") - number(&row, "walls"), 1e-4 * made);
            }
        }
    }
}

#[test]
fn an_insulated_box_stores_what_is_put_in() {
    let changes = [
        (r#""xmin": Value(10), "xmax": Value(30)"#, r#""xmax": Flux("k")"#),
        ("capacity: 5,", "capacity: 5, source: 2,"),
        (STEADY, "scheme: Bdf2, step: 0.1, end: 1"),
    ];
    for row in finals(SLAB, &[&changes]) {
        assert_near(&row, "all.integral", (4.0 + number(&row, "k")) / 5.0, 1e-4);
    }
}

#[test]
fn what_enters_through_an_opening_has_the_value_of_its_backflow() {
    let changes = [
        (r#"FlowRate("q")"#, r#"Pressure("q")"#),
        (r#"Value("base"), "ymin": Flux("rise * heating")"#, r#"Backflow("7 * heating")"#),
        ("capacity: 2,", "capacity: 2, initial: 0,"),
    ];
    for row in finals(DUCT, &[&changes]) {
        assert_near(&row, "bulk", 7.0 * number(&row, "heating"), 1e-5);
    }
}
