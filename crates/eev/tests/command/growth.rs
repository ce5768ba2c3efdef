//! Averages, batches, and studies that grow.

use crate::engineering::assert_near;
use crate::{Sandbox, number};

/// A pulsing channel with every kind of result.
pub const PULSE: &str = r#"Case(
    model: NavierStokes,
    mesh: Box(min: [0, 0], max: [0.02, 0.004], cells: [5, 3], shape: Quadrilateral),
    random: { "rate": Uniform(4, 5), "rho": Uniform(900, 1100) },
    sampling: SparseGrid(level: 1),
    density: "rho",
    dynamic_viscosity: "4e-3 * (1 + 1/(1 + shear_rate))",
    boundaries: {
        "xmin": FlowRate("1e-5 * (2*min(10*t, 1) + sin(2*pi*rate*t))"),
        "xmax": Windkessel(proximal: 1e6, capacitance: 2e-9, distal: 1e7, initial: 100),
        "*": NoSlip,
    },
    time: (scheme: Bdf2, step: 0.01, end: 1.5),
    averages: (from: 0.25),
    quantities: { "flow": Flux("xmax"), "in": MeanPressure("xmin"), "error": Formula("flow.frequency / rate - 1") },
    lines: { "across": Line(from: [0.01, 0], to: [0.01, 0.004], points: 5) },
    output: (rows_every: 0.25, fields_every: 0.5, checkpoint_every: 0.1, members: [0]),
)"#;
pub const GRID: &str = "SparseGrid(level: 1)";

impl Sandbox {
    /// Both folders hold the same results, to a share of the largest value of each kind.
    #[track_caller]
    pub fn assert_alike(&self, folders: [&str; 2], tolerance: f64) {
        for name in ["samples.csv", "members.csv", "statistics.csv", "sobol.csv", "final.csv", "lines.csv"] {
            let paths = folders.map(|folder| format!("{folder}/{name}"));
            assert_eq!(self.path(&paths[0]).exists(), self.path(&paths[1]).exists(), "{name}");
            let [first, second] =
                paths.map(|path| if self.path(&path).exists() { self.rows(path) } else { Vec::new() });
            assert_eq!(first.len(), second.len(), "{name}");
            let is_telling = |name: &str| {
                !["divergence", "error", "uy", "variance"].iter().any(|noisy| name.starts_with(noisy))
            };
            for (a, b) in first
                .iter()
                .zip(&second)
                .filter(|(a, _)| a.get("quantity").is_none_or(|name| is_telling(name)))
            {
                // The flux is given, so the indices of most of its averages are those of noise.
                if name == "sobol.csv" && !a["quantity"].starts_with("in") {
                    continue;
                }
                for key in a.keys().filter(|&key| is_telling(key) && a[key] != b[key]) {
                    let size = if name == "sobol.csv" {
                        30.0
                    } else {
                        number(a, if a.contains_key("mean") { "mean" } else { key }).abs()
                    };
                    assert!(
                        (number(a, key) - number(b, key)).abs() <= tolerance * size + 1e-14,
                        "{name}, {key}: {a:?}\n{b:?}"
                    );
                }
            }
        }
        let frames =
            folders.map(|folder| self.read(&format!("{folder}/fields.pvd")).matches("<DataSet").count());
        assert_eq!(frames[0], frames[1]);
    }
}

#[test]
fn averages_come_from_every_step_and_are_quantities_like_any_other() {
    let sandbox = Sandbox::with_case(PULSE, &[]);
    for row in sandbox.finals() {
        assert!(number(&row, "error").abs() < 2e-3);
        [("flow.amplitude", 1e-5), ("flow.max", 3e-5)]
            .into_iter()
            .for_each(|(column, exact)| assert_near(&row, column, exact, 2e-3));
        let turn = |time: f64| std::f64::consts::TAU * number(&row, "rate") * time;
        assert_near(
            &row,
            "flow.mean",
            1e-5 * (2.0 + (turn(0.25).cos() - turn(1.5).cos()) / turn(1.25)),
            1e-4,
        );
    }
    assert_eq!(sandbox.rows("out/averages.csv").len(), 5 * 4);
    let last =
        |name: &str| sandbox.rows(name).into_iter().find(|row| row["quantity"] == "flow.frequency").unwrap();
    assert_near(&last("out/statistics.csv"), "std", 12f64.sqrt().recip(), 1e-2);
    assert_near(&last("out/sobol.csv"), "first", 1.0, 1e-4);

    sandbox.change("case.ron", &[("end: 1.5", "end: 1")]);
    sandbox.eev("run case.ron --out later").succeeds();
    sandbox.change("case.ron", &[("end: 1)", "end: 1.5)")]);
    sandbox.eev("run case.ron --out later --resume").succeeds();
    for name in ["statistics.csv", "sobol.csv", "averages.csv", "final.csv", "lines.csv", "members.csv"] {
        assert_eq!(sandbox.read(&format!("out/{name}")), sandbox.read(&format!("later/{name}")), "{name}");
    }
}

#[test]
fn an_extension_runs_only_the_missing_members_and_equals_a_whole_run() {
    let (normal, chosen) =
        (("Uniform(900, 1100)", "Normal(1000, 50)"), ("scheme: Bdf2, step: 0.01", "tolerance: 1e-3"));
    let studies: [(&[_], &[_]); 5] = [
        (&[], &[(GRID, 5), ("SparseGrid(level: 2)", 8), ("SparseGrid(level: 2 )", 0)]),
        (&[normal], &[(GRID, 5), ("SparseGrid(level: 2)", 10), ("SparseGrid(level: 3)", 22)]),
        (&[], &[("MonteCarlo(members: 3)", 3), ("MonteCarlo(members: 5)", 2), ("MonteCarlo(members: 9)", 4)]),
        (&[chosen], &[("Sobol(members: 4)", 4), ("Sobol(members: 8)", 4)]),
        (&[], &[(r#"Table("short.csv")"#, 2), (r#"Table("long.csv")"#, 1)]),
    ];
    for (changes, stages) in studies {
        let (sandbox, mut previous) = (Sandbox::with_case(PULSE, changes), GRID);
        sandbox.write("short.csv", "rate,rho,weight\n4,900,1\n5,950,2\n");
        sandbox.write("long.csv", "rate,rho,weight\n4,900,2\n4.4,1000,1\n5,950,1\n");
        for (index, &(sampling, missing)) in stages.iter().enumerate() {
            sandbox.change("case.ron", &[(std::mem::replace(&mut previous, sampling), sampling)]);
            sandbox
                .eev(if index == 0 {
                    "run case.ron --out grown"
                } else {
                    "run case.ron --out grown --extend"
                })
                .succeeds();
            assert_eq!(sandbox.summary("grown")["members_run"], missing, "{sampling}");
        }
        sandbox.eev("run case.ron --out whole").succeeds();
        sandbox.assert_alike(["grown", "whole"], if changes == [chosen] { 5e-3 } else { 2e-4 });
        sandbox.eev("run case.ron --out grown --overwrite").succeeds();
        assert!(!sandbox.path("grown/eev-parts").exists());
    }
}

#[test]
fn what_cannot_be_extended_is_refused_and_nothing_changes() {
    let sandbox = Sandbox::with_case(PULSE, &[(GRID, "MonteCarlo(members: 3)")]);
    sandbox.eev("run case.ron --out out --extend").fails(2, &["no results"]);
    sandbox.eev("run case.ron --out out").succeeds();
    let (case, statistics) = (sandbox.read("case.ron"), sandbox.read("out/statistics.csv"));
    let refusals = [
        (("members: 3", "members: 5, seed: 2"), "not nested"),
        (("members: 3", "members: 2"), "not nested"),
        (("MonteCarlo(members: 3", "LatinHypercube(members: 6"), "not nested"),
        (("initial: 100", "initial: 101"), "differs in `boundaries`"),
        (("rows_every: 0.25", "rows_every: 0.5"), "differs in `output`"),
        (("end: 1.5", "end: 1"), "past this `end`"),
    ];
    for (change, cause) in refusals {
        sandbox.write("case.ron", &case);
        sandbox.change("case.ron", &[change]);
        sandbox.eev("run case.ron --out out --extend").fails(2, &[cause]);
        assert!(sandbox.read("out/statistics.csv") == statistics && !sandbox.path("out/eev-parts").exists());
    }
    let paper = Sandbox::new(&[]);
    paper.eev("run case.ron --out out").succeeds();
    paper.eev("run case.ron --out out --extend").fails(2, &["couples the members"]);
}

#[test]
fn frames_whose_stores_are_deleted_drop_out_but_for_the_last() {
    let sandbox = Sandbox::with_case(PULSE, &[]);
    sandbox.eev("run case.ron --out out").succeeds();
    ["050", "150"]
        .iter()
        .for_each(|step| std::fs::remove_file(sandbox.path(format!("out/fields_000{step}.eev"))).unwrap());
    sandbox.change("case.ron", &[("level: 1", "level: 2")]);
    sandbox.eev("run case.ron --out out --extend").succeeds();
    let frames = ["000", "050", "100", "150"]
        .map(|step| sandbox.read("out/fields.pvd").contains(&format!("fields_000{step}.vtu")));
    assert_eq!(frames, [true, false, true, true]);
}

#[cfg(unix)]
#[test]
fn an_extension_that_is_killed_loses_nothing() {
    let sandbox = Sandbox::with_case(PULSE, &[]);
    ["out", "unbroken"]
        .iter()
        .for_each(|folder| _ = sandbox.eev(&format!("run case.ron --out {folder}")).succeeds());
    let statistics = sandbox.read("out/statistics.csv");
    sandbox.change("case.ron", &[("level: 1", "level: 3")]);
    sandbox.eev("run case.ron --out unbroken --extend").succeeds();
    for (file, size) in [("0000/members.csv", 0), ("0001/members.csv", 0), ("0001/eev-window.csv", 50_000)] {
        let mut child = sandbox.start(
            sandbox.command("run case.ron --out out --extend"),
            &format!("out/eev-parts/{file}"),
            size,
        );
        child.kill().unwrap();
        child.wait().unwrap();
        let is_old = sandbox.summary("out")["members"] == 5;
        assert!(!is_old || sandbox.read("out/statistics.csv") == statistics);
    }
    sandbox.eev("run case.ron --out out --extend").succeeds();
    for name in ["statistics.csv", "members.csv", "fields_000150.vtu"] {
        assert!(sandbox.read(&format!("out/{name}")) == sandbox.read(&format!("unbroken/{name}")), "{name}");
    }
}

/// The flow is exactly Poiseuille's from the first step on.
pub const MANY: &str = r#"Case(
    model: NavierStokes,
    mesh: Box(min: [0, 0], max: [1, 1], cells: [20, 20], shape: Quadrilateral),
    random: { "speed": Uniform(1, 2) },
    sampling: Sobol(members: 500),
    viscosity: 0.01,
    initial: ["4*speed * y*(1 - y)", 0],
    boundaries: { "xmin": FlowRate("2/3 * speed"), "xmax": Outflow, "*": NoSlip },
    time: (scheme: Bdf3, step: 0.001, end: 0.003, start: Exact),
    lines: { "across": Line(from: [0.5, 0], to: [0.5, 1], points: 3) },
)"#;

#[test]
fn many_members_run_in_batches() {
    let sandbox = Sandbox::with_case(MANY, &[]);
    assert!(sandbox.eev("check case.ron").succeeds().stdout.contains("batches:"));
    for (arguments, end) in [("", "end: 0.003"), ("--resume", "end: 0.004")] {
        sandbox.change("case.ron", &[("end: 0.003", end)]);
        sandbox.eev(&format!("run case.ron --out out {arguments}")).succeeds();
        assert!(
            sandbox.summary("out")["members_run"] == 500
                && sandbox.summary("out")["groups"].as_u64() > Some(1)
        );
        for row in sandbox.rows("out/final.csv") {
            assert_near(&row, "energy", 4.0 / 15.0 * number(&row, "speed").powi(2), 1e-8);
        }
        let middle = sandbox
            .rows("out/lines.csv")
            .into_iter()
            .rfind(|row| row["point"] == "1" && row["quantity"] == "ux")
            .unwrap();
        [("mean", 1.5), ("std", 12f64.sqrt().recip())]
            .into_iter()
            .for_each(|(column, exact)| assert_near(&middle, column, exact, 1e-3));
    }
    assert_eq!(sandbox.rows("out/members.csv").len(), 5 * 500);
    sandbox.change(
        "case.ron",
        &[("Sobol(members: 500)", r#"Table("table.csv")"#), ("viscosity: 0.01", r#"viscosity: "speed""#)],
    );
    sandbox.write("table.csv", format!("speed\n{}-1\n", "1\n".repeat(499)));
    sandbox.eev("check case.ron").fails(2, &["for member 499"]);
}

/// The fixture was run at level 1 and extended to level 2.
#[test]
fn a_stored_study_still_extends() {
    let sandbox = Sandbox::new(&[]);
    let mut folders = vec![std::path::PathBuf::new()];
    while let Some(folder) = folders.pop() {
        let stored = crate::repository("crates/eev/tests/fixtures/format-1-parts").join(&folder);
        std::fs::create_dir_all(sandbox.path(&folder)).unwrap();
        for entry in std::fs::read_dir(stored).unwrap().map(Result::unwrap) {
            let name = folder.join(entry.file_name());
            match entry.path().is_dir() {
                true => folders.push(name),
                false => _ = std::fs::copy(entry.path(), sandbox.path(name)).unwrap(),
            }
        }
    }
    sandbox.change("case.ron", &[("level: 2", "level: 3")]);
    sandbox.eev("run case.ron --out . --extend").succeeds();
    assert_eq!(sandbox.summary(".")["members_run"], 4);
    sandbox.eev("run case.ron --out whole").succeeds();
    sandbox.assert_alike([".", "whole"], 2e-4);
}

/// What is drawn beside a grid differs from level to level, so a higher one may keep no member at all.
#[test]
fn an_extension_that_keeps_no_member_equals_a_whole_run() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [1, 1], cells: [2, 2], shape: Quadrilateral),
        random: { "a": Normal(0, 1), "b": Uniform(-1, 1) },
        sampling: SparseGrid(level: 1, drawn: ["b"], seed: 1),
        viscosity: 1,
        boundaries: { "xmin": Pressure("12 * (2 + a + 0.01 * b)"), "xmax": Pressure(0), "*": NoSlip },
        time: (scheme: Steady),
        quantities: { "q": Flux("xmax") },
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    sandbox.eev("run case.ron --out grown").succeeds();
    for change in [("level: 1", "level: 2"), ("level: 2", "level: 3")] {
        sandbox.change("case.ron", &[change]);
        sandbox.eev("run case.ron --out whole --overwrite").succeeds();
        for flag in ["--extend", "--resume"] {
            sandbox.eev(&format!("run case.ron --out grown {flag}")).succeeds();
            sandbox.assert_close(["grown", "whole"], 1e-5);
            for row in sandbox.rows("grown/final.csv") {
                assert_near(&row, "q", 2.0 + number(&row, "a") + 0.01 * number(&row, "b"), 1e-5);
            }
        }
    }
}
