//! Steps that choose themselves, and evenly spaced rows.

use crate::{Sandbox, TOLERANCE, number};

/// Between slip walls the flow is uniform, so every mesh holds it: its speed is ∫ push dt.
const PLUG: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [1, 1], cells: [3, 3], shape: Quadrilateral),
    random: { "a": Uniform(0.5, 1.5) },
    sampling: SparseGrid(level: 1),
    viscosity: 1e-3,
    force: ["a * cos(t)", -9.81],
    boundaries: { "xmin": Periodic("xmax"), "*": Slip },
    time: (end: 10, tolerance: 1e-3),
    quantities: { "probe": Probe([0.5, 0.25]) },
    output: (rows_every: 0.3, fields_every: 4),
)"#;

/// The largest error in the rows of the member with a = 1, and the number of steps.
fn error(changes: &[(&str, &str)], exact: impl Fn(f64) -> f64) -> (f64, u64) {
    let sandbox = Sandbox::with_case(PLUG, changes);
    assert_eq!(sandbox.eev("run case.ron --out out --quiet").succeeds().stderr, "");
    let rows = sandbox.rows("out/members.csv");
    let errors = rows
        .iter()
        .skip(1)
        .step_by(3)
        .map(|row| (number(row, "probe.ux") - exact(number(row, "time"))).abs());
    (errors.max_by(f64::total_cmp).unwrap(), sandbox.summary("out")["steps"].as_u64().unwrap())
}

#[test]
fn a_tighter_tolerance_gives_a_smaller_error_in_every_row() {
    for (scheme, gain) in [("", 3.0), ("scheme: Bdf2,", 2.5)] {
        let errors = ["1e-2", "1e-3", "1e-4", "1e-5", "1e-6"].map(|tolerance| {
            error(&[("tolerance: 1e-3", &format!("{scheme} tolerance: {tolerance}"))], f64::sin).0
        });
        assert!(errors[0] < 0.01 && errors.windows(2).all(|pair| gain * pair[1] < pair[0]), "{errors:?}");
    }
}

#[test]
fn rows_are_evenly_spaced_and_fields_land_on_their_times() {
    for time in ["tolerance: 1e-3", "scheme: Bdf3, step: 0.08"] {
        let sandbox = Sandbox::with_case(PLUG, &[("tolerance: 1e-3", time)]);
        sandbox.eev("run case.ron --out out").succeeds();
        let rows = sandbox.rows("out/members.csv");
        let times: Vec<f64> = rows.iter().step_by(3).map(|row| number(row, "time")).collect();
        assert_eq!(times, Vec::from_iter((0..34).map(|count| f64::from(3 * count) / 10.0).chain([10.0])));
        assert!(rows[3..].iter().all(|row| (number(row, "probe.p") - 9.81 / 4.0).abs() < 1e-3));
        assert!(
            ["0", "4", "8", "10"]
                .iter()
                .all(|time| sandbox.read("out/fields.pvd").contains(&format!("timestep=\"{time}\"")))
        );
    }
}

#[test]
fn a_short_pulse_after_a_long_quiet_time_is_not_missed() {
    let long = [("end: 10", "end: 1000"), ("rows_every: 0.3, fields_every: 4", "rows_every: 50")];
    for pulse in ["exp(-((t - 731)/0.02)^2) / (0.02 * sqrt(pi))", "if(t > 731 && t < 731.05, 20, 0)"] {
        let (error, steps) = error(&[long[0], long[1], ("cos(t)", pulse)], |time| f64::from(time > 731.0));
        assert!(error < 0.01 && steps < 1000, "{pulse}: {error} in {steps} steps");
    }
}

#[test]
fn a_wall_that_jumps_is_followed_in_any_units() {
    let energies = [1.0, 1e-6].map(|unit: f64| {
        let case = format!(
            r#"Case(
                mesh: Box(min: [0, 0], max: [{unit}, {unit}], cells: [6, 6], shape: Triangle),
                viscosity: {},
                boundaries: {{ "ymax": Velocity(["if(t > 30 && t < 30.5, {unit}, 0)", 0]), "*": NoSlip }},
                time: (end: 31, tolerance: 1e-3),
            )"#,
            0.05 * unit * unit
        );
        let sandbox = Sandbox::with_case(&case, &[]);
        let energy = || {
            sandbox.eev("run case.ron --out out --overwrite").succeeds();
            number(&sandbox.rows("out/members.csv").pop().unwrap(), "energy") / unit.powi(4)
        };
        let chosen = energy();
        sandbox.change(
            "case.ron",
            &[("Case(", "Case(model: NavierStokes,"), ("t > 30 && t < 30.5", "t < 0.50001")],
        );
        sandbox.change("case.ron", &[("end: 31, tolerance: 1e-3", "scheme: Bdf2, step: 0.001, end: 1")]);
        assert!((chosen / energy() - 1.0).abs() < 0.005, "{chosen}");
        chosen
    });
    assert!((energies[0] / energies[1] - 1.0).abs() < 1e-3, "{energies:?}");
}

#[test]
fn what_needs_a_fixed_step_is_refused() {
    let refusals = [
        (("Case(", "Case(model: EnsembleEddyViscosity,"), "needs `model: NavierStokes`"),
        (("end: 0.5", "end: 0.5, start: Exact"), "needs a fixed step"),
        (("1e-1", "3"), "between 1e-7 and 0.1"),
        ((", end: 0.5", ""), "`end` is missing"),
        (("fields_every: 0.25", "rows_every: 1e-12"), "more than 1e6 times"),
    ];
    for (change, cause) in refusals {
        Sandbox::new(&[TOLERANCE, change]).eev("check case.ron").fails(2, &[cause]);
    }
}

/// Both go through one time loop, so both land on the times of the fields.
#[test]
fn a_run_with_no_files_takes_the_same_steps_as_one_with_them() {
    let sandbox = Sandbox::with_case(PLUG, &[]);
    let file = || eev::io::case::CaseFile::read(&sandbox.path("case.ron")).unwrap();
    let options = eev::RunOptions::new(sandbox.path("out"));
    let mut with_files = Vec::new();
    eev::Simulation::new(file()).unwrap().run(&options, |stepper| with_files.push(stepper.time())).unwrap();

    let points = Vec::from_iter(sandbox.rows("out/samples.csv").iter().map(|row| vec![number(row, "a")]));
    let mut response = eev::Response::new(file(), None, None).unwrap();
    let mut without = Vec::new();
    response.evaluate(&points, &options.stop, |stepper| without.push(stepper.time())).unwrap();
    assert!(with_files.contains(&4.0) && with_files.contains(&8.0));
    assert_eq!(without, with_files);
}
