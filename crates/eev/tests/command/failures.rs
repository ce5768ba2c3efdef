//! What a program learns of a failure.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use eev::io::case::CaseFile;
use eev::stepper::Alone;
use eev::{Error, Existing, Failure, FailureKind, RunOptions, Simulation};

use crate::Sandbox;

const CHANNEL: &str = r#"Case(
    model: NavierStokes,
    mesh: Box(min: [0, 0], max: [1, 1], cells: [2, 2], shape: Quadrilateral),
    sampling: Table("members.csv"),
    viscosity: "nu",
    force: [1, 0],
    boundaries: { "xmin": Periodic("xmax"), "*": NoSlip },
    time: (scheme: Bdf1, step: 1, end: 4),
)"#;

fn prepare(sandbox: &Sandbox) -> Result<Simulation, Failure> {
    Simulation::try_new(CaseFile::read(&sandbox.path("case.ron"))?, Arc::new(Alone))
}

/// Three members run well. Member 3 is added later with another good one, and so is the first of its batch.
fn failure_of_added_member(changes: &[(&str, &str)], nu: f64) -> Failure {
    let sandbox = Sandbox::with_case(CHANNEL, changes);
    sandbox.write("members.csv", "nu\n9\n9\n9\n");
    sandbox.eev("run case.ron --out out").succeeds();
    sandbox.write("members.csv", format!("nu\n9\n9\n9\n{nu}\n9\n"));
    let mut options = RunOptions::new(sandbox.path("out"));
    options.existing = Existing::Extend;
    prepare(&sandbox).and_then(|simulation| simulation.try_run(&options, |_| {})).unwrap_err()
}

fn facts(failure: &Failure) -> (FailureKind, Vec<usize>, Option<f64>) {
    (failure.kind, failure.members.clone(), failure.time)
}

#[test]
fn a_failure_numbers_its_member_as_the_whole_study_does() {
    assert_eq!(facts(&failure_of_added_member(&[], -1.0)), (FailureKind::Input, vec![3], None));

    let thinning = failure_of_added_member(&[(r#""nu","#, r#""nu - t","#)], 2.5);
    assert_eq!(facts(&thinning), (FailureKind::Input, vec![3], Some(2.0)));

    // Nothing holds a fluid back that is pushed along slip walls.
    let pushed = [("NoSlip", "Slip"), ("[1, 0]", r#"["9 - nu", 0]"#), ("Bdf1, step: 1, end: 4", "Steady")];
    let failure = failure_of_added_member(&pushed, 8.0);
    assert_eq!(facts(&failure), (FailureKind::NoSteadyFlow, vec![3], None));
    assert!(matches!(failure.into(), Error::Failed(message) if message.contains("member 3 are nu = 8")));
}

#[test]
fn a_stopped_run_tells_how_far_it_came() {
    let sandbox = Sandbox::new(&[]);
    let mut options = RunOptions::new(sandbox.path("out"));
    let stop = options.stop.clone();
    let outcome = prepare(&sandbox).unwrap().try_run(&options, |stepper| {
        stop.store(stepper.progress().steps == 3, Ordering::Relaxed);
    });
    assert_eq!(facts(&outcome.unwrap_err()), (FailureKind::Interrupted, vec![], Some(0.15)));

    stop.store(false, Ordering::Relaxed);
    options.existing = Existing::Resume;
    let mut times = Vec::new();
    prepare(&sandbox).unwrap().try_run(&options, |stepper| times.push(stepper.time())).unwrap();
    assert_eq!((times[0], times.len()), (0.15, 8));
}
