//! `time: (scheme: Steady)`, from rest and with nothing tuned. The 3D flows use the iterative solver.

use std::f64::consts::PI;

use eev::Simulation;
use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::io::case::{Case, CaseFile, Model as CaseModel, Scheme as CaseScheme, Solver};
use eev::mesh::{Locator, Mesh, MeshBuilder, Point, Shape};
use eev::stepper::{Method, Model, Options, Problem, Scheme, Stepper};

use super::flows::{last_rows, number, options, rows};
use super::published::{centre_line, pressure_difference};
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, experiment, root};

fn solve(space: Space, problem: Problem, method: Method, forces: &[&str]) -> Result<Stepper> {
    let mut options = Options::with_model(Model::NavierStokes, Scheme::Steady, 1.0);
    (options.method, options.forces) = (method, forces.iter().map(|&name| name.into()).collect());
    let mut stepper = Stepper::new(space, problem, options)?;
    stepper.step()?;
    Ok(stepper)
}

pub fn plane_flows(_: Size) -> Result<Findings> {
    let mut findings = Findings::default();
    let mut table =
        Table::new("Nine cavities against their own flows", &["solver", "solves", "largest difference"]);
    let folder = root().join("verification/flows/steady");
    for solver in [Solver::Direct, Solver::Iterative] {
        let mut file = CaseFile::read(&folder.join("case.ron"))?;
        file.case.solver = solver;
        let outcome = Simulation::new(file)?.run(&options("steady"), |_| {})?;
        let (ours, expected) = (last_rows(&outcome, "members.csv")?, rows(&folder.join("expected.csv"))?);
        let difference = |column: &str| {
            let largest = expected.iter().map(|row| number(row, column).abs()).fold(0.0, f64::max);
            let of_member =
                |member: usize| (number(&ours[member], column) - number(&expected[member], column)).abs();
            (0..expected.len()).map(of_member).max_by(f64::total_cmp).unwrap_or(f64::NAN) / largest
        };
        let differences = ["energy", "low.ux", "low.p"].map(difference);
        differences
            .iter()
            .for_each(|&own| findings.check(format!("{solver:?}: a difference"), own, 0.0..=1e-4));
        let largest = differences.into_iter().fold(0.0, f64::max);
        table.rows.push(vec![
            text(format!("{solver:?}")),
            Cell::Number(outcome.solves_per_step, 1),
            Cell::Number(largest, 1),
        ]);
    }
    findings.tables.push(table);

    let mut file = experiment("cylinder-steady")?;
    let case = &mut file.case;
    (case.model, case.time.scheme, case.grad_div) =
        (Some(CaseModel::NavierStokes), CaseScheme::Steady, Case::AUTO);
    let mut stepper = Simulation::new(file)?.into_plan().start()?;
    stepper.step()?;
    let [drag, lift, _] = stepper.forces(0)[0].map(|force| 2.0 * force / (0.2 * 0.2 * 0.1));
    findings.compare(
        "Schäfer and Turek's case 2D-1",
        &[
            ("drag coefficient", drag, 5.57953523, Some(0.0005)),
            ("lift coefficient", lift, 0.0106189, Some(0.01)),
            ("pressure difference", pressure_difference(&stepper, 0), 0.11752017, Some(0.003)),
        ],
    );
    findings.compare(
        "The backward-facing step at Re = 800, against Gartling",
        &[("reattachment", reattachment()?, 6.10, Some(0.01))],
    );
    Ok(findings)
}

/// Where the flow behind a step of half the channel's height meets the lower wall again.
fn reattachment() -> Result<f64> {
    let mesh = Mesh::cuboid(&[0.0, -0.5], &[30.0, 0.5], &[240, 20], Shape::Quadrilateral)?;
    let inflow =
        Condition::Velocity(vector_field(|[_, y, _], _, _| [(24.0 * y * (0.5 - y)).max(0.0), 0.0, 0.0]));
    let conditions =
        vec![("xmin".into(), inflow), ("xmax".into(), Condition::Outflow), ("*".into(), Condition::NoSlip)];
    let stepper = solve(
        Space::new(mesh, conditions)?,
        Problem::new(1, uniform_field(|_| 1.0 / 800.0)),
        Method::Auto,
        &[],
    )?;
    let locator = Locator::new(stepper.space().mesh());
    let runs_forward =
        |x: &f64| locator.locate([*x, -0.4999, 0.0]).is_some_and(|at| stepper.probe(at)[0].0[0] > 0.0);
    Ok((200..1000).map(|step| f64::from(step) / 100.0).find(runs_forward).unwrap_or(f64::NAN))
}

/// The cube with cells that shrink toward the walls. Member 0 has Re = 1000, and the others' lids differ by up to 10%.
pub fn graded_cube(cells: usize, members: usize) -> Result<Stepper> {
    let graded = |x: f64| 0.5 + 0.5 * (1.7 * (2.0 * x - 1.0)).tanh() / 1.7f64.tanh();
    let mesh = Mesh::cuboid(&[0.0; 3], &[1.0; 3], &[cells; 3], Shape::Hexahedron)?
        .transformed(|point| point.map(graded))?;
    let speed = move |member: usize| 0.9 + 0.2 * (0.5 + member as f64 / members as f64).fract();
    let lid = Condition::Velocity(vector_field(move |_, _, member| [speed(member), 0.0, 0.0]));
    let space = Space::new(mesh, vec![("zmax".into(), lid), ("*".into(), Condition::NoSlip)])?;
    solve(space, Problem::new(members, uniform_field(|_| 1e-3)), Method::Iterative, &[])
}

/// The largest difference from Albensoeder and Kuhlmann's velocities.
pub fn centre_line_error(stepper: &Stepper) -> Result<f64> {
    let rows = [centre_line(stepper, 0)?, centre_line(stepper, 2)?].concat();
    Ok(rows
        .iter()
        .map(|[_, published, ours]| (ours - published).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(f64::NAN))
}

pub fn cube(size: Size) -> Result<Findings> {
    let title = "The cube at Re = 1000, against Albensoeder and Kuhlmann";
    let mut table =
        Table::new(title, &["cells a side", "unknowns", "largest difference, % of the lid's speed"]);
    let mut findings = Findings::default();
    for &cells in size.pick(&[12][..], &[12, 16, 24]) {
        let stepper = graded_cube(cells, 1)?;
        let error = centre_line_error(&stepper)?;
        findings.check(format!("the difference with {cells} cells"), error, 0.0..=0.02);
        table.rows.push(vec![text(cells), text(stepper.space().unknowns()), Cell::Number(100.0 * error, 2)]);
    }
    Ok(Findings { tables: vec![table], ..findings })
}

const HEIGHT: f64 = 0.41;

/// Curved hexahedra: a ring around the cylinder, and a block before and behind it. `count` cells span the duct.
fn duct_with_cylinder(count: usize) -> Result<Mesh> {
    let mix = |from: f64, to: f64, share: f64| from + share * (to - from);
    let corners = [[0.7, 0.0], [0.7, HEIGHT], [0.3, HEIGHT], [0.3, 0.0], [0.7, 0.0]];
    let ring = |side: usize, outward: f64, along: f64| {
        let (angle, share) =
            (PI / 2.0 * (side as f64 - 0.5 + along), (3.0 * outward).exp_m1() / 3f64.exp_m1());
        let inner = [0.5 + 0.05 * angle.cos(), 0.2 + 0.05 * angle.sin()];
        [0, 1].map(|axis| mix(inner[axis], mix(corners[side][axis], corners[side + 1][axis], along), share))
    };
    let place = |block: usize, [a, b, c]: Point| {
        let [x, y] = match block {
            0..4 => ring(block, a, b),
            4 => [0.3 * a, HEIGHT * b],
            _ => [mix(0.7, 2.5, (2.0 * a).exp_m1() / 2f64.exp_m1()), HEIGHT * b],
        };
        [x, y, HEIGHT * (c - 0.1 * (2.0 * PI * c).sin())]
    };
    let (mut builder, mut numbers) = (MeshBuilder::default(), std::collections::BTreeMap::new());
    let groups = ["inlet", "outlet", "cylinder"].map(|name| builder.group(name, None));
    for (block, length) in [count, count, count, count, count / 2, 2 * count].into_iter().enumerate() {
        let counts = [length, count, count / 2];
        for index in (0..counts.iter().product())
            .map(|cell| [cell % length, cell / length % count, cell / length / count])
        {
            let node = |node: usize| {
                let within = Shape::Hexahedron.reference_node(node);
                let point = place(
                    block,
                    [0, 1, 2].map(|axis| (index[axis] as f64 + within[axis]) / counts[axis] as f64),
                );
                *numbers
                    .entry(point.map(|x| (1e8 * x + 0.123).floor() as i64))
                    .or_insert_with(|| builder.add_point(point))
            };
            let nodes: Vec<usize> = (0..27).map(node).collect();
            builder.add_cell(Shape::Hexahedron, &nodes);
            let (group, face) = match (block, index[0]) {
                (0..4, 0) => (groups[2], [0, 3, 7, 4]),
                (4, 0) => (groups[0], [0, 3, 7, 4]),
                (5, last) if last + 1 == length => (groups[1], [1, 2, 6, 5]),
                _ => continue,
            };
            builder.add_facet(group, &face.map(|vertex| nodes[vertex]));
        }
    }
    Ok(builder.build()?)
}

/// The pressure at a point converges slowly, so only the full size holds it to a tolerance.
pub fn cylinder(size: Size) -> Result<Findings> {
    let profile = |[_, y, z]: Point| 16.0 * 0.45 * y * z * (HEIGHT - y) * (HEIGHT - z) / HEIGHT.powi(4);
    let inflow = Condition::Velocity(vector_field(move |point, _, _| [profile(point), 0.0, 0.0]));
    let conditions = vec![
        ("inlet".into(), inflow),
        ("outlet".into(), Condition::Outflow),
        ("*".into(), Condition::NoSlip),
    ];
    let space = Space::new(duct_with_cylinder(size.pick(10, 22))?, conditions)?;
    let stepper = solve(space, Problem::new(1, uniform_field(|_| 1e-3)), Method::Iterative, &["cylinder"])?;
    let [drag, lift, _] = stepper.forces(0)[0].map(|force| 2.0 * force / (0.2 * 0.2 * 0.1 * HEIGHT));
    let locator = Locator::new(stepper.space().mesh());
    let pressure =
        |x: f64| locator.locate_near([x, 0.2, HEIGHT / 2.0]).map_or(f64::NAN, |at| stepper.probe(at)[0].1);
    let mut findings = Findings::default();
    findings.compare(
        &format!(
            "The cylinder 3D-1Z with {} unknowns, against Braack and Richter",
            stepper.space().unknowns()
        ),
        &[
            ("drag coefficient", drag, 6.185333, Some(0.01)),
            ("lift coefficient", lift, 0.009401, None),
            ("pressure difference", pressure(0.45) - pressure(0.55), 0.171007, size.pick(None, Some(0.01))),
        ],
    );
    Ok(findings)
}
