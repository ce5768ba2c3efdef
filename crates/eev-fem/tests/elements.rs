//! One seeded suite of properties, for every element.

use eev_fem::{Block, Condition, Load, Operator, Space, System, scalar_field, vector_field};
use eev_mesh::{Location, Mesh, MeshBuilder, Point, Shape, dot};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

fn noise(random: &mut ChaCha8Rng) -> f64 {
    f64::from(random.next_u32()) / f64::from(u32::MAX) - 0.5
}

/// Straight cells with their vertices shaken. Some quadrilaterals are cut into triangles.
fn spaces() -> impl Iterator<Item = (Space, ChaCha8Rng)> {
    Shape::ALL.iter().flat_map(|&shape| (0..5).map(move |seed| (shape, seed))).map(|(shape, seed)| {
        let (dimension, mut random, mut builder) =
            (shape.dimension(), ChaCha8Rng::seed_from_u64(seed), MeshBuilder::default());
        let regular =
            Mesh::cuboid(&vec![0.0; dimension], &vec![3.0; dimension], &vec![3; dimension], shape).unwrap();
        for point in regular.points() {
            builder.add_point(
                [0, 1, 2]
                    .map(|axis| point[axis] + if axis < dimension { 0.3 * noise(&mut random) } else { 0.0 }),
            );
        }
        for cell in 0..regular.cell_count() {
            let v: Vec<usize> =
                regular.cell_nodes(cell)[..shape.vertex_count()].iter().map(|&node| node as usize).collect();
            if shape == Shape::Quadrilateral && seed > 2 && cell % 2 == 0 {
                [[v[0], v[1], v[2]], [v[0], v[3], v[2]]]
                    .iter()
                    .for_each(|half| builder.add_cell(Shape::Triangle, half));
            } else {
                builder.add_cell(shape, &v);
            }
        }
        (Space::new(builder.build().unwrap(), vec![("*".into(), Condition::NoSlip)]).unwrap(), random)
    })
}

fn random_location(space: &Space, random: &mut ChaCha8Rng) -> Location {
    let reference =
        [0, 1, 2].map(|axis| if axis < space.dimension() { (noise(random) + 0.5) / 3.0 } else { 0.0 });
    Location { cell: random.next_u32() as usize % space.mesh().cell_count(), reference }
}

/// Random velocities that vanish on the boundary, and no pressure.
fn random_state(space: &Space, columns: usize, random: &mut ChaCha8Rng) -> Block {
    let mut state =
        Block::from_fn(
            space.unknowns(),
            columns,
            |row, _| if space.is_fixed(row) { 0.0 } else { noise(random) },
        );
    (0..space.mesh().points().len())
        .filter_map(|node| space.pressure_unknown(node))
        .for_each(|row| state.row_mut(row).fill(0.0));
    state
}

fn column(block: &Block, column: usize) -> Vec<f64> {
    (0..block.rows()).map(|row| block.row(row)[column]).collect()
}

fn form(system: &System, test: &[f64], trial: &[f64]) -> f64 {
    system
        .matrix()
        .iter()
        .map(|(value, (row, column))| test[row as usize] * value * trial[column as usize])
        .sum()
}

#[test]
fn shape_functions_are_a_partition_of_unity() {
    for (space, mut random) in spaces() {
        let Location { cell, reference } = random_location(&space, &mut random);
        for basis in [
            space.mesh().shape(cell).quadratic_basis(reference),
            space.mesh().shape(cell).linear_basis(reference),
        ] {
            assert!((basis.values().iter().sum::<f64>() - 1.0).abs() < 1e-14);
            assert!((0..3).all(|axis| {
                basis.gradients().iter().map(|gradient| gradient[axis]).sum::<f64>().abs() < 1e-14
            }));
        }
    }
}

#[test]
fn quadratics_are_reproduced_on_distorted_cells() {
    for (space, mut random) in spaces() {
        let [a, b]: [Point; 2] = [(); 2]
            .map(|()| [0, 1, 2].map(|axis| if axis < space.dimension() { noise(&mut random) } else { 0.0 }));
        let state = space
            .interpolate(&*vector_field(move |x, _, _| [dot(a, x) * (1.0 + dot(b, x)); 3]), 0.0, &[0])
            .unwrap();
        for _ in 0..20 {
            let sample = space.sample(&state, random_location(&space, &mut random))[0];
            let (first, second) = (dot(a, sample.point), 1.0 + dot(b, sample.point));
            assert!((sample.velocity[1] - first * second).abs() < 1e-13);
            assert!((0..3).all(|j| (sample.gradient[1][j] - a[j] * second - first * b[j]).abs() < 1e-13));
        }
    }
}

#[test]
fn convection_is_skew_symmetric_for_any_wind() {
    for (space, mut random) in spaces() {
        let (state, mut system) = (random_state(&space, 2, &mut random), System::new(&space, &[]).unwrap());
        let wind: Vec<f64> = (0..space.unknowns()).map(|_| noise(&mut random)).collect();
        let viscosity = vec![0.0; space.quadrature_points().len()];
        system.assemble(&space, &Operator { mass: 0.0, grad_div: 0.0, wind: &wind, viscosity: &viscosity });
        let (u, v) = (column(&state, 0), column(&state, 1));
        assert!(
            form(&system, &u, &v).abs() > 1e-6
                && (form(&system, &u, &v) + form(&system, &v, &u)).abs() < 1e-14
        );
    }
}

#[test]
fn the_vectorized_norms_are_the_symmetric_forms() {
    for (space, mut random) in spaces() {
        let (state, mut system) = (random_state(&space, 11, &mut random), System::new(&space, &[]).unwrap());
        let (wind, viscosity) = (vec![0.0; space.unknowns()], vec![0.0; space.quadrature_points().len()]);
        system.assemble(&space, &Operator { mass: 2.0, grad_div: 3.0, wind: &wind, viscosity: &viscosity });
        let squares = space.integrate(&state, |sample| [dot(sample.velocity, sample.velocity)]);
        for (member, norms) in space.norms(&state).iter().enumerate() {
            let u = column(&state, member);
            assert!(
                (form(&system, &u, &u) / (4.0 * norms.energy + 3.0 * norms.divergence.powi(2)) - 1.0).abs()
                    < 1e-13
            );
            assert!((2.0 * norms.energy / squares[member][0] - 1.0).abs() < 1e-13);
        }
    }
}

/// The explicit terms are the operator of the member's own wind and viscosity, less that of the mean.
#[test]
fn the_load_is_the_difference_of_two_operators() {
    for (space, mut random) in spaces() {
        let members: Vec<usize> = (0..9).collect();
        let levels = [9, 9].map(|columns| random_state(&space, columns, &mut random));
        let others = random_state(&space, 2, &mut random);
        let (wind, test) = (column(&others, 0), column(&others, 1));
        let at_points =
            |member: f64| space.quadrature_points().iter().map(|x| 1.0 + member * x[0]).collect::<Vec<_>>();
        let (viscosity, mean_viscosity) =
            (scalar_field(|x, member| 1.0 + member as f64 * x[0]), at_points(0.4));
        let (mut system, mut rhs) = (System::new(&space, &[]).unwrap(), Block::default());
        let load = Load {
            members: &members,
            time: 0.0,
            levels: &levels,
            history: &[0.5, 3.0],
            extrapolation: &[2.0, -1.0],
            wind: &wind,
            viscosity: &*viscosity,
            mean_viscosity: &mean_viscosity,
            force: None,
        };
        system.load(&space, &load, &mut rhs).unwrap();

        let mut apply = |mass: f64, wind: &[f64], viscosity: &[f64], trial: &[f64]| {
            system.assemble(&space, &Operator { mass, grad_div: 0.0, wind, viscosity });
            form(&system, &test, trial)
        };
        let blend = |a: f64, b: f64| -> Vec<f64> {
            (0..space.unknowns()).map(|row| a * levels[0].row(row)[8] + b * levels[1].row(row)[8]).collect()
        };
        let u = blend(2.0, -1.0);
        let known = apply(1.0, &vec![0.0; u.len()], &vec![0.0; mean_viscosity.len()], &blend(0.5, 3.0));
        let expected = known + apply(0.0, &wind, &mean_viscosity, &u) - apply(0.0, &u, &at_points(8.0), &u);
        assert!(
            (column(&rhs, 8).iter().zip(&test).map(|(a, b)| a * b).sum::<f64>() - expected).abs() < 1e-11
        );
    }
}

#[test]
fn fluctuations_are_those_of_the_sampled_flow() {
    for (space, mut random) in spaces() {
        let levels = [11, 11].map(|columns| random_state(&space, columns, &mut random));
        let mean = column(&random_state(&space, 1, &mut random), 0);
        let [mut sums, mut maxima] = [(); 2].map(|()| vec![0.0; space.quadrature_points().len()]);
        space.add_fluctuations(&levels, &[2.0, -1.0], &mean, &mut sums, &mut maxima);

        let fluctuation = |member: usize| -> Vec<f64> {
            (0..mean.len())
                .map(|row| 2.0 * levels[0].row(row)[member] - levels[1].row(row)[member] - mean[row])
                .collect()
        };
        let (flows, cell): (Vec<_>, _) =
            ((0..11).map(fluctuation).collect(), random_location(&space, &mut random).cell);
        for point in space.cell_points(cell) {
            let velocities =
                flows.iter().map(|flow| space.sample_quadrature_point(flow, cell, point).velocity);
            let squares = velocities.map(|velocity| dot(velocity, velocity));
            assert!((sums[point] - squares.clone().sum::<f64>()).abs() < 1e-13);
            assert!((maxima[point] - squares.fold(0.0, f64::max)).abs() < 1e-13);
        }
    }
}

#[test]
fn a_system_follows_a_change_of_the_grad_div_factor() {
    for (space, _) in spaces().step_by(5) {
        let (wind, viscosity) = (vec![0.5; space.unknowns()], vec![0.1; space.quadrature_points().len()]);
        let [changed, direct] = [&[1.0, 7.0][..], &[7.0]].map(|factors| {
            let mut system = System::new(&space, &[]).unwrap();
            for &grad_div in factors {
                system
                    .assemble(&space, &Operator { mass: 2.0, grad_div, wind: &wind, viscosity: &viscosity });
            }
            system
        });
        assert!(changed.matrix() == direct.matrix());
    }
}
