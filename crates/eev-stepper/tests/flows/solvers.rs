use std::sync::Arc;

use eev_fem::{Condition, Space, uniform_field, vector_field};
use eev_mesh::{Mesh, MeshBuilder, Refinement, Shape};
use eev_solver::FaerLu;
use eev_stepper::{Options, Plan, Problem, Scheme, StepError, Stepper};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::{cube, space};

/// Shaken boxes side by side, which do not touch.
fn random_mesh(shape: Shape, pieces: usize, random: &mut ChaCha8Rng) -> Mesh {
    let (dimension, mut builder) = (shape.dimension(), MeshBuilder::default());
    for piece in 0..pieces {
        let cells: Vec<usize> =
            (0..dimension).map(|_| 2 + random.next_u32() as usize % [7, 2][dimension - 2]).collect();
        let mesh = Mesh::cuboid(
            &vec![0.0; dimension],
            &cells.iter().map(|&n| n as f64).collect::<Vec<_>>(),
            &cells,
            shape,
        )
        .unwrap();
        let mut shake =
            |axis: usize| if axis < dimension { f64::from(random.next_u32() % 100) / 400.0 } else { 0.0 };
        let numbers: Vec<usize> = mesh
            .points()
            .iter()
            .map(|p| {
                builder.add_point([p[0] + 10.0 * piece as f64 + shake(0), p[1] + shake(1), p[2] + shake(2)])
            })
            .collect();
        for cell in 0..mesh.cell_count() {
            builder.add_cell(
                shape,
                &mesh.cell_nodes(cell)[..shape.vertex_count()]
                    .iter()
                    .map(|&n| numbers[n as usize])
                    .collect::<Vec<_>>(),
            );
        }
    }
    builder.build().unwrap()
}

fn forced(space: Space, options: Options) -> Result<Stepper, StepError> {
    let mut problem = Problem::new(3, uniform_field(|member| 0.01 + 0.001 * member as f64));
    problem.force = Some(vector_field(|[x, y, z], _, member| {
        [y.sin() + member as f64, x.cos() * z.cos(), (x + y).sin()]
    }));
    let mut stepper = Stepper::new(space, problem, options)?;
    stepper.run(3, |_| {}).map(|()| stepper)
}

#[test]
fn the_multifrontal_solver_agrees_with_faer_on_random_meshes() {
    for seed in 0..48 {
        let mesh =
            random_mesh(Shape::ALL[seed % 4], 1 + seed / 4 % 2, &mut ChaCha8Rng::seed_from_u64(seed as u64));
        let condition = [Condition::NoSlip, Condition::Outflow, Condition::Slip][seed / 8 % 3].clone();
        let mut options = Options::new(Scheme::Bdf2, 0.1);
        options.grad_div = [0.0, 1000.0][seed / 24];
        let ours = forced(space(mesh.clone(), [("*", condition.clone())]), options.clone()).unwrap();
        options.solver = Some(Arc::new(|| Box::new(FaerLu::default())));
        let theirs = forced(space(mesh, [("*", condition)]), options).unwrap();
        assert_eq!(ours.progress().fallbacks, 0, "seed {seed}");
        assert!(
            ours.member_state(0, 2).iter().zip(theirs.member_state(0, 2)).all(|(a, b)| (a - b).abs() < 1e-9),
            "seed {seed}"
        );
    }
}

#[test]
fn single_cells_run_when_they_determine_the_pressure_and_fail_clearly_when_not() {
    let options = Options::new(Scheme::Bdf1, 0.1);
    for &shape in Shape::ALL {
        assert_eq!(
            forced(space(cube(shape, 1), [("*", Condition::Outflow)]), options.clone())
                .unwrap()
                .progress()
                .fallbacks,
            0
        );
        let closed = forced(space(cube(shape, 1), [("*", Condition::NoSlip)]), options.clone());
        assert!(matches!(closed, Err(StepError::Singular { .. })), "{shape}: {:?}", closed.err());
    }
}

#[test]
fn a_run_repeats_bit_for_bit() {
    for (shape, cells) in [(Shape::Triangle, 40), (Shape::Hexahedron, 6)] {
        let state = |threads: usize| {
            let run = || {
                forced(space(cube(shape, cells), [("*", Condition::NoSlip)]), Options::new(Scheme::Bdf2, 0.1))
                    .unwrap()
            };
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(run)
                .member_state(0, 1)
        };
        assert!(state(5) == state(5), "{shape}");
        assert!(state(32).iter().zip(state(1)).all(|(a, b)| (a - b).abs() < 1e-12), "{shape}");
    }
}

/// Speed is guarded by work, which does not depend on the machine.
#[test]
fn the_factorization_does_no_more_work_than_it_did() {
    let meshes = [
        cube(Shape::Quadrilateral, 100),
        cube(Shape::Triangle, 64).refined(Refinement::Barycentric).unwrap(),
        cube(Shape::Tetrahedron, 10),
        cube(Shape::Hexahedron, 12),
    ];
    let line = |mesh: Mesh| {
        let (shape, space) = (mesh.shape(0), space(mesh, [("*", Condition::NoSlip)]));
        let plan =
            Plan::new(space, Problem::new(20, uniform_field(|_| 1.0)), Options::new(Scheme::Bdf2, 0.1))
                .unwrap();
        let (unknowns, work) = (plan.space().unknowns(), plan.work());
        format!(
            "{shape}: {unknowns} unknowns, {:.1e} flops, {:.1e} entries, single: {}\n",
            work.flops, work.fill as f64, work.single_precision
        )
    };
    insta::assert_snapshot!(meshes.map(line).concat());
}
