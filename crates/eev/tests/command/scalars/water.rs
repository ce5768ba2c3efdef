//! Water in SI units, whose diffusion is slight and whose temperature has an offset.

use super::{STEADY, assert_within, finals};
use crate::number;

/// A box of 5 cm that is heated on one side and cooled on the other.
const TANK: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [0.05, 0.05], cells: [12, 12], shape: Triangle),
    random: { "w": Uniform(10, 20) },
    sampling: SparseGrid(level: 1),
    viscosity: 1e-6,
    force: [0, "9.81 * 2e-4 * (T - 293)"],
    boundaries: { "*": NoSlip },
    scalars: {
        "T": Heat(conductivity: 0.6, capacity: 4.18e6, initial: 293, boundaries: { "xmin": Flux("w"), "xmax": Flux("-w") }),
    },
    time: (scheme: Steady),
    quantities: { "rise": Volume(of: "T - 293"), "cooled": Transport(scalar: "T", boundary: "xmax") },
)"#;

#[test]
fn a_sealed_tank_keeps_its_mean_temperature() {
    for row in finals(TANK, &[]) {
        assert_within(&row, "rise.mean", 0.0, 1e-9);
        assert!(number(&row, "rise.max") > 0.05 && number(&row, "energy") > 0.0, "{row:?}");
    }
}

#[test]
fn a_cooled_wall_takes_what_the_heated_one_gives() {
    for row in finals(TANK, &[&[(r#"Flux("-w")"#, "Transfer(coefficient: 500, ambient: 293)")]]) {
        let heat = 0.05 * number(&row, "w");
        assert_within(&row, "cooled", heat, 1e-5 * heat);
    }
}

/// Until the heating begins, the flow is nothing but the rounding of the buoyancy.
#[test]
fn adaptive_steps_wait_for_a_heater() {
    let changes = [
        (r#"Flux("w"), "xmax": Flux("-w")"#, r#"Flux("if(t > 10, w, 0)")"#),
        (STEADY, "tolerance: 1e-3, end: 20"),
    ];
    for row in finals(TANK, &[&changes]) {
        let rise = 10.0 * number(&row, "w") / (0.05 * 4.18e6);
        assert_within(&row, "rise.mean", rise, 1e-3 * rise);
    }
}

#[test]
fn a_jump_that_flows_along_the_mesh_keeps_its_bounds_and_its_flux() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [0.1, 0.01], cells: [20, 8], shape: Triangle),
        random: { "q": Uniform(0.7e-4, 1.3e-4) },
        sampling: SparseGrid(level: 1),
        viscosity: 1e-6,
        boundaries: { "xmin": FlowRate("q"), "xmax": Outflow, "*": NoSlip },
        scalars: { "c": Species(diffusivity: 1e-11, boundaries: { "xmin": Value("if(y > 0.005, 1, 0)") }) },
        time: (scheme: Steady),
        quantities: { "all": Volume(of: "c"), "cup": Bulk(of: "c", boundary: "xmax") },
    )"#;
    for row in finals(case, &[]) {
        assert_within(&row, "all.min", 0.0, 0.01);
        assert_within(&row, "all.max", 1.0, 0.01);
        assert_within(&row, "cup", 0.5, 1e-3);
    }
}
