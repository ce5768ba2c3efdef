//! Choosing a solver.

use crate::{ITERATIVE, NAVIER_STOKES, Sandbox};

#[test]
fn check_says_which_solver_and_why() {
    let sandbox = Sandbox::new(&[]);
    assert!(sandbox.eev("check case.ron").succeeds().stdout.contains("solver:   Direct (it fits in memory)"));
    sandbox.change("case.ron", &[ITERATIVE]);
    assert!(sandbox.eev("check case.ron").succeeds().stdout.contains("solver:   Iterative (as asked)"));
}

#[test]
fn both_solvers_give_the_same_results_and_dump_their_system() {
    for (changes, tolerance) in [(&[][..], 1e-8), (&[NAVIER_STOKES], 3e-4)] {
        let sandbox = Sandbox::new(changes);
        sandbox.eev("run case.ron --out direct").succeeds();
        sandbox.change("case.ron", &[ITERATIVE]);
        sandbox.eev("run case.ron --out direct --resume").fails(2, &["does not match", "`solver`"]);
        sandbox.eev("run case.ron --out iterative --dump-system system").succeeds();
        assert!(sandbox.summary("iterative")["solver"].as_str().unwrap().starts_with("iterative"));
        assert!(sandbox.read("system/matrix.mtx").lines().count() > 1000);
        sandbox.assert_close(["direct", "iterative"], tolerance);
    }
}
