use eev_fem::{Condition, FemError, Space, uniform_field, vector_field};
use eev_mesh::{Locator, Mesh, MeshBuilder, Point, Refinement, Shape};
use eev_stepper::{Model, Options, Problem, Scheme, Start, StepError, Stepper};

use crate::{cube, distance, given, space};

/// Every shape with every model, and the error that the model's solves leave.
fn variants() -> impl Iterator<Item = (Shape, Model, f64)> {
    let models = [(Model::EnsembleEddyViscosity, 1e-12), (Model::NavierStokes, 1e-9)];
    Shape::ALL.iter().flat_map(move |&shape| models.map(|(model, error)| (shape, model, error)))
}

/// Two members that start from `flow`, with no eddy viscosity.
fn run(
    model: Model,
    space: Space,
    flow: fn(Point, usize) -> Point,
    force: Point,
    forces: &[&str],
) -> Stepper {
    let mut problem = Problem::new(2, uniform_field(|member| [0.1, 0.12][member]));
    problem.initial = Some(vector_field(move |x, _, member| flow(x, member)));
    problem.force = Some(vector_field(move |_, _, _| force));
    let mut options = Options::new(Scheme::Bdf3, 0.05);
    options.model = model;
    (options.eddy_viscosity, options.forces) = (None, forces.iter().map(|&name| name.into()).collect());
    let mut stepper = Stepper::new(space, problem, options).unwrap();
    stepper.run(20, |_| {}).unwrap();
    stepper
}

/// Driven by a pressure gradient or a force of 0.2, for either viscosity.
fn poiseuille([_, y, _]: Point, member: usize) -> Point {
    [(1.0 - y * y) * 0.1 / [0.1, 0.12][member], 0.0, 0.0]
}

#[test]
fn poiseuille_flow_leaves_an_outflow_unchanged_and_has_its_wall_force() {
    for (shape, model, rounding) in variants() {
        let walls = [
            ("xmin", given(poiseuille)),
            ("xmax", Condition::Outflow),
            ("ymin", Condition::NoSlip),
            ("ymax", Condition::NoSlip),
            ("*", Condition::Slip),
        ];
        let stepper = run(model, space(cube(shape, 3), walls), poiseuille, [0.0; 3], &["ymin"]);
        assert!(distance(&stepper, poiseuille) < rounding, "{shape}, {model:?}");
        // The shear stress is 0.2, and so is the mean pressure.
        let area = 2f64.powi(shape.dimension() as i32 - 1);
        assert!(
            stepper
                .forces(0)
                .iter()
                .all(|f| (f[0] - 0.2 * area).abs() + (f[1] + 0.2 * area).abs() + f[2].abs() < 10.0 * rounding),
            "{shape}, {model:?}"
        );
    }
}

#[test]
fn a_periodic_channel_keeps_its_profile() {
    for (shape, model, rounding) in variants() {
        let mut walls =
            vec![("xmax".into(), Condition::Periodic("xmin".into())), ("*".into(), Condition::NoSlip)];
        walls.extend((shape.dimension() == 3).then(|| ("zmin".into(), Condition::Periodic("zmax".into()))));
        let stepper =
            run(model, Space::new(cube(shape, 3), walls).unwrap(), poiseuille, [0.2, 0.0, 0.0], &[]);
        assert!(distance(&stepper, poiseuille) < rounding, "{shape}, {model:?}");
    }
}

#[test]
fn a_vortex_array_drifts_through_a_doubly_periodic_square() {
    let flow = |[x, y, _]: Point, t: f64| {
        let (k, [a, b]) = (std::f64::consts::PI, [x - t, y - 0.5 * t]);
        let decay = (-2.0 * k * k * 0.02 * t).exp();
        [1.0 + decay * (k * a).sin() * (k * b).cos(), 0.5 - decay * (k * a).cos() * (k * b).sin(), 0.0]
    };
    let walls = [("xmin", Condition::Periodic("xmax".into())), ("ymax", Condition::Periodic("ymin".into()))];
    let (mut problem, mut options) =
        (Problem::new(1, uniform_field(|_| 0.02)), Options::new(Scheme::Bdf3, 0.01));
    (problem.initial, options.start) = (Some(vector_field(move |x, t, _| flow(x, t))), Start::Exact);
    let mut stepper = Stepper::new(space(cube(Shape::Quadrilateral, 24), walls), problem, options).unwrap();
    stepper.run(70, |_| {}).unwrap();
    assert!(distance(&stepper, |x, _| flow(x, 0.7)) < 2e-3);
}

#[test]
fn a_plug_flow_slips_along_slanted_walls() {
    fn turn([x, y, z]: Point) -> Point {
        [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y, z]
    }
    let plug = |_, member: usize| turn([1.0 + member as f64, 0.0, 0.0]);
    for (shape, model, rounding) in variants() {
        let walls = [("xmin", given(plug)), ("xmax", Condition::Outflow), ("*", Condition::Slip)];
        let stepper =
            run(model, space(cube(shape, 3).transformed(turn).unwrap(), walls), plug, [0.0; 3], &[]);
        assert!(distance(&stepper, plug) < rounding, "{shape}, {model:?}");
    }
}

/// A wall with ∂u/∂n = 0 would brake this flow on the outside of the bend and speed it up on the inside.
#[test]
fn a_rigid_rotation_feels_no_stress_from_the_slip_walls_of_a_bend() {
    let rotation = |[x, y, _]: Point, member: usize| [-y, x, 0.0].map(|u| u * [0.1, 0.12][member]);
    let bend = |[r, a, z]: Point| [(2.0 + r) * a.cos(), (2.0 + r) * a.sin(), z];
    for (shape, model, _) in variants() {
        let walls = [("ymin", given(rotation)), ("ymax", given(rotation)), ("*", Condition::Slip)];
        let stepper =
            run(model, space(cube(shape, 6).transformed(bend).unwrap(), walls), rotation, [0.0; 3], &[]);
        let error = distance(&stepper, rotation) / distance(&stepper, |_, _| [0.0; 3]);
        assert!(error < 1e-3, "{shape}, {model:?}: {error}");
    }
}

#[test]
fn fluid_stays_at_rest_under_gravity_between_faceted_slip_walls() {
    for (shape, model, rounding) in variants().filter(|(shape, ..)| shape.is_simplex()) {
        // Only the vertices leave their places, so that the cells stay straight and the pressure is linear.
        let (regular, mut builder) = (cube(shape, 4), MeshBuilder::default());
        for &[x, y, z] in regular.points() {
            builder.add_point([
                x + 0.2 * (2.0 * y + z).sin(),
                y + 0.2 * (2.0 * x - z).cos(),
                z * (1.0 + 0.2 * x * y),
            ]);
        }
        for cell in 0..regular.cell_count() {
            builder.add_cell(
                shape,
                &regular.cell_nodes(cell)[..shape.vertex_count()]
                    .iter()
                    .map(|&n| n as usize)
                    .collect::<Vec<_>>(),
            );
        }
        let stepper = run(
            model,
            space(builder.build().unwrap(), [("*", Condition::Slip)]),
            |_, _| [0.0; 3],
            [1.0, -9.81, 2.0],
            &[],
        );
        assert!(distance(&stepper, |_, _| [0.0; 3]) < rounding, "{shape}, {model:?}");
    }
}

/// Fluid slides past the tip of a thin wedge, but rests in the corner of a narrow gap and of a blunt body.
#[test]
fn a_slip_corner_is_at_rest_unless_it_is_the_edge_of_a_thin_body() {
    for (fluid_angle, blocked) in [(6.2, 1), (4.7, 2), (0.1, 2)] {
        let mut builder = MeshBuilder::default();
        let angles = (0..=8).map(|index| fluid_angle * f64::from(index) / 8.0);
        let tip = builder.add_point([0.0; 3]);
        let rim: Vec<usize> =
            angles.map(|angle: f64| builder.add_point([angle.cos(), angle.sin(), 0.0])).collect();
        rim.windows(2).for_each(|pair| builder.add_cell(Shape::Triangle, &[tip, pair[0], pair[1]]));
        let space = space(builder.build().unwrap(), [("*", Condition::Slip)]);
        let tip = space.mesh().points().iter().position(|&point| point == [0.0; 3]).unwrap();
        assert_eq!(space.velocity_unknowns(tip).filter(|&unknown| space.is_fixed(unknown)).count(), blocked);
    }
}

/// The cube with the facets on the plane y = 0 that `covers` takes by their middle, as the group `plate`.
fn with_plate(shape: Shape, covers: fn(Point) -> bool) -> Mesh {
    let (plain, mut builder) = (cube(shape, 4), MeshBuilder::default());
    plain.points().iter().for_each(|&point| _ = builder.add_point(point));
    for cell in 0..plain.cell_count() {
        let nodes: Vec<usize> = plain.cell_nodes(cell).iter().map(|&node| node as usize).collect();
        builder.add_cell(shape, &nodes);
        for side in 0..shape.side_count() {
            let vertices: Vec<usize> = shape
                .side_nodes(side)
                .filter(|&local| local < shape.vertex_count())
                .map(|local| nodes[local])
                .collect();
            let points = || vertices.iter().map(|&vertex| plain.points()[vertex]);
            let middle =
                [0, 1, 2].map(|axis| points().map(|point| point[axis]).sum::<f64>() / vertices.len() as f64);
            let end = ["xmin", "xmax"]
                .into_iter()
                .zip([-1.0, 1.0])
                .find(|&(_, x)| points().all(|point| point[0] == x));
            let plate = (points().all(|point| point[1] == 0.0) && covers(middle)).then_some("plate");
            if let Some(name) = end.map(|(name, _)| name).or(plate) {
                let group = builder.group(name, None);
                builder.add_facet(group, &vertices);
            }
        }
    }
    builder.build().unwrap()
}

/// Two channels with one wall between them. The upper one's pressure is twice the lower one's.
#[test]
fn an_inner_wall_has_a_pressure_on_each_side() {
    let flow = |[_, y, _]: Point, member: usize| {
        [y.abs() * (1.0 - y.abs()) * if y > 0.0 { 0.2 } else { 0.1 } / [0.1, 0.12][member], 0.0, 0.0]
    };
    for (shape, model, rounding) in variants() {
        let mesh = with_plate(shape, |_| true);
        let mesh = if shape.dimension() == 2 { mesh.refined(Refinement::Uniform).unwrap() } else { mesh };
        let mesh = mesh.cut_along(&["plate"]);
        assert!(mesh.pieces() == 2 && mesh.inner_groups().is_empty());
        let walls = [("plate", Condition::NoSlip), ("xmax", Condition::Outflow), ("*", given(flow))];
        let stepper = run(model, space(mesh, walls), flow, [0.0; 3], &["plate"]);
        assert!(distance(&stepper, flow) < rounding, "{shape}, {model:?}");
        let area = 2f64.powi(shape.dimension() as i32 - 1);
        let is_right = |f: &Point| (f[0] - 0.3 * area).abs() + (f[1] + 0.2 * area).abs() < 100.0 * rounding;
        assert!(stepper.forces(0).iter().all(is_right), "{shape}, {model:?}: {:?}", stepper.forces(0));
    }
}

/// One plate is a single cell long, so that all its vertices lie on its rim.
#[test]
fn a_plug_flow_slips_past_an_inner_plate() {
    let plug = |_, member: usize| [1.0 + member as f64, 0.0, 0.0];
    let plates: [fn(Point) -> bool; 2] =
        [|[x, _, z]| x.abs().max(z.abs()) < 0.5, |[x, _, z]| x > 0.0 && x.max(z.abs()) < 0.5];
    for ((shape, model, rounding), covers) in
        variants().flat_map(|variant| plates.map(|plate| (variant, plate)))
    {
        let whole = with_plate(shape, covers);
        let mesh = whole.clone().cut_along(&["plate"]);
        assert_eq!(mesh.boundary("plate").unwrap().facets().len(), 2 * whole.inner_facets("plate"));
        assert!(mesh.pieces() == 1 && mesh.points().len() > whole.points().len());
        let walls = [("xmin", given(plug)), ("xmax", Condition::Outflow), ("*", Condition::Slip)];
        assert!(
            distance(&run(model, space(mesh, walls), plug, [0.0; 3], &[]), plug) < rounding,
            "{shape}, {model:?}"
        );
    }
}

#[test]
fn a_real_net_flux_is_refused_and_a_remainder_is_spread_evenly() {
    let closed = |outflow: f64| {
        let outlet = Condition::Velocity(vector_field(move |[_, y, _], _, _| {
            [outflow * 1.5 * (1.0 - y * y), 0.0, 0.0]
        }));
        let space = space(
            cube(Shape::Quadrilateral, 8),
            [("xmin", given(|_, _| [1.0, 0.0, 0.0])), ("xmax", outlet), ("*", Condition::NoSlip)],
        );
        let mut stepper =
            Stepper::new(space, Problem::new(1, uniform_field(|_| 0.1)), Options::new(Scheme::Bdf1, 0.1))?;
        stepper.step().map(|()| stepper)
    };
    let Err(StepError::Data(FemError::NetFlux { net, parts, .. })) = closed(1.01) else {
        panic!("a flux of 1% passed")
    };
    assert!((net - 0.02).abs() < 1e-12 && parts == "`xmin`: -2.0000e0, `xmax`: 2.0200e0", "{parts}");

    // No slip wins at the inlet's two corners, which takes h/3 off its flux.
    let stepper = closed(1.0).unwrap();
    assert!(stepper.space().doubts(&[0.1], &[0])[0].contains("miss their balance by 4%"));
    let [[pressure, left, right]] = stepper.space().integrate(stepper.states().next().unwrap().1, |s| {
        let divergence = s.gradient[0][0] + s.gradient[1][1];
        [s.pressure, divergence * (1.0 - s.point[0]), divergence * (1.0 + s.point[0]) * (1.0 + s.point[1])]
    })[..] else {
        unreachable!()
    };
    assert!(
        pressure.abs() < 1e-12 && (left - 0.25 / 3.0).abs() < 1e-12 && (right - 0.25 / 3.0).abs() < 1e-12
    );
}

#[test]
fn shared_nodes_follow_the_rules_in_any_order() {
    let corner = |conditions: [(&str, Condition); 3]| {
        let space = space(cube(Shape::Quadrilateral, 2), conditions);
        let warning = space.doubts(&[0.1], &[0]).pop();
        let mut stepper =
            Stepper::new(space, Problem::new(1, uniform_field(|_| 1.0)), Options::new(Scheme::Bdf1, 0.1))
                .unwrap();
        stepper.step().unwrap();
        (
            stepper.probe(Locator::new(stepper.space().mesh()).locate([-1.0, 1.0, 0.0]).unwrap())[0].0[0],
            warning,
        )
    };
    for (side, expected, warns) in [
        (Condition::NoSlip, 0.0, false),
        (Condition::Slip, 1.0, false),
        (given(|_, _| [3.0, 0.0, 0.0]), 2.0, true),
    ] {
        let mut conditions =
            [("ymax", given(|_, _| [1.0, 0.0, 0.0])), ("xmin", side), ("*", Condition::Outflow)];
        for _ in 0..2 {
            let (velocity, warning) = corner(conditions.clone());
            assert!((velocity - expected).abs() < 1e-12);
            assert_eq!(
                warning.is_some_and(|text| text.contains("`xmin` and `ymax`") && text.contains("(-1, 1)")),
                warns
            );
            conditions.reverse();
        }
    }
}
