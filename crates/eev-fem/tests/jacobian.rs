//! J·v against differences of the residual, and the matrix against J·v, for every term and kind of cell.

use std::sync::Arc;

use eev_dense::to_lanes;
use eev_fem::implicit::{Departures, Equations, Integrator, Jacobian, Physics, Typical};
use eev_fem::{
    Block, Condition, Field, Operator, OwnTerm, Rest, Role, Scalar, ScalarCondition, Space, Subsystem,
    System, Variable, When, uniform_field,
};
use eev_mesh::{Mesh, Point, Shape};
use eev_physics::{Number, Term, Weak};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const MASS: f64 = 1.7;
const T: Variable = Variable::Scalar(0);
const C: Variable = Variable::Scalar(1);
const UX: Variable = Variable::Velocity(0);

/// A function of the variables that it reads and of the component.
struct Law(Vec<Variable>, fn(&[f64], usize) -> f64);

impl Field for Law {
    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        let inputs = vec![Block::zeros(points.len(), members.len()); self.0.len()];
        self.evaluate_with(points, When { time, members }, &inputs, values);
    }

    fn follows_shear(&self) -> bool {
        self.0.contains(&Variable::ShearRate)
    }

    fn reads(&self) -> Vec<Variable> {
        self.0.clone()
    }

    fn evaluate_with(&self, points: &[Point], _: When<'_>, inputs: &[Block], values: &mut Block) {
        let components = values.rows() / points.len().max(1);
        *values = Block::from_fn(values.rows(), values.columns(), |row, column| {
            self.1(
                &Vec::from_iter(inputs.iter().map(|input| input.row(row / components)[column])),
                row % components,
            )
        });
    }
}

fn law(reads: &[Variable], function: fn(&[f64], usize) -> f64) -> Arc<dyn Field> {
    Arc::new(Law(reads.to_vec(), function))
}

fn constant(value: f64) -> Arc<dyn Field> {
    uniform_field(move |_| value)
}

/// A term with a part in each of the source, the stress and the continuity.
struct Everything;

impl Term for Everything {
    fn at<R: Number, const D: usize>(&self, point: &eev_physics::Point<R, D>, weak: &mut Weak<R, D>) {
        weak.source -= point.velocity * (point.coefficient * point.velocity.length());
        weak.stress += point.gradient.transposed() * point.pressure;
        weak.expansion += point.gradient.trace() * point.coefficient;
    }
}

fn noise(random: &mut ChaCha8Rng) -> f64 {
    f64::from(random.next_u32()) / f64::from(u32::MAX) - 0.5
}

/// A box whose cells are all different, and whose side `ymax` is bent.
fn mesh(shape: Shape) -> Mesh {
    let dimension = shape.dimension();
    let regular =
        Mesh::cuboid(&vec![0.0; dimension], &vec![1.0; dimension], &vec![2; dimension], shape).unwrap();
    regular
        .transformed(|[x, y, z]| [x + 0.1 * y * y, y * (1.0 + 0.3 * x * (1.0 - x)), z * (1.0 + 0.2 * x)])
        .unwrap()
}

struct Problem {
    name: &'static str,
    conditions: Vec<(&'static str, Condition)>,
    viscosity: Arc<dyn Field>,
    /// Whether the scalars have a value for what enters through `xmax`.
    has_backflow: bool,
    /// Whether none of the departures that a matrix always has apply.
    has_true_matrix: bool,
}

fn problems() -> Vec<Problem> {
    let open = || vec![("xmax", Condition::Outflow), ("ymax", Condition::Slip)];
    let one = || constant(1.0);
    let windkessel =
        Condition::Windkessel { proximal: one(), capacitance: one(), distal: one(), initial: one() };
    let thinning = law(&[Variable::ShearRate, T], |x, _| 0.1 + (0.3 * x[1]).exp() / (1.0 + x[0]));
    let problem = |name, conditions, viscosity, has_true_matrix| Problem {
        name,
        conditions,
        viscosity,
        has_backflow: has_true_matrix,
        has_true_matrix,
    };
    vec![
        problem("uniform viscosity", open(), constant(0.3), true),
        problem("full stress", open(), law(&[], |_, _| 0.3), true),
        Problem {
            has_backflow: false,
            ..problem("viscosity of the state", Vec::new(), thinning.clone(), true)
        },
        problem("that at an opening", open(), thinning, false),
        problem(
            "circuits",
            vec![("xmax", windkessel), ("ymax", Condition::Pressure(one()))],
            constant(0.01),
            false,
        ),
    ]
}

fn build(shape: Shape, problem: &Problem) -> (Space, Physics) {
    let conditions = problem.conditions.iter().cloned().chain([("*", Condition::NoSlip)]);
    let mut space =
        Space::new(mesh(shape), conditions.map(|(name, own)| (name.into(), own)).collect()).unwrap();
    let transfer = ScalarCondition::Transfer {
        coefficient: law(&[T, UX], |x, _| 2.0 + x[0] * x[1]),
        ambient: constant(1.0),
    };
    let radiation = ScalarCondition::Flux(law(&[C, T], |x, _| x[1] - (1.0 + x[0]).powi(4)));
    for (name, wall) in [("T", transfer), ("c", radiation)] {
        let mut boundaries =
            vec![("xmin".into(), ScalarCondition::Value(constant(0.2))), ("ymax".into(), wall)];
        boundaries
            .extend(problem.has_backflow.then(|| ("xmax".into(), ScalarCondition::Backflow(constant(0.5)))));
        let scalar = Scalar {
            name: name.into(),
            conductivity_name: "conductivity",
            capacity: law(&[T], |x, _| 2.0 + x[0]),
            conductivity: law(&[T, C, UX], |x, _| 0.02 * (x[0] - x[1] + x[2]).exp()),
            source: Some(law(&[T, C, UX], |x, _| x[2] - 3.0 * x[0] * x[1])),
            initial: constant(0.0),
            boundaries,
        };
        space.add_scalar(scalar).unwrap();
    }
    let physics = Physics {
        viscosity: problem.viscosity.clone(),
        force: Some(law(&[C, UX], |x, i| (1.0 + i as f64) * x[0] * x[0] - x[1])),
        own: vec![OwnTerm::new(Everything, law(&[T], |x, _| 1.0 + x[0]))],
        grad_div: [0.2, 0.7],
        rest: Rest { shear_rate: 1.0, viscosity: 1.0 },
    };
    (space, physics)
}

fn combined(a: &Block, factor: f64, b: &Block) -> Block {
    Block::from_fn(a.rows(), a.columns(), |row, column| a.row(row)[column] + factor * b.row(row)[column])
}

/// Each field is judged against its own largest value, so that none hides behind another.
fn assert_close(space: &Space, found: &Block, expected: &Block, tolerance: f64, label: &str) {
    for role in [Role::Velocity, Role::Pressure, Role::Scalar] {
        let rows =
            (0..expected.rows()).filter(|&row| space.layout().roles()[row] == role && !space.is_fixed(row));
        let pairs = Vec::from_iter(rows.flat_map(|row| found.row(row).iter().zip(expected.row(row))));
        let size = pairs.iter().map(|(_, expected)| expected.abs()).fold(0.0, f64::max);
        let is_close = pairs.iter().all(|(found, expected)| (*found - *expected).abs() <= tolerance * size);
        let error = pairs.iter().map(|(found, expected)| (*found - *expected).abs()).fold(0.0, f64::max);
        assert!(size > 0.0 && is_close, "{label}, {role:?}: {error:e} of {size:e}");
    }
}

#[test]
fn the_derivative_is_that_of_the_residual_and_the_matrix_is_the_derivative() {
    for (&shape, problem) in
        Shape::ALL.iter().flat_map(|shape| problems().into_iter().map(move |own| (shape, own)))
    {
        let (space, physics) = build(shape, &problem);
        let [subsystem] = &physics.subsystems(&space)[..] else { panic!("all fields act on each other") };
        let integrator = Integrator::new(&space, &[], &[]).unwrap();
        for count in [1, 9] {
            let label = format!("{shape}, {}, {count} members", problem.name);
            let mut random = ChaCha8Rng::seed_from_u64(count as u64);
            let mut draw = |keeps: &dyn Fn(usize) -> bool| {
                Block::from_fn(space.unknowns(), count, |row, _| f64::from(keeps(row)) * noise(&mut random))
            };
            let mut state = draw(&|_| true);
            let direction = draw(&|row| !space.is_fixed(row));
            let when = When { time: 0.0, members: &Vec::from_iter(0..count) };
            let mut equations = Equations::new(&space, physics.clone(), subsystem.clone());
            equations.pose(&space, when, &state).unwrap();
            equations.mass = to_lanes(count, |_| MASS);
            equations.history = draw(&|_| true);
            equations.impose(&space, &mut state);
            let mut change = direction.clone();
            equations.finish_update(&space, &mut change);

            let step = 1e-6;
            let [ahead, behind] = [step, -step].map(|step| {
                let (state, mut residual) = (combined(&state, step, &change), Block::default());
                equations.follow(&space, &state);
                equations.residual(&space, &integrator, &state, &mut residual);
                residual
            });
            let zeros = Block::zeros(space.unknowns(), count);
            let differences = combined(&zeros, 0.5 / step, &combined(&ahead, -1.0, &behind));
            let mut derivative = Block::default();
            equations.follow(&space, &state);
            equations.derivative(&space, &integrator, [&state, &change], &mut derivative);
            assert_close(&space, &derivative, &differences, 1e-6, &label);

            if problem.has_true_matrix && count == 1 {
                let flow = Vec::from_iter((0..state.rows()).map(|row| state.row(row)[0]));
                let mut typical = Typical::new(&space, (&physics, subsystem), &flow, when, Departures::NONE);
                typical.rates =
                    (0..flow.len()).map(|row| MASS * flow[row] - equations.history.row(row)[0]).collect();
                let viscosity = &Typical::viscosity(&space, &physics, &flow, when);
                let mut system = integrator.system(&space, subsystem);
                system.assemble_jacobian(&Jacobian {
                    space: &space,
                    operator: Operator { mass: MASS, grad_div: physics.grad_div[0], wind: &flow, viscosity },
                    local_grad_div: physics.grad_div[1],
                    full_stress: !physics.viscosity.is_uniform(),
                    departures: Departures::NONE,
                    typical: &typical,
                });
                let mut product = Block::from_fn(flow.len(), 1, |row, _| {
                    let entries = system.matrix().outer_view(row).unwrap();
                    -entries.iter().map(|(column, entry)| entry * direction.row(column)[0]).sum::<f64>()
                });
                if problem.conditions.is_empty() {
                    // A closed domain spreads the sum of its continuity equations, which the term of our own has.
                    let pressures =
                        (0..flow.len()).filter(|&row| space.layout().roles()[row] == Role::Pressure);
                    pressures.for_each(|row| product.row_mut(row)[0] = derivative.row(row)[0]);
                }
                assert_close(&space, &product, &derivative, 1e-9, &format!("the matrix of {label}"));
            }
        }
    }
}

#[test]
fn the_paper_s_operator_is_picard_s_matrix() {
    for &shape in Shape::ALL.iter() {
        let conditions = problems().remove(0).conditions.into_iter().chain([("*", Condition::NoSlip)]);
        let space =
            Space::new(mesh(shape), conditions.map(|(name, own)| (name.into(), own)).collect()).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let wind = &Vec::from_iter((0..space.unknowns()).map(|_| noise(&mut random)));
        let viscosity = &Vec::from_iter(space.quadrature_points().iter().map(|_| 1.0 + noise(&mut random)));
        let operator = Operator { mass: MASS, grad_div: 0.4, wind, viscosity };
        let mut fast = System::new(&space, &[]).unwrap();
        fast.assemble(&space, &operator);
        let mut general = Integrator::new(&space, &[], &[]).unwrap().system(&space, &Subsystem::FLOW);
        general.assemble_jacobian(&Jacobian::of_operator(&space, operator, 0.0));
        let mut pairs = fast.matrix().data().iter().zip(general.matrix().data());
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-12), "{shape}");
    }
}
