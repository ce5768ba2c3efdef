use std::process::Command;

use crate::engineering::assert_near;
use crate::growth::{MANY, PULSE};
use crate::long_runs::signal;
use crate::{CUBE, ITERATIVE, NAVIER_STOKES, Output, Sandbox, TOLERANCE, number};

impl Sandbox {
    fn mpirun(&self, ranks: usize, arguments: &str) -> Command {
        let mut command = Command::new("mpirun");
        // Shared memory only: these tests stay on this machine.
        command.args(
            "--allow-run-as-root --oversubscribe --bind-to none --timeout 120 --mca btl self,vader"
                .split(' '),
        );
        command.args([
            "-n",
            &ranks.to_string(),
            env!("CARGO_BIN_EXE_eev"),
            "run",
            "case.ron",
            "--threads",
            "1",
        ]);
        command.args(arguments.split_whitespace()).current_dir(self.path(""));
        command
    }
}

/// The iteration's factors are in single precision, whose rounding depends on the order of the sums.
fn tolerance(changes: &[(&str, &str)]) -> f64 {
    if changes.contains(&NAVIER_STOKES) { 1e-8 } else { 1e-10 }
}

#[test]
fn results_do_not_depend_on_the_number_of_ranks() {
    let narrow = ("0.02, 0.08", "0.048, 0.052");
    let variants: [&[(&str, &str)]; 7] = [
        &[narrow, ("SparseGrid(level: 1)", "MonteCarlo(members: 7)")],
        &[
            ("SparseGrid(level: 1)", "MonteCarlo(members: 101), eddy_viscosity: (mixing_length: Max)"),
            ("0.02, 0.08", "0.04, 0.06"),
        ],
        &[narrow, ("SparseGrid(level: 1)", "MonteCarlo(members: 2)")],
        &[("level: 1),", "level: 1), matrices: PerMember,")],
        &[NAVIER_STOKES, ("SparseGrid(level: 1)", "MonteCarlo(members: 101)")],
        &[NAVIER_STOKES, ("SparseGrid(level: 1)", "MonteCarlo(members: 2)")],
        &[NAVIER_STOKES, ("level: 1),", "level: 1), matrices: PerMember,")],
    ];
    for changes in variants {
        let sandbox = Sandbox::new(changes);
        let alone = sandbox.eev("run case.ron --out alone").succeeds();
        for ranks in 1..=4 {
            let output = Output::of(&mut sandbox.mpirun(ranks, "--out team --overwrite")).succeeds();
            assert_eq!(output.stdout.lines().count(), alone.stdout.lines().count());
            assert_eq!(sandbox.summary("team")["processes"], ranks);
            sandbox.assert_close(["alone", "team"], tolerance(changes));
        }
    }
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    resume_on_fewer_ranks(&[]);
    resume_on_fewer_ranks(&[NAVIER_STOKES]);
    resume_on_fewer_ranks(&[ITERATIVE]);
    resume_on_fewer_ranks(&[NAVIER_STOKES, ITERATIVE]);
}

fn resume_on_fewer_ranks(changes: &[(&str, &str)]) {
    let sandbox = Sandbox::new(changes);
    sandbox.eev("run case.ron --out alone").succeeds();
    sandbox.change("case.ron", &[("end: 0.5", "end: 0.1")]);
    Output::of(&mut sandbox.mpirun(3, "--out team")).succeeds();
    sandbox.change("case.ron", &[("end: 0.1", "end: 0.3")]);
    Output::of(&mut sandbox.mpirun(2, "--out team --resume")).succeeds();
    sandbox.change("case.ron", &[("end: 0.3", "end: 0.5")]);
    // CI names a binary that was built without the feature.
    let plain = std::env::var_os("EEV_WITHOUT_MPI").unwrap_or(env!("CARGO_BIN_EXE_eev").into());
    Output::of(
        Command::new(plain).args("run case.ron --out team --resume".split(' ')).current_dir(sandbox.path("")),
    )
    .succeeds();
    sandbox.assert_close(["alone", "team"], tolerance(changes));
}

/// The third rank has no member.
#[test]
fn ranks_reuse_their_factors_together() {
    let sandbox = Sandbox::new(&[]);
    sandbox.write("case.ron", CUBE);
    sandbox.eev("run case.ron --out alone").succeeds();
    sandbox.change("case.ron", &[("end: 0.5", "end: 0.2")]);
    Output::of(&mut sandbox.mpirun(3, "--out team")).succeeds();
    sandbox.change("case.ron", &[("end: 0.2", "end: 0.5")]);
    Output::of(&mut sandbox.mpirun(3, "--out team --resume")).succeeds();
    // Resuming factors the kept matrix once more.
    assert!(sandbox.summary("team")["factorizations"].as_u64().unwrap() < 5 + 1);
    sandbox.assert_close(["alone", "team"], 1e-10);
}

/// The third rank has no member, so only the others see the iteration fail.
#[test]
fn ranks_give_up_the_iterative_solver_together() {
    for model in ["NavierStokes", "EnsembleEddyViscosity"] {
        let stiff = format!("model: {model}, grad_div: 1e6, mesh:");
        let sandbox = Sandbox::new(&[
            ITERATIVE,
            ("mesh:", &stiff),
            ("SparseGrid(level: 1)", "MonteCarlo(members: 2), matrices: One"),
            ("0.02, 0.08", "0.048, 0.052"),
        ]);
        sandbox.eev("run case.ron --out alone").succeeds();
        Output::of(&mut sandbox.mpirun(3, "--out team")).fails(0, &["the direct one took over"]);
        sandbox.assert_close(["alone", "team"], 1e-4);
    }
}

#[test]
fn steady_flows_do_not_depend_on_the_number_of_ranks() {
    let sandbox = Sandbox::new(&[("Bdf3, step: 0.05, end: 0.5", "Steady"), (" * sin(t)", "")]);
    sandbox.eev("run case.ron --out alone").succeeds();
    for ranks in [2, 6] {
        Output::of(&mut sandbox.mpirun(ranks, "--out team --overwrite")).succeeds();
        sandbox.assert_close(["alone", "team"], 1e-5);
    }
}

#[test]
fn ranks_choose_the_same_steps() {
    let sandbox = Sandbox::new(&[TOLERANCE, ("output: (", "output: (rows_every: 0.1, ")]);
    sandbox.eev("run case.ron --out alone").succeeds();
    for ranks in [2, 6] {
        Output::of(&mut sandbox.mpirun(ranks, "--out team --overwrite")).succeeds();
        assert_eq!(sandbox.summary("team")["steps"], sandbox.summary("alone")["steps"]);
        sandbox.assert_close(["alone", "team"], 1e-6);
    }
}

#[test]
fn a_failure_on_any_rank_ends_all_with_one_message() {
    let cases = [
        (("viscosity:", "viscosty:"), 2, "did you mean"),
        (("k*x", "if(t == 0.35 && nu > 0.07, log(-x), 0)"), 2, "member 4"),
        (("end: 0.5),", "end: 50), matrices: One, eddy_viscosity: (mu: 0),"), 1, "diverged"),
        (
            ("k*x\"],", "if(t > 0.3 && nu > 0.07, 1e30 * x, 0)\"], model: NavierStokes,"),
            1,
            "up to t = 0.3 are kept",
        ),
    ];
    for (change, status, cause) in cases {
        let sandbox = Sandbox::new(&[change]);
        let output = Output::of(&mut sandbox.mpirun(3, "--out out"));
        output.fails(status, &[cause]);
        assert_eq!(output.stderr.matches("error: ").count(), 1, "{}", output.stderr);
    }
    let sandbox = Sandbox::new(&[]);
    std::fs::create_dir_all(sandbox.path("out/fields_000005.vtu.partial")).unwrap();
    Output::of(&mut sandbox.mpirun(3, "--out out")).fails(1, &["cannot write"]);
}

#[test]
fn ranks_that_read_different_cases_are_refused() {
    let sandbox = Sandbox::new(&[]);
    sandbox.write("other.ron", sandbox.read("case.ron").replace("k*x", "k*y"));
    let second = format!("--out out : -n 1 {} run other.ron --out out", env!("CARGO_BIN_EXE_eev"));
    Output::of(&mut sandbox.mpirun(1, &second)).fails(2, &["did not all read the same case"]);
}

#[test]
fn a_signal_or_a_death_on_one_rank_ends_all() {
    for (name, status, cause) in [("TERM", 1, "interrupted at t = "), ("KILL", 137, "signal 9")] {
        let sandbox = Sandbox::new(&[("end: 0.5", "end: 5000")]);
        let launcher = sandbox.start(sandbox.mpirun(2, "--out out"), "out/members.csv", 2000);
        let children =
            Output::of(Command::new("pgrep").args(["-n", "-P", &launcher.id().to_string()])).succeeds();
        signal(name, children.stdout.trim().parse().unwrap());
        Output::from(launcher.wait_with_output().unwrap()).fails(status, &[cause]);
    }
}

#[test]
fn circuits_averages_extensions_and_errors_work_on_several_ranks() {
    for changes in [&[][..], &[ITERATIVE]] {
        let sandbox = Sandbox::with_case(PULSE, changes);
        Output::of(&mut sandbox.mpirun(3, "--out team")).succeeds();
        sandbox.change("case.ron", &[("level: 1", "level: 2")]);
        Output::of(&mut sandbox.mpirun(2, "--out team --extend --errors")).succeeds();
        sandbox.eev("run case.ron --out alone --errors").succeeds();
        sandbox.assert_alike(["alone", "team"], 2e-4);
        let [alone, team] = ["alone", "team"].map(|folder| {
            sandbox
                .rows(format!("{folder}/errors.csv"))
                .into_iter()
                .find(|row| row["quantity"] == "in.amplitude")
                .unwrap()
        });
        assert_near(&team, "time_error", number(&alone, "time_error"), 0.1);
    }
}

#[test]
fn pressures_and_circuits_in_three_dimensions_work_on_several_ranks() {
    let sandbox = crate::engineering::inlets::pulsing_duct();
    Output::of(&mut sandbox.mpirun(3, "--out team")).succeeds();
    sandbox.eev("run case.ron --out alone").succeeds();
    for (team, alone) in sandbox.rows("team/final.csv").iter().zip(sandbox.rows("alone/final.csv")) {
        assert_near(team, "flow", number(&alone, "flow"), 2e-4);
    }
}

#[test]
fn batches_work_on_several_ranks() {
    let sandbox = Sandbox::with_case(MANY, &[]);
    Output::of(&mut sandbox.mpirun(2, "--out team")).succeeds();
    assert!(sandbox.path("team/eev-parts/0001").exists());
    for row in sandbox.rows("team/final.csv") {
        assert_near(&row, "energy", 4.0 / 15.0 * number(&row, "speed").powi(2), 1e-8);
    }
}

/// With two members, the third rank has none.
#[test]
fn scalars_work_and_resume_on_several_ranks() {
    for sampling in ["SparseGrid(level: 1)", "MonteCarlo(members: 2)"] {
        let sandbox = crate::scalars::studies::warm_duct();
        sandbox.change("case.ron", &[("SparseGrid(level: 1)", sampling)]);
        sandbox.eev("run case.ron --out alone").succeeds();
        sandbox.change("case.ron", &[("end: 0.6", "end: 0.3")]);
        Output::of(&mut sandbox.mpirun(3, "--out team")).succeeds();
        sandbox.change("case.ron", &[("end: 0.3", "end: 0.6")]);
        Output::of(&mut sandbox.mpirun(2, "--out team --resume")).succeeds();
        sandbox.assert_same_scalars(["alone", "team"], 1e-4);
    }
}
