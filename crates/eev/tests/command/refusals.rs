use crate::{Output, Sandbox};

#[test]
fn bad_input_is_exit_2_with_its_cause_and_place_and_writes_nothing() {
    let cases: [(&str, &str, &[&str]); 29] = [
        ("viscosity:", "viscosty:", &["did you mean `viscosity`?", "case.ron:6:5"]),
        ("\"xmin\":", "\"xmn\":", &["did you mean `xmin`?", "case.ron:8:19"]),
        ("Force(\"ymin\")", "Force(\"ymn\")", &["did you mean `ymin`?", "case.ron:10:60"]),
        ("[\"inflow\",", "[\"2*inflw\",", &["did you mean `inflow`?", "case.ron:8:40"]),
        (", \"*\": NoSlip", ", \"ymin\": NoSlip", &["no condition is given for `ymax`", "case.ron:8:5"]),
        ("define: {", "define: { \"a\": \"b\", \"b\": \"a + 1\",", &["cycle: a -> b -> a", "case.ron:5:31"]),
        ("define: {", "define: { \"k\": 1,", &["`k` is already taken", "case.ron:5:"]),
        ("[1, 0.3]", "[1, 1.3]", &["`probe` at (1, 1.3) lies outside", "case.ron:10:19"]),
        (
            "[0, 0], max: [2, 1]",
            "[512345, 5612341], max: [512385, 5612344]",
            &["spans (512345, 5612341) to (512385, 5612344)"],
        ),
        ("[1, 0.3]", "[1, 0.3, 0]", &["`probe` needs 2 coordinates"]),
        ("[\"0\", \"k*x\"]", "[\"0\"]", &["`force` needs 2 components", "case.ron:7:5"]),
        ("end: 0.5", "end: 0.52", &["multiple of `step`", "0.5 or 0.55", "case.ron:9:38"]),
        ("step: 0.05", "step: -0.05", &["`step` must be positive"]),
        ("k*x", "sqrt(k*x)", &["the force is not finite at (", "member 1", "case.ron:7:5"]),
        ("sin(t)", "sqrt(0.4 - t)", &["the velocity on `xmin` is not finite", "t = 0.5", "case.ron:8:19"]),
        ("force:", "initial: [\"1/x\", 0], force:", &["the initial velocity is not finite at (0, "]),
        ("1 + 0.1*x", "1 - x", &["viscosity must be positive", "member 4", "case.ron:6:5"]),
        ("1 + 0.1*x", "1 + t", &["must not depend on `t`"]),
        ("Outflow", "NoSlip", &["net outward flux", "`xmin`: -"]),
        ("Outflow", "Periodic(\"ymin\")", &["`xmax` and `ymin` cannot be periodic"]),
        ("Uniform(0.02, 0.08)", "Uniform(0.08, 0.02)", &["the lower first", "case.ron:3:15"]),
        ("SparseGrid(level: 1)", "MonteCarlo(members: 4000000000)", &["the limit is 100000", "case.ron:4:5"]),
        ("[8, 4]", "[800000, 400000]", &["the limit is 50000000"]),
        (
            "[0, 0], max: [2, 1], cells: [8, 4], shape: Quadrilateral",
            "[0, 0, 0], max: [1, 1, 1], cells: [350, 350, 350], shape: Hexahedron",
            &["GB of memory"],
        ),
        ("force:", "model: NavierStoke, force:", &["did you mean `NavierStokes`?", "case.ron:7:12"]),
        ("force:", "grad_div: auto, force:", &["must be `Auto`", "case.ron:7:15"]),
        ("force:", "grad_div: -inf, force:", &["must be `Auto`, or a finite number", "case.ron:7:"]),
        ("force:", "grad_div: -1, force:", &["`grad_div` must be zero or positive", "case.ron:7:5"]),
        ("sampling: SparseGrid(level: 1),", "", &["need a `sampling`"]),
    ];
    for (right, wrong, causes) in cases {
        let sandbox = Sandbox::new(&[(right, wrong)]);
        sandbox.eev("check case.ron").fails(2, causes);
        sandbox.eev("run case.ron --out out").fails(2, causes);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn data_that_go_bad_in_one_step_stop_the_run_there() {
    let sandbox = Sandbox::new(&[("k*x", "if(t == 0.35, log(-x), 0)")]);
    sandbox.eev("run case.ron --out out").fails(2, &["the force is not finite", "t = 0.35", "case.ron:7:5"]);
    assert_eq!(sandbox.rows("out/members.csv").pop().unwrap()["time"], "0.3");
}

#[test]
fn a_diverging_member_is_exit_1_and_leaves_earlier_results() {
    let sandbox = Sandbox::new(&[
        ("end: 0.5", "end: 50"),
        ("output: (fields_every: 0.25, checkpoint_every: 0.1)", "matrices: One, eddy_viscosity: (mu: 0)"),
    ]);
    sandbox.eev("run case.ron --out out").fails(1, &["member 4 diverged at t = ", "matrices: Auto"]);
    let rows = sandbox.rows("out/members.csv");
    assert!(
        rows.len() > 50
            && rows.iter().all(|row| row.keys().all(|column| crate::number(row, column).is_finite()))
    );
    assert_eq!(sandbox.summary("out")["status"], "unfinished");
}

#[test]
fn results_are_replaced_only_on_request_and_other_files_never() {
    let sandbox = Sandbox::new(&[]);
    sandbox.eev("run case.ron --out out").succeeds();
    let others = ["out/notes.csv", "out/fields_mine.vtu", "out/fields_5.vtu", "out/figure.svg"];
    others.iter().for_each(|name| sandbox.write(name, "mine"));
    sandbox.eev("run case.ron --out out").fails(2, &["--overwrite"]);

    sandbox
        .change("case.ron", &[("end: 0.5", "end: 0.25"), ("SparseGrid(level: 1)", "MonteCarlo(members: 2)")]);
    sandbox.eev("run case.ron --out out --overwrite").succeeds();
    assert!(
        others.iter().all(|name| sandbox.read(name) == "mine") && sandbox.rows("out/members.csv").len() == 12
    );
    assert!(!sandbox.path("out/fields_000010.vtu").exists() && !sandbox.path("out/sobol.csv").exists());
    sandbox.eev("new cavity .").fails(2, &["already exists"]);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    let sandbox = Sandbox::new(&[]);
    Output::of(sandbox.command("run case.ron").env("OMPI_COMM_WORLD_SIZE", "2"))
        .fails(2, &["--features mpi"]);
    Output::of(sandbox.command("run case.ron").env("OMPI_COMM_WORLD_SIZE", "1")).succeeds();
    Output::of(sandbox.command("new cavity demo").env("OMPI_COMM_WORLD_SIZE", "2")).succeeds();
    Output::of(sandbox.command("run case.ron --out task").env("SLURM_STEP_NUM_TASKS", "2"))
        .fails(0, &["runs its case alone"]);
}

#[test]
fn missing_files_are_named() {
    let sandbox = Sandbox::new(&[("SparseGrid(level: 1)", "Table(\"gone.csv\")")]);
    Output::of(&mut sandbox.command("check case.ron")).fails(2, &["cannot read gone.csv", "case.ron:4:5"]);
    sandbox.eev("mesh gone.msh").fails(2, &["cannot read gone.msh"]);
}

/// The allocator and the threads reserve addresses that no estimate of the data holds.
#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_addresses_refuses_a_run_or_lets_it_finish() {
    let sandbox = Sandbox::with_case(crate::CUBE, &[("[10, 10, 10]", "[8, 8, 8]"), ("end: 0.5", "end: 0.2")]);
    let statuses = [120, 250, 380, 500, 1500].map(|megabytes| {
        let script = format!(
            "ulimit -v {megabytes}000; exec '{}' run case.ron --overwrite --threads 2",
            env!("CARGO_BIN_EXE_eev")
        );
        let output = crate::Output::of(
            std::process::Command::new("sh").args(["-c", &script]).current_dir(sandbox.path("")),
        );
        assert!(
            output.status == Some(0) || output.status == Some(2) && output.stderr.contains("memory"),
            "{megabytes}: {}",
            output.stderr
        );
        output.status
    });
    assert_eq!([statuses[0], statuses[4]], [Some(2), Some(0)]);
}
