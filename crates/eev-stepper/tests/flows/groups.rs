use std::sync::Arc;

use eev_fem::{Condition, Field, scalar_field, uniform_field, vector_field};
use eev_mesh::{Point, Shape};
use eev_stepper::{Matrices, MixingLength, Options, Plan, Problem, Scheme, StepError, Stepper};

use crate::{cube, distance, space, swirl};

fn plan(members: usize, viscosity: Arc<dyn Field>, scheme: Scheme) -> Result<Plan, StepError> {
    let space = space(cube(Shape::Quadrilateral, 6), [("*", Condition::NoSlip)]);
    Plan::new(space, Problem::new(members, viscosity), Options::new(scheme, 0.1))
}

/// The fewest groups of any partition, by trying them all.
fn fewest(values: &[f64], bound: f64) -> usize {
    let is_stable = |set: usize| {
        let members = (0..values.len()).filter(|index| set >> index & 1 == 1).map(|index| values[index]);
        let mean = members.clone().sum::<f64>() / f64::from(set.count_ones());
        members.into_iter().all(|value| (value - mean).abs() < bound * mean)
    };
    let mut best = vec![0];
    for set in 1..1usize << values.len() {
        best.push(
            (1..=set)
                .filter(|&part| part & set == part && is_stable(part))
                .map(|part| 1 + best[set ^ part])
                .min()
                .unwrap(),
        );
    }
    best[best.len() - 1]
}

#[test]
fn scalar_viscosities_get_the_fewest_groups() {
    for seed in 0..30 {
        let values: Vec<f64> = (0..9).map(|j| (1.3 * f64::from(seed * 9 + j).powi(2).sin()).exp()).collect();
        for scheme in [Scheme::Bdf1, Scheme::Bdf2, Scheme::Bdf3] {
            let owned = values.clone();
            let plan = plan(9, uniform_field(move |member| owned[member]), scheme).unwrap();
            assert_eq!(
                plan.groups().len(),
                fewest(&values, scheme.viscosity_bound()),
                "{scheme:?}, {values:?}"
            );
        }
    }
}

#[test]
fn fields_of_equal_mean_are_grouped_by_their_shape() {
    let viscosity = |[x, y, _]: Point, j: usize| 1.0 + (0.4 + 0.001 * j as f64) * [x, -x, y][j % 3];
    let plan = plan(60, scalar_field(viscosity), Scheme::Bdf2).unwrap();
    assert_eq!(plan.groups().len(), 3);
    for group in plan.groups() {
        let mean = |x: Point| {
            group.members.iter().map(|&j| viscosity(x, j)).sum::<f64>() / group.members.len() as f64
        };
        let points = plan.space().quadrature_points();
        let least = points.iter().map(|&x| mean(x)).fold(f64::MAX, f64::min);
        assert!(
            points
                .iter()
                .all(|&x| group.members.iter().all(|&j| (viscosity(x, j) - mean(x)).abs() < least / 3.0))
        );
    }
}

#[test]
fn a_viscosity_that_is_not_positive_names_its_member_and_place() {
    for bad in [-1.0, 0.0, f64::NAN, f64::INFINITY] {
        let viscosity = scalar_field(
            move |[x, y, _], member| if member == 27 && x == 1.0 && y == -1.0 { bad } else { 1.0 },
        );
        let message = plan(30, viscosity, Scheme::Bdf2).err().unwrap().to_string();
        assert!(message.contains("member 27") && message.contains("(1, -1)"), "{message}");
    }
}

#[test]
fn an_ensemble_that_blows_up_with_one_matrix_is_accurate_in_groups() {
    const VISCOSITIES: [f64; 5] = [0.01, 0.011, 0.012, 0.05, 0.055];
    let vortex = |[x, y, _]: Point, t: f64, j: usize| {
        let k = std::f64::consts::PI;
        [(k * x).sin() * (k * y).cos(), -(k * x).cos() * (k * y).sin(), 0.0]
            .map(|u| 0.1 * u * (-2.0 * k * k * VISCOSITIES[j] * t).exp())
    };
    let error = |matrices: Matrices| {
        let (mut problem, mut options) =
            (Problem::new(5, uniform_field(|j| VISCOSITIES[j])), Options::new(Scheme::Bdf2, 0.02));
        (problem.initial, options.matrices, options.eddy_viscosity) =
            (Some(vector_field(vortex)), matrices, None);
        let mut stepper =
            Stepper::new(space(cube(Shape::Quadrilateral, 24), [("*", Condition::Slip)]), problem, options)?;
        stepper
            .run(200, |_| {})
            .map(|()| (stepper.groups().len(), distance(&stepper, |x, j| vortex(x, 4.0, j))))
    };
    let message = error(Matrices::One).unwrap_err().to_string();
    assert!(message.contains("diverged at t = ") && message.contains("matrices: Auto"), "{message}");
    let (groups, error) = error(Matrices::Auto).unwrap();
    assert!(groups == 2 && error < 2e-4, "{groups} groups, {error}");
}

/// Members at ±u, over several panels, have |U′|² = |u|² each.
#[test]
fn the_sum_grows_with_the_members_and_the_maximum_does_not() {
    for (model, factor) in [(MixingLength::Sum { mu: 2.0 }, 2.0 * 50.0), (MixingLength::Max { mu: 2.0 }, 2.0)]
    {
        for matrices in [Matrices::One, Matrices::PerMember] {
            let (mut problem, mut options) =
                (Problem::new(50, uniform_field(|_| 0.5)), Options::new(Scheme::Bdf1, 0.1));
            problem.initial = Some(vector_field(|[x, y, _], _, j| {
                [x * y, 1.0, 0.0].map(|u| if j % 2 == 0 { u } else { -u })
            }));
            options.eddy_viscosity = Some(Arc::new(model));
            options.matrices = matrices;
            let mut stepper =
                Stepper::new(space(cube(Shape::Triangle, 3), [("*", Condition::NoSlip)]), problem, options)
                    .unwrap();
            stepper.step().unwrap();
            let expected = stepper
                .space()
                .quadrature_points()
                .iter()
                .map(|[x, y, _]| factor * 0.1 * (1.0 + (x * y).powi(2)));
            assert!(
                expected
                    .clone()
                    .zip(stepper.eddy_viscosity())
                    .all(|(expected, found)| (found / expected - 1.0).abs() < 1e-13)
            );
            assert!(
                (stepper.eddy_viscosity_ratio() * 0.5 / expected.fold(0.0, f64::max) - 1.0).abs() < 1e-13
            );
        }
    }
}

#[test]
fn a_matrix_for_each_member_gives_separate_runs() {
    let energies = |first: usize, count: usize| {
        let (mut problem, mut options) = (
            Problem::new(count, uniform_field(move |j| 0.01 * (1 + first + j) as f64)),
            Options::new(Scheme::Bdf3, 0.05),
        );
        problem.initial = Some(vector_field(move |x, _, j| swirl(x).map(|u| u * (1 + first + j) as f64)));
        (options.matrices, options.eddy_viscosity) = (Matrices::PerMember, None);
        let mut stepper =
            Stepper::new(space(cube(Shape::Triangle, 6), [("*", Condition::NoSlip)]), problem, options)
                .unwrap();
        stepper.run(6, |_| {}).unwrap();
        stepper.norms().iter().map(|norms| norms.energy).collect::<Vec<_>>()
    };
    assert_eq!(energies(0, 3), [energies(0, 1), energies(1, 1), energies(2, 1)].concat());
}
