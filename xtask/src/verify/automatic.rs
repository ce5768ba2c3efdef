//! The constant of `grad_div: Auto`, on coarse meshes where it matters.

use std::f64::consts::PI;
use std::sync::OnceLock;

use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::io::gmsh;
use eev::mesh::{Mesh, Point, Refinement, Shape, difference, dot};
use eev::stepper::{Model, Options, Problem, Scheme, Stepper};

use super::manufactured::{Ensemble, Flow};
use super::published::{centre_line, pressure_difference};
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, root};

const CONSTANTS: [f64; 6] = [0.0, 0.03, 0.1, 0.3, 1.0, 3.0];

/// Gives the options their scheme and step.
type Recipe<'a> = &'a dyn Fn(Scheme, f64) -> Options;
type Trial = (&'static str, fn(Recipe<'_>) -> Result<f64>);

const TRIALS: [Trial; 10] = [
    ("Kovasznay, Re = 100, triangles", |options| kovasznay(options, Shape::Triangle)),
    ("Kovasznay, Re = 100, quadrilaterals", |options| kovasznay(options, Shape::Quadrilateral)),
    ("vortex, Re = 1000, triangles", vortex),
    ("cylinder 2D-1, triangles", cylinder),
    ("cube, Re = 400, 6³ hexahedra: energy", coarse_cube),
    ("cavity, Re = 1000, quadrilaterals", |options| cavity(options, Shape::Quadrilateral, 24)),
    ("cavity, Re = 1000, triangles", |options| cavity(options, Shape::Triangle, 24)),
    ("Ethier–Steinman, Re = 100, tetrahedra", |options| beltrami(options, Shape::Tetrahedron)),
    ("Ethier–Steinman, Re = 100, hexahedra", |options| beltrami(options, Shape::Hexahedron)),
    ("cube, Re = 1000, hexahedra", |options| cavity(options, Shape::Hexahedron, 10)),
];

/// No constant is best for all flows. The automatic one must lose the least on the flow that suits it worst.
pub fn constant(size: Size) -> Result<Findings> {
    let header = ["flow", "c = 0", "0.03", "0.1", "0.3", "1", "3"];
    let (mut table, mut losses) = (Table::new("The error with γ = c h |u|", &header), [1.0; CONSTANTS.len()]);
    let automatic = |scheme, step| Options::with_model(Model::NavierStokes, scheme, step);
    let row = |name: &str, values: &[f64]| {
        std::iter::once(text(name)).chain(values.iter().map(|&value| Cell::Number(value, 2))).collect()
    };
    for (name, error) in size.pick(&TRIALS[..5], &TRIALS) {
        let with = |&constant: &f64| {
            error(&|scheme, step| {
                let mut options = automatic(scheme, step);
                options.local_grad_div = constant;
                options
            })
        };
        let errors = CONSTANTS.iter().map(with).collect::<Result<Vec<_>>>()?;
        let least = errors.iter().copied().fold(f64::MAX, f64::min);
        losses.iter_mut().zip(&errors).for_each(|(loss, error)| *loss = f64::max(*loss, error / least));
        table.rows.push(row(name, &errors));
    }
    table.rows.push(row("largest error / that flow's least", &losses));
    let best =
        CONSTANTS.into_iter().zip(losses).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(f64::NAN, |pair| pair.0);
    let mut findings = Findings { tables: vec![table], ..Findings::default() };
    findings.check_near("the automatic constant", automatic(Scheme::Bdf1, 1.0).local_grad_div, best, 0.0);
    Ok(findings)
}

/// The L² error as a share of the flow.
fn error_against(stepper: &Stepper, exact: impl Fn(Point) -> Point + Sync) -> f64 {
    let of_block = |(_, state)| {
        stepper.space().integrate(state, |sample| {
            let (flow, error) = (exact(sample.point), difference(sample.velocity, exact(sample.point)));
            [dot(error, error), dot(flow, flow)]
        })
    };
    stepper.states().flat_map(of_block).map(|[error, flow]| (error / flow).sqrt()).sum()
}

/// Steps a flow that starts at rest until it is steady.
fn steady(space: Space, viscosity: f64, forces: &[String], options: Recipe<'_>) -> Result<Stepper> {
    let mut options = options(Scheme::Bdf1, 10.0);
    options.forces = forces.into();
    let mut stepper = Stepper::new(space, Problem::new(1, uniform_field(move |_| viscosity)), options)?;
    stepper.run(20, |_| {})?;
    Ok(stepper)
}

fn kovasznay(options: Recipe<'_>, shape: Shape) -> Result<f64> {
    let rate = 50.0 - (2500.0 + 4.0 * PI * PI).sqrt();
    let exact = move |[x, y, _]: Point| {
        let (decay, (sin, cos)) = ((rate * x).exp(), (2.0 * PI * y).sin_cos());
        [1.0 - decay * cos, rate / (2.0 * PI) * decay * sin, 0.0]
    };
    let walls = vec![("*".into(), Condition::Velocity(vector_field(move |point, _, _| exact(point))))];
    let space = Space::new(Mesh::cuboid(&[-0.5, -0.5], &[1.0, 1.5], &[8, 12], shape)?, walls)?;
    Ok(error_against(&steady(space, 0.01, &[], options)?, exact))
}

fn vortex(options: Recipe<'_>) -> Result<f64> {
    let exact = |[x, y, _]: Point, time: f64| {
        [x.sin() * y.cos(), -x.cos() * y.sin(), 0.0].map(|u| u * (-2e-3 * time).exp())
    };
    let mut problem = Problem::new(1, uniform_field(|_| 1e-3));
    problem.initial = Some(vector_field(move |point, time, _| exact(point, time)));
    let space = Space::new(
        Mesh::cuboid(&[0.0; 2], &[PI; 2], &[12; 2], Shape::Triangle)?,
        vec![("*".into(), Condition::Slip)],
    )?;
    let mut stepper = Stepper::new(space, problem, options(Scheme::Bdf2, 0.1))?;
    stepper.run(50, |_| {})?;
    Ok(error_against(&stepper, |point| exact(point, 5.0)))
}

/// The larger error of the drag and of the pressure difference.
fn cylinder(options: Recipe<'_>) -> Result<f64> {
    let inflow = vector_field(|[_, y, _], _, _| [1.2 * y * (0.41 - y) / (0.41 * 0.41), 0.0, 0.0]);
    let walls =
        [("inlet", Condition::Velocity(inflow)), ("outlet", Condition::Outflow), ("*", Condition::NoSlip)];
    let mesh = gmsh::read(&root().join("verification/experiments/cylinder-coarse.msh"))?;
    let space = Space::new(mesh, walls.map(|(name, condition)| (name.into(), condition)).into())?;
    let stepper = steady(space, 1e-3, &["cylinder".into()], options)?;
    let shares =
        [500.0 * stepper.forces(0)[0][0] / 5.57953523, pressure_difference(&stepper, 0) / 0.11752017];
    Ok(shares.map(|share| (share - 1.0).abs()).into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN))
}

/// A mesh so coarse that grad-div stiffens it, against one of twice the resolution with no grad-div.
fn coarse_cube(options: Recipe<'_>) -> Result<f64> {
    let energy = |cells: usize, options: Options| -> Result<f64> {
        let lid = vector_field(|[x, y, _], _, _| [(16.0 * x * (1.0 - x) * y * (1.0 - y)).powi(2), 0.0, 0.0]);
        let walls = vec![("zmax".into(), Condition::Velocity(lid)), ("*".into(), Condition::NoSlip)];
        let space = Space::new(Mesh::cuboid(&[0.0; 3], &[1.0; 3], &[cells; 3], Shape::Hexahedron)?, walls)?;
        let mut stepper = Stepper::new(space, Problem::new(1, uniform_field(|_| 1.0 / 400.0)), options)?;
        stepper.run(40, |_| {})?;
        Ok(stepper.norms()[0].energy)
    };
    static FINER: OnceLock<f64> = OnceLock::new();
    let mut plain = options(Scheme::Bdf2, 0.2);
    plain.local_grad_div = 0.0;
    let finer = FINER.get().map_or_else(|| energy(12, plain), |&known| Ok(known))?;
    Ok((energy(6, options(Scheme::Bdf2, 0.2))? / FINER.get_or_init(|| finer) - 1.0).abs())
}

/// The largest difference from the published velocities on the centre lines.
fn cavity(options: Recipe<'_>, shape: Shape, cells: usize) -> Result<f64> {
    let (dimension, graded) = (shape.dimension(), |x: f64| 0.5 - 0.5 * (PI * x).cos());
    let mesh = Mesh::cuboid(&vec![0.0; dimension], &vec![1.0; dimension], &vec![cells; dimension], shape)?;
    let lid = Condition::Velocity(vector_field(|_, _, _| [1.0, 0.0, 0.0]));
    let walls = vec![(["ymax", "zmax"][dimension - 2].into(), lid), ("*".into(), Condition::NoSlip)];
    let stepper =
        steady(Space::new(mesh.transformed(|point| point.map(graded))?, walls)?, 1e-3, &[], options)?;
    let lines = [centre_line(&stepper, 0)?, centre_line(&stepper, dimension - 1)?];
    Ok(lines.iter().flatten().map(|[_, published, ours]| (ours - published).abs()).fold(0.0, f64::max))
}

fn beltrami(options: Recipe<'_>, shape: Shape) -> Result<f64> {
    let ensemble = Ensemble {
        scales: vec![1.0],
        viscosities: vec![0.01],
        ..Ensemble::new(Flow::EthierSteinman(0.01), 2, 0.0, 0.01)
    };
    let mesh = Mesh::cuboid(&[-1.0; 3], &[1.0; 3], &[3; 3], shape)?.refined(Refinement::Uniform)?;
    let mut stepper = ensemble.start(mesh, options(Scheme::Bdf2, 0.05))?;
    stepper.run(10, |_| {})?;
    Ok(ensemble.errors(&stepper)[0] / (2.0 * stepper.norms()[0].energy).sqrt())
}
