//! The shared factors must change the cost of a member's step, and not its answer.

use eev_fem::{Condition, uniform_field, vector_field};
use eev_mesh::{Mesh, Refinement, Shape};
use eev_stepper::{Options, Plan, Problem, Scheme, StepError, Stepper};

use crate::navier_stokes::options;
use crate::{cube, space, swirl};

/// The speed of the lid and the viscosity of each member.
type Members = Vec<[f64; 2]>;

fn cavity(mesh: Mesh, members: Members, options: Options) -> Plan {
    let (count, speeds) = (members.len(), members.clone());
    let lid = vector_field(move |[x, _, z], _, member| {
        [speeds[member][0] * ((1.0 - x * x) * (1.0 - z * z)).powi(2), 0.0, 0.0]
    });
    let space = space(mesh, [("ymax", Condition::Velocity(lid)), ("*", Condition::NoSlip)]);
    Plan::new(space, Problem::new(count, uniform_field(move |member| members[member][1])), options).unwrap()
}

/// The stepper at the end, and its factorizations in each step.
fn run(plan: Plan, steps: usize) -> (Stepper, Vec<usize>) {
    let (mut stepper, mut counts) = (plan.start().unwrap(), Vec::new());
    stepper.run(steps, |stepper| counts.push(stepper.factorizations())).unwrap();
    (stepper, counts)
}

fn velocities(stepper: &Stepper, member: usize) -> Vec<f64> {
    let (space, state) = (stepper.space(), stepper.member_state(0, member));
    (0..space.mesh().points().len())
        .flat_map(|node| space.velocity_unknowns(node))
        .map(|row| state[row])
        .collect()
}

/// Runs members together and each alone, and returns the factorizations of the former.
#[track_caller]
fn assert_independent(mesh: &Mesh, members: &Members, options: &Options, steps: usize) -> Vec<usize> {
    let (together, counts) = run(cavity(mesh.clone(), members.clone(), options.clone()), steps);
    for (member, &own) in members.iter().enumerate() {
        let (alone, _) = run(cavity(mesh.clone(), vec![own], options.clone()), steps);
        let pairs = velocities(&together, member).into_iter().zip(velocities(&alone, 0));
        let [gap, size] = pairs.fold([0.0; 2], |[gap, size], (a, b)| [gap + (a - b) * (a - b), size + b * b]);
        assert!(gap.sqrt() <= 2e-4 * size.sqrt(), "{own:?} differs by {}", (gap / size).sqrt());
    }
    counts
}

#[test]
fn members_that_flow_apart_or_rest_have_their_own_answers_on_every_shape() {
    let members = vec![[1.0, 0.002], [-1.0, 0.002], [0.0, 0.002], [0.5, 0.2], [1e-6, 0.02]];
    for (&shape, scheme) in Shape::ALL.iter().zip([Scheme::Bdf2, Scheme::Bdf3, Scheme::Bdf1, Scheme::Bdf2]) {
        assert_independent(&cube(shape, [10, 3][shape.dimension() - 2]), &members, &options(scheme, 0.2), 12);
    }
}

/// A large γ swells the residual, and a matrix that is far too stiff shrinks the updates. Neither may end the iteration.
#[test]
fn no_grad_div_factor_fools_the_test_of_convergence() {
    let mesh = cube(Shape::Triangle, 6).refined(Refinement::Barycentric).unwrap();
    for grad_div in [0.0, 1.0, 100.0, 1e4] {
        let mut options = options(Scheme::Bdf2, 0.2);
        (options.grad_div, options.local_grad_div) = (grad_div, 0.0);
        assert_independent(&mesh, &vec![[1.0, 0.002], [1.3, 0.2], [0.7, 20.0]], &options, 10);
    }
}

#[test]
fn members_that_lag_get_matrices_of_their_own() {
    let members = vec![[1.0, 1e-3], [1.1, 1.1e-3], [-1.0, 1e-3], [1.0, 1e3]];
    let counts =
        assert_independent(&cube(Shape::Quadrilateral, 12), &members, &options(Scheme::Bdf1, 100.0), 3);
    assert!(counts[0] > 2, "{counts:?}");
}

#[test]
fn a_cavity_at_a_high_reynolds_number_converges_in_long_steps() {
    let members = [0.9, 1.0, 1.1].map(|share| [1.0, 2.0 / 15000.0 / share]).into();
    let mut options = options(Scheme::Bdf2, 0.5);
    (options.grad_div, options.local_grad_div) = (1000.0, 0.0);
    assert_independent(
        &cube(Shape::Triangle, 8).refined(Refinement::Barycentric).unwrap(),
        &members,
        &options,
        10,
    );
}

#[test]
fn a_step_that_is_far_too_long_is_halved() {
    let mesh = cube(Shape::Triangle, 8).refined(Refinement::Barycentric).unwrap();
    let (mut options, mut halved) = (options(Scheme::Bdf2, 20.0), 0);
    options.grad_div = 1000.0;
    let mut stepper = cavity(mesh, vec![[1.0, 2e-6]], options).start().unwrap();
    stepper.run(3, |stepper| halved += stepper.halved_steps()).unwrap();
    // A fluid that moved with the lid everywhere would have an energy of 2.
    assert!(halved > 0 && stepper.norms()[0].energy < 2.0);
}

#[test]
fn a_flow_decays_past_the_range_of_single_precision() {
    let mut problem = Problem::new(2, uniform_field(|member| [1.0, 1.5][member]));
    problem.initial = Some(vector_field(|point, _, _| swirl(point)));
    let space = space(cube(Shape::Quadrilateral, 12), [("*", Condition::NoSlip)]);
    let (mut stepper, mut energies) =
        (Stepper::new(space, problem, options(Scheme::Bdf1, 100.0)).unwrap(), Vec::new());
    stepper.run(70, |stepper| energies.push(stepper.norms()[0].energy)).unwrap();
    // The slowest Stokes mode of the unit square has the eigenvalue 52.3447.
    let eigenvalue = ((energies[29] / energies[30]).sqrt() - 1.0) / 100.0;
    assert!((4.0 * eigenvalue / 52.3447 - 1.0).abs() < 1e-3, "{eigenvalue}");
    assert_eq!((energies[69], stepper.progress().fallbacks), (0.0, 0));
}

#[test]
fn factors_are_kept_and_a_run_resumes_bit_for_bit() {
    let members: Members = (0..30).map(|member| [0.8 + 0.01 * f64::from(member), 0.01]).collect();
    let plan = || cavity(cube(Shape::Triangle, 8), members.clone(), options(Scheme::Bdf3, 0.05));
    let (whole, counts) = run(plan(), 30);
    assert!(counts[4..].iter().sum::<usize>() < 8, "{counts:?}");
    let mut part = plan().start().unwrap();
    for _ in 0..30 {
        part.step().unwrap();
        let read = |level: usize, member: usize, values: &mut [f64]| {
            values.copy_from_slice(&part.member_state(level, member));
            Ok::<_, StepError>(())
        };
        part = plan().resume(part.progress(), &part.solver_state(), read).unwrap();
    }
    assert!((0..30).all(|member| part.member_state(0, member) == whole.member_state(0, member)));
}
