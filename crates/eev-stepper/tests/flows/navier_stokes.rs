//! The equations of `Model::NavierStokes`, against exact flows.

use eev_fem::{Condition, Space, scalar_field, uniform_field, vector_field};
use eev_mesh::{Locator, Mesh, Point, Shape};
use eev_stepper::{Model, Options, Problem, Scheme, Start, Stepper};

use crate::{cube, distance, given, space};

pub fn options(scheme: Scheme, step: f64) -> Options {
    Options::with_model(Model::NavierStokes, scheme, step)
}

/// Long steps from rest, with the forces on one boundary.
fn steady(space: Space, problem: Problem, boundary: &str) -> Stepper {
    let mut options = options(Scheme::Bdf1, 1e3);
    options.forces = vec![boundary.into()];
    let mut stepper = Stepper::new(space, problem, options).unwrap();
    stepper.run(6, |_| {}).unwrap();
    stepper
}

/// Slow, so that the pressure that balances it hardly strains the mesh.
fn rotation([x, y, _]: Point, member: usize) -> Point {
    [-y, x, 0.0].map(|u| 1e-4 * u * (1 + member) as f64)
}

/// With the stress ν∇u it would be off by a tenth.
#[test]
fn a_rigid_rotation_has_no_stress_however_the_viscosity_varies() {
    let bend = |[r, a, z]: Point| [(2.0 + r) * a.cos(), (2.0 + r) * a.sin(), z];
    for (&shape, members) in Shape::ALL.iter().flat_map(|shape| [(shape, 1), (shape, 2)]) {
        let problem = Problem::new(
            members,
            scalar_field(|[x, y, _], member| 1.0 + x * x + (1 + member) as f64 * y * y),
        );
        let walls = [("ymin", given(rotation)), ("ymax", given(rotation)), ("*", Condition::Slip)];
        let spaces = [
            (space(cube(shape, 3), [("*", given(rotation))]), 1e-5),
            (space(cube(shape, 6).transformed(bend).unwrap(), walls), 1e-3),
        ];
        for (space, tolerance) in spaces {
            let stepper = steady(space, problem.clone(), "ymin");
            let error = distance(&stepper, rotation) / distance(&stepper, |_, _| [0.0; 3]);
            assert!(error < tolerance, "{shape}, {members} members: {error}");
        }
    }
}

/// With ν = 1 / (2 + y) the stress is 1 everywhere, and so there is no pressure.
#[test]
fn a_shear_flow_of_varying_viscosity_leaves_an_outflow_unchanged_and_has_its_wall_force() {
    let shear =
        |[_, y, _]: Point, member: usize| [(2.0 * y + y * y / 2.0 + 1.5) / (1 + member) as f64, 0.0, 0.0];
    for &shape in Shape::ALL {
        let mut walls = vec![("xmax".into(), Condition::Outflow), ("*".into(), given(shear))];
        walls.extend((shape.dimension() == 3).then(|| ("zmin".into(), Condition::Periodic("zmax".into()))));
        let problem = Problem::new(2, scalar_field(|[_, y, _], member| (1 + member) as f64 / (2.0 + y)));
        let stepper = steady(Space::new(cube(shape, 3), walls).unwrap(), problem, "ymin");
        let error = distance(&stepper, shear);
        assert!(error < 1e-8, "{shape}: {error}");
        let area = 2f64.powi(shape.dimension() as i32 - 1);
        assert!(
            stepper.forces(0).iter().all(|f| (f[0] - area).abs() + f[1].abs() + f[2].abs() < 1e-7),
            "{shape}: {:?}",
            stepper.forces(0)
        );
    }
}

/// A plug flow between slip walls needs no pressure but the impulse that starts it.
#[test]
fn an_impulsive_start_gives_at_most_one_impulse_and_no_ringing() {
    for scheme in [Scheme::Bdf1, Scheme::Bdf2, Scheme::Bdf3] {
        for start in [Start::Computed, Start::Exact] {
            // The first member starts with the run, and the second later.
            let inflow = vector_field(|_, time, member| [f64::from(time >= 0.055 * member as f64), 0.0, 0.0]);
            let walls =
                [("xmin", Condition::Velocity(inflow)), ("xmax", Condition::Outflow), ("*", Condition::Slip)];
            let mesh = Mesh::cuboid(&[0.0; 2], &[4.0, 1.0], &[8, 2], Shape::Quadrilateral).unwrap();
            let inlet = Locator::new(&mesh).locate([0.0, 0.5, 0.0]).unwrap();
            let (mut options, mut pressures) = (options(scheme, 0.01), Vec::new());
            options.start = start;
            let mut stepper =
                Stepper::new(space(mesh, walls), Problem::new(2, uniform_field(|_| 0.01)), options).unwrap();
            stepper.run(12, |stepper| pressures.push(stepper.probe(inlet))).unwrap();
            for member in 0..2 {
                let impulses: Vec<f64> =
                    pressures.iter().map(|step| step[member].1).filter(|p| p.abs() > 1e-5).collect();
                assert!(
                    impulses.len() <= 1 && impulses.iter().all(|&impulse| impulse > 399.0),
                    "{scheme:?}, {start:?}, member {member}: {impulses:?}"
                );
            }
            let error = distance(&stepper, |_, _| [1.0, 0.0, 0.0]);
            assert!(error < 1e-5, "the iteration stops closer than {error}");
        }
    }
}

/// For one member the paper's scheme is a linear step of the same equations, so the two meet as Δt falls.
#[test]
fn backflow_and_the_automatic_grad_div_are_those_of_the_papers_scheme() {
    let energy = |model: Model, steps: usize| {
        let jet = vector_field(|[_, y, _], time, _| [(3.0 * y).sin() * (1.0 - y * y) * 6.0 * time, 0.0, 0.0]);
        let walls =
            [("xmin", Condition::Velocity(jet)), ("xmax", Condition::Outflow), ("*", Condition::NoSlip)];
        let mesh = Mesh::cuboid(&[0.0, -1.0], &[0.5, 1.0], &[3, 8], Shape::Triangle).unwrap();
        let options = Options::with_model(model, Scheme::Bdf2, 1.0 / steps as f64);
        let mut stepper =
            Stepper::new(space(mesh, walls), Problem::new(1, uniform_field(|_| 0.01)), options).unwrap();
        stepper.run(steps, |_| {}).unwrap();
        stepper.norms()[0].energy
    };
    let gap = |steps: usize| {
        (energy(Model::NavierStokes, steps) / energy(Model::EnsembleEddyViscosity, steps) - 1.0).abs()
    };
    assert!(gap(400) < 2e-5 && gap(400) < gap(100) / 10.0, "{} and {}", gap(100), gap(400));
}
