//! Old factors must change the cost of a step, and nothing else.

use std::sync::Arc;

use eev_fem::{Condition, uniform_field, vector_field};
use eev_mesh::Shape;
use eev_solver::{Block, LinearSolver, Matrix, Multifrontal, SolverError, Structure};
use eev_stepper::{Options, Plan, Problem, Scheme, StepError, Stepper};

use crate::{cube, space};

/// It tells no cost, so its factors are never reused.
struct Fresh(Multifrontal);

impl LinearSolver for Fresh {
    fn name(&self) -> &str {
        "fresh"
    }

    fn analyse(&mut self, pattern: &Matrix, structure: &Structure) -> Result<(), SolverError> {
        self.0.analyse(pattern, structure)
    }

    fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        self.0.factor(matrix)
    }

    fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        self.0.solve(rhs, solution)
    }
}

/// A cavity just large enough for single precision and reuse to pay. Its lid jumps to `later_speed` in the fourth step.
fn cavity(later_speed: f64, options: Options) -> Plan {
    let lid = vector_field(move |[x, y, _], time, member| {
        let speed = if time < 0.35 { 1.0 } else { later_speed };
        [speed * (1.0 + 0.01 * member as f64) * (2.0 - x * x - y * y) / 2.0, 0.0, 0.0]
    });
    let space =
        space(cube(Shape::Hexahedron, 10), [("zmax", Condition::Velocity(lid)), ("*", Condition::NoSlip)]);
    Plan::new(space, Problem::new(3, uniform_field(|member| 1e-3 + 1e-4 * member as f64)), options).unwrap()
}

fn options(grad_div: f64) -> Options {
    let mut options = Options::new(Scheme::Bdf2, 0.1);
    options.grad_div = grad_div;
    options
}

/// The stepper after some steps, and the factorizations in each.
fn run(plan: Plan, steps: usize) -> (Stepper, Vec<usize>) {
    let (mut stepper, mut counts) = (plan.start().unwrap(), Vec::new());
    stepper.run(steps, |stepper| counts.push(stepper.factorizations())).unwrap();
    (stepper, counts)
}

/// The largest difference of one member's velocities from those of fresh, double-precision factors.
fn distance_from_fresh(stepper: &Stepper, later_speed: f64) -> f64 {
    let mut options = stepper.plan().options().clone();
    options.solver = Some(Arc::new(|| Box::new(Fresh(Multifrontal::default()))));
    let (fresh, counts) = run(cavity(later_speed, options), stepper.progress().steps);
    assert!(counts.iter().all(|&count| count == 1));
    let (space, [ours, exact]) =
        (stepper.space(), [stepper, &fresh].map(|stepper| stepper.member_state(0, 2)));
    let velocities = (0..space.mesh().points().len()).flat_map(|node| space.velocity_unknowns(node));
    velocities.map(|row| (ours[row] - exact[row]).abs()).fold(0.0, f64::max)
}

/// A large grad-div factor swells the pressure, behind which a poor velocity could hide. Rounding alone
/// leaves an error in proportion to that factor.
#[test]
fn old_and_single_precision_factors_give_the_answer_of_fresh_ones() {
    for grad_div in [1.0, 1e4, 1e6] {
        let (stepper, counts) = run(cavity(1.0, options(grad_div)), 4);
        assert_eq!(counts[..3], [1, 1, 0], "γ = {grad_div}");
        let distance = distance_from_fresh(&stepper, 1.0);
        assert!(distance < 1e-12 * grad_div, "γ = {grad_div}: {distance}");
    }
}

#[test]
fn old_factors_are_replaced_when_the_flow_changes_at_once() {
    let (stepper, counts) = run(cavity(100.0, options(1.0)), 6);
    assert_eq!((&counts[4..], stepper.progress().fallbacks), (&[1, 1][..], 0));
    assert_eq!(stepper.solver_state().len(), 1, "only a pause is left");
    assert!(distance_from_fresh(&stepper, 100.0) < 1e-9);
}

#[test]
fn a_run_resumes_bit_for_bit_with_kept_factors_and_in_a_pause() {
    let plan = || cavity(100.0, options(1.0));
    let (whole, _) = run(plan(), 7);
    let mut part = plan().start().unwrap();
    for steps in [2, 2, 1, 2] {
        part.run(steps, |_| {}).unwrap();
        let read = |level: usize, member: usize, values: &mut [f64]| {
            values.copy_from_slice(&part.member_state(level, member));
            Ok::<_, StepError>(())
        };
        part = plan().resume(part.progress(), &part.solver_state(), read).unwrap();
    }
    assert!(part.member_state(0, 1) == whole.member_state(0, 1));
    assert_eq!(part.solver_state(), whole.solver_state());
    let unfit = plan().resume(part.progress(), &[1.0; 9], |_, _, _| Ok::<_, StepError>(()));
    assert!(unfit.err().unwrap().to_string().contains("does not fit"));
}
