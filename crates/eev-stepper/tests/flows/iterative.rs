//! The iterative solver gives the direct solver's flows, and gives way where it cannot.

use eev_fem::{Condition, Space, scalar_field, uniform_field};
use eev_mesh::{Mesh, Shape};
use eev_stepper::{Method, Model, Options, Plan, Problem, Scheme, StepError, Stepper};

use crate::{cube, given, space};

fn options(model: Model, method: Method, step: f64) -> Options {
    let mut options = Options::with_model(model, Scheme::Bdf2, step);
    options.method = method;
    options
}

fn fluid(members: usize, viscosity: f64) -> Problem {
    Problem::new(members, uniform_field(move |member| viscosity * (1.0 + 0.01 * member as f64)))
}

fn cavity(mesh: Mesh) -> Space {
    let lid =
        given(|[x, _, z], member| [(1.0 - x * x) * (1.0 - z * z) * (1.0 + 0.02 * member as f64), 0.0, 0.0]);
    space(mesh, [("ymax", lid), ("*", Condition::NoSlip)])
}

/// Returns the solves of the iterative solver's last step, and of the direct one's.
#[track_caller]
fn agree(space: &dyn Fn() -> Space, problem: &Problem, model: Model, step: f64) -> [f64; 2] {
    let [iterative, direct] = [Method::Iterative, Method::Direct].map(|method| {
        let mut stepper = Stepper::new(space(), problem.clone(), options(model, method, step)).unwrap();
        stepper.run(3, |_| {}).unwrap();
        assert_eq!((stepper.plan().method(), stepper.halved_steps()), (method, 0));
        stepper
    });
    let (space, tolerance) = (direct.space(), if model == Model::NavierStokes { 3e-4 } else { 1e-8 });
    let nodes = 0..space.mesh().points().len();
    let velocities: Vec<usize> = nodes.clone().flat_map(|node| space.velocity_unknowns(node)).collect();
    let pressures: Vec<usize> = nodes.filter_map(|node| space.pressure_unknown(node)).collect();
    for member in [0, problem.members - 1] {
        let [ours, exact] = [&iterative, &direct].map(|stepper| stepper.member_state(0, member));
        for (rows, tolerance) in [(&velocities, tolerance), (&pressures, 10.0 * tolerance)] {
            let norm =
                |value: &dyn Fn(usize) -> f64| rows.iter().map(|&row| value(row).powi(2)).sum::<f64>().sqrt();
            let difference = norm(&|row| ours[row] - exact[row]) / norm(&|row| exact[row]);
            assert!(
                difference < tolerance,
                "{model:?}, {}, Δt = {step}: {difference}",
                space.mesh().shape(0)
            );
        }
    }
    [iterative.solves(), direct.solves()]
}

#[test]
fn it_serves_every_cell_condition_and_model() {
    for &shape in Shape::ALL {
        let curved = || {
            let mesh = cube(shape, if shape.dimension() == 2 { 10 } else { 4 });
            mesh.transformed(|[x, y, z]| [x, y + 0.05 * (1.0 + y) * (std::f64::consts::PI * x).sin(), z])
                .unwrap()
        };
        let inflow = || {
            given(|[_, y, z], member| [(1.0 + y) * (1.0 - z * z) * (1.0 + 0.02 * member as f64), 0.0, 0.0])
        };
        let channel = || {
            space(
                curved(),
                [
                    ("xmin", inflow()),
                    ("xmax", Condition::Outflow),
                    ("ymax", Condition::Slip),
                    ("*", Condition::NoSlip),
                ],
            )
        };
        let ring = || {
            space(
                curved(),
                [
                    ("xmin", Condition::Periodic("xmax".into())),
                    ("ymin", given(|[x, ..], _| [2.0 - x * x, 0.0, 0.0])),
                    ("*", Condition::Slip),
                ],
            )
        };
        let layered =
            Problem::new(2, scalar_field(|[_, y, _], member| 0.05 * (2.0 + y + 0.1 * member as f64)));
        for model in [Model::NavierStokes, Model::EnsembleEddyViscosity] {
            agree(&channel, &fluid(19, 0.05), model, 0.1);
            agree(&channel, &layered, model, 5.0);
            agree(&ring, &fluid(1, 0.05), model, 0.1);
        }
    }
}

#[test]
fn hard_meshes_and_long_steps_need_few_more_solves() {
    let thin = |shape: Shape| {
        // Straight cells of up to 100:1.
        let graded = |y: f64| (4.2 * y).tanh() / 4.2f64.tanh();
        let along =
            |y: f64| (graded((6.0 * y - 0.01).ceil() / 6.0) + graded((6.0 * y + 0.01).floor() / 6.0)) / 2.0;
        let mesh = Mesh::cuboid(&[-1.0; 3], &[1.0; 3], &[4, 12, 4], shape).unwrap();
        cavity(mesh.transformed(|[x, y, z]| [x, along(y), z]).unwrap())
    };
    let pipe = || {
        let mesh =
            Mesh::cuboid(&[0.0, -1.0, -1.0], &[200.0, 1.0, 1.0], &[60, 3, 3], Shape::Tetrahedron).unwrap();
        let inflow = given(|[_, y, z], _| [(1.0 - y * y) * (1.0 - z * z), 0.0, 0.0]);
        space(mesh, [("xmin", inflow), ("xmax", Condition::Outflow), ("*", Condition::NoSlip)])
    };
    let cases: [(&str, &dyn Fn() -> Space, f64, f64); 5] = [
        ("thin hexahedra", &|| thin(Shape::Hexahedron), 0.01, 0.2),
        ("thin tetrahedra", &|| thin(Shape::Tetrahedron), 0.01, 0.2),
        ("CFL 20", &|| cavity(cube(Shape::Hexahedron, 6)), 0.005, 20.0 / 3.0),
        ("creeping flow", &|| cavity(cube(Shape::Hexahedron, 8)), 100.0, 1.0),
        ("a long pipe", &pipe, 1.0, 10.0),
    ];
    for (name, space, viscosity, step) in cases {
        let [iterative, direct] = agree(space, &fluid(4, viscosity), Model::NavierStokes, step);
        assert!(iterative <= 4.0 * direct, "{name}: {iterative} against {direct}");
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    for step in [0.1, 3.0] {
        let [one, three] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let options = options(Model::NavierStokes, Method::Iterative, step);
                let mut stepper =
                    Stepper::new(cavity(cube(Shape::Tetrahedron, 7)), fluid(3, 0.1), options).unwrap();
                stepper.run(2, |_| {}).unwrap();
                stepper.member_state(0, 2)
            })
        });
        assert!(one == three);
    }
}

#[test]
fn a_stiff_matrix_goes_to_the_direct_solver_or_is_an_error() {
    for model in [Model::NavierStokes, Model::EnsembleEddyViscosity] {
        let energy = |method: Method, memory: Option<usize>| {
            let mut options = options(model, method, 0.1);
            (options.grad_div, options.memory) = (1e7, memory);
            let mut stepper = Stepper::new(cavity(cube(Shape::Triangle, 12)), fluid(2, 0.01), options)?;
            stepper.run(2, |_| {})?;
            assert_eq!(stepper.plan().method(), Method::Direct);
            Ok::<_, StepError>(stepper.norms()[1].energy)
        };
        let ratio = energy(Method::Iterative, None).unwrap() / energy(Method::Direct, None).unwrap();
        assert!((ratio - 1.0).abs() < 1e-4, "{model:?}: {ratio}");
        assert!(
            matches!(energy(Method::Iterative, Some(1)), Err(StepError::IterationFailed { .. })),
            "{model:?}"
        );
    }
}

#[test]
fn the_choice_follows_time_and_memory() {
    let plan = |shape: Shape, cells: usize, method: Method, memory: Option<usize>| {
        let mut options = options(Model::NavierStokes, method, 0.05);
        options.memory = memory;
        Plan::new(cavity(cube(shape, cells)), fluid(16, 1e-3), options).unwrap()
    };
    assert_eq!(plan(Shape::Triangle, 60, Method::Auto, None).method(), Method::Direct);
    assert_eq!(plan(Shape::Hexahedron, 5, Method::Auto, None).method(), Method::Direct);
    assert_eq!(plan(Shape::Hexahedron, 16, Method::Auto, None).method(), Method::Iterative);
    let needed = plan(Shape::Hexahedron, 10, Method::Direct, None).memory();
    assert_eq!(plan(Shape::Hexahedron, 10, Method::DirectIfItFits, Some(needed)).method(), Method::Direct);
    let squeezed = plan(Shape::Hexahedron, 10, Method::DirectIfItFits, Some(needed - 1));
    assert!(squeezed.method() == Method::Iterative && squeezed.reason_for_method().contains("would need"));
}

#[test]
fn a_mesh_that_does_not_determine_the_pressure_is_refused() {
    let options = options(Model::NavierStokes, Method::Iterative, 0.1);
    let outcome = Stepper::new(cavity(cube(Shape::Hexahedron, 1)), fluid(2, 0.1), options);
    assert!(matches!(outcome, Err(StepError::Singular { .. })));
}
