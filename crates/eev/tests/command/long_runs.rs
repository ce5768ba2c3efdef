use std::collections::BTreeMap;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::{CUBE, ITERATIVE, NAVIER_STOKES, Output, Sandbox, TOLERANCE, repository};

impl Sandbox {
    /// Every result file, less those that hold timings.
    fn results(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let files = std::fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap());
        let mut files: BTreeMap<_, _> = files
            .map(|file| (file.file_name().into_string().unwrap(), std::fs::read(file.path()).unwrap()))
            .collect();
        ["run.json", "report.html", "checkpoint.eev"]
            .iter()
            .for_each(|name| assert!(files.remove(*name).is_some()));
        files
    }

    #[track_caller]
    pub fn assert_same_results(&self, first: &str, second: &str) {
        let [first, second] = [first, second].map(|folder| self.results(folder));
        assert!(first.keys().eq(second.keys()), "{:?} and {:?}", first.keys(), second.keys());
        first.iter().for_each(|(name, bytes)| assert!(second[name] == *bytes, "{name} differs"));
    }

    /// Starts a run, and waits until it has written `file` with at least `size` bytes.
    pub fn start(&self, mut command: Command, file: &str, size: u64) -> Child {
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        while !std::fs::metadata(self.path(file)).is_ok_and(|metadata| metadata.len() >= size)
            && child.try_wait().unwrap().is_none()
        {
            std::thread::sleep(Duration::from_micros(200));
        }
        child
    }
}

pub fn signal(name: &str, process: u32) {
    assert!(Command::new("sh").arg("-c").arg(format!("kill -{name} {process}")).status().unwrap().success());
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_with_the_same_files() {
    kill_again_and_again(&Sandbox::new(&[]));
    kill_again_and_again(&Sandbox::new(&[NAVIER_STOKES]));
    kill_again_and_again(&Sandbox::new(&[TOLERANCE, ("output: (", "output: (rows_every: 0.02, ")]));
    kill_again_and_again(&Sandbox::new(&[ITERATIVE]));
    kill_again_and_again(&Sandbox::new(&[NAVIER_STOKES, ITERATIVE]));
}

fn kill_again_and_again(sandbox: &Sandbox) {
    sandbox
        .change("case.ron", &[("end: 0.5", "end: 2"), ("checkpoint_every: 0.1", "checkpoint_every: 0.05")]);
    sandbox.eev("run case.ron --out whole").succeeds();
    let length = sandbox.read("whole/members.csv").len() as u64;
    // The first kills fall in the starting steps.
    for (round, sizes) in [[0, 150, 1500, length / 2], [300, 600, length / 3, length]].into_iter().enumerate()
    {
        for (index, size) in sizes.into_iter().enumerate() {
            let command = sandbox.command(&format!(
                "run case.ron --out out{round} {}",
                if index > 0 { "--resume" } else { "" }
            ));
            let mut child = sandbox.start(command, &format!("out{round}/members.csv"), size);
            std::thread::sleep(Duration::from_micros(700 * index as u64));
            child.kill().unwrap();
            child.wait().unwrap();
        }
        sandbox.eev(&format!("run case.ron --out out{round} --resume")).succeeds();
        sandbox.assert_same_results("whole", &format!("out{round}"));
    }
}

#[test]
fn a_run_that_reuses_factors_resumes_with_the_same_files() {
    let sandbox = Sandbox::new(&[]);
    sandbox.write("case.ron", CUBE);
    sandbox.eev("run case.ron --out whole").succeeds();
    assert!(sandbox.summary("whole")["factorizations"].as_u64().unwrap() < 5);
    sandbox.change("case.ron", &[("end: 0.5", "end: 0.2")]);
    sandbox.eev("run case.ron --out parts").succeeds();
    sandbox.change("case.ron", &[("end: 0.2", "end: 0.5")]);
    sandbox.eev("run case.ron --out parts --resume").succeeds();
    sandbox.assert_same_results("whole", "parts");
}

#[test]
fn a_run_goes_on_to_a_later_end_from_any_starting_step() {
    let sandbox = Sandbox::new(&[("fields_every: 0.25", "fields_every: 0.05")]);
    sandbox.eev("run case.ron --out whole").succeeds();
    for (index, ends) in
        ["end: 0.5", "end: 0.05", "end: 0.1", "end: 0.15", "end: 0.5", "end: 0.5"].windows(2).enumerate()
    {
        sandbox.change("case.ron", &[(ends[0], ends[1])]);
        sandbox
            .eev(&format!("run case.ron --out out {}", if index > 0 { "--resume" } else { "" }))
            .succeeds();
    }
    sandbox.assert_same_results("whole", "out");
    // The last of those runs had no step left to take, and must still know the forces.
    let [whole, resumed] = ["whole", "out"].map(|folder| sandbox.read(&format!("{folder}/report.html")));
    assert_eq!(whole.split("<h3>Timings").next(), resumed.split("<h3>Timings").next());
}

#[test]
fn a_signal_ends_in_a_checkpoint_and_the_folder_is_locked_until_then() {
    for name in ["INT", "TERM"] {
        let sandbox = Sandbox::new(&[
            ("end: 0.5", "end: 5000"),
            ("output: (fields_every: 0.25, checkpoint_every: 0.1),", ""),
        ]);
        let child = sandbox.start(sandbox.command("run case.ron --out out"), "out/members.csv", 2000);
        let second = sandbox.eev("run case.ron --out out --overwrite");
        signal(name, child.id());
        second.fails(2, &["another run"]);
        Output::from(child.wait_with_output().unwrap()).fails(1, &["interrupted at t = ", "--resume"]);

        let steps = sandbox.summary("out")["steps"].as_f64().unwrap();
        sandbox.change("case.ron", &[("end: 5000", "end: 0.05")]);
        sandbox.eev("run case.ron --out out --resume").fails(2, &["past this `end`"]);
        sandbox.change("case.ron", &[("end: 0.05", &format!("end: {}", 0.05 * (steps + 3.0)))]);
        sandbox.eev("run case.ron --out out --resume").succeeds();
        sandbox.eev("run case.ron --out whole").succeeds();
        sandbox.assert_same_results("whole", "out");
    }
}

#[test]
fn a_full_disk_is_exit_1_and_the_run_can_go_on_afterwards() {
    let sandbox = Sandbox::new(&[
        ("end: 0.5", "end: 10"),
        ("fields_every: 0.25, checkpoint_every: 0.1", "checkpoint_every: 2"),
    ]);
    let limited = format!("ulimit -f 150; exec '{}' run case.ron --out out", env!("CARGO_BIN_EXE_eev"));
    Output::of(Command::new("sh").args(["-c", &limited]).current_dir(sandbox.path("")))
        .fails(1, &["at t = ", "cannot write", "disk space"]);
    assert!(
        sandbox.rows("out/members.csv").len() > 50
            && sandbox.rows("out/statistics.csv").len() > 50
            && sandbox.rows("out/sobol.csv").len() > 50
    );
    sandbox.eev("run case.ron --out out --resume").succeeds();
    sandbox.eev("run case.ron --out whole").succeeds();
    sandbox.assert_same_results("whole", "out");
}

#[test]
fn a_missing_damaged_or_foreign_checkpoint_is_an_error_that_changes_nothing() {
    let sandbox = Sandbox::new(&[]);
    sandbox.eev("run case.ron --out out --resume").fails(2, &["no checkpoint"]);
    sandbox.eev("run case.ron --out out").succeeds();
    let (before, checkpoint) =
        (sandbox.results("out"), std::fs::read(sandbox.path("out/checkpoint.eev")).unwrap());
    for (old, new, field) in [
        ("k*x", "k*y", "`force`"),
        ("[2, 1]", "[2.1, 1]", "`mesh`"),
        ("level: 1", "level: 2", "`sampling`"),
        ("Bdf3", "Bdf2", "`time`"),
    ] {
        sandbox.change("case.ron", &[(old, new)]);
        sandbox.eev("run case.ron --out out --resume").fails(2, &["does not match", field]);
        sandbox.change("case.ron", &[(new, old)]);
    }
    for place in [3, 100, checkpoint.len() - 100] {
        let mut damaged = checkpoint.clone();
        damaged[place] ^= 1;
        sandbox.write("out/checkpoint.eev", damaged);
        sandbox.eev("run case.ron --out out --resume").fails(2, &["damaged"]);
    }
    assert!(sandbox.results("out") == before);
}

/// These folders were written by released versions. They are never regenerated.
#[test]
fn stored_checkpoints_still_resume() {
    // An iteration may come to stop elsewhere within its tolerance.
    for (fixture, tolerance) in [
        ("format-1", 1e-11),
        ("format-1-navier-stokes", 1e-5),
        ("format-1-tolerance", 1e-4),
        ("format-1-scalars", 1e-4),
    ] {
        let sandbox = Sandbox::new(&[]);
        for file in std::fs::read_dir(repository("crates/eev/tests/fixtures").join(fixture))
            .unwrap()
            .map(Result::unwrap)
        {
            std::fs::copy(file.path(), sandbox.path(file.file_name())).unwrap();
        }
        sandbox.change("case.ron", &[("end: 0.3", "end: 0.6")]);
        sandbox.eev("run case.ron --out . --resume").succeeds();
        sandbox.eev("run case.ron --out whole").succeeds();
        // They have zeros for the pressures and the forces at time 0.
        for name in ["members.csv", "statistics.csv", "whole/members.csv", "whole/statistics.csv"] {
            let text = sandbox.read(name);
            sandbox.write(
                name,
                String::from_iter(text.split_inclusive('\n').filter(|row| !row.starts_with("0,"))),
            );
        }
        sandbox.assert_close([".", "whole"], tolerance);
    }
}
