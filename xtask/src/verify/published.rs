//! Flows that others have computed to many digits.

use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Locator, Mesh, Point, Shape};
use eev::stepper::{Options, Problem, Scheme, Stepper};
use eev::{Existing, RunOptions, Simulation};

use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, experiment, root, target};

pub fn steady_cylinder(_: Size) -> Result<Findings> {
    let mut options = RunOptions::new(target("verify/cylinder"));
    options.existing = Existing::Overwrite;
    let outcome = Simulation::new(experiment("cylinder-steady")?)?.run(&options, |_| {})?;
    let value = |wanted: &str| {
        outcome
            .statistics
            .iter()
            .find(|(name, _)| name == wanted)
            .map_or(f64::NAN, |(_, moments)| moments.mean)
    };
    // c = 2F / (Ū²D), with Ū = 0.2 and D = 0.1.
    let coefficient = 2.0 / (0.2 * 0.2 * 0.1);
    let mut findings = Findings::default();
    findings.compare(
        "Steady cylinder, Schäfer and Turek's case 2D-1",
        &[
            ("drag coefficient", coefficient * value("body.fx"), 5.57953523, Some(0.0005)),
            ("lift coefficient", coefficient * value("body.fy"), 0.0106189, Some(0.01)),
            ("pressure difference", value("front.p") - value("back.p"), 0.11752017, Some(0.003)),
        ],
    );
    Ok(findings)
}

/// From the front of the benchmark's cylinder to its back.
pub fn pressure_difference(stepper: &Stepper, member: usize) -> f64 {
    let locator = Locator::new(stepper.space().mesh());
    let at =
        |x: f64| locator.locate([x, 0.2, 0.0]).map_or(f64::NAN, |location| stepper.probe(location)[member].1);
    at(0.15) - at(0.25)
}

/// One member's drag and lift in Schäfer and Turek's case 2D-3, and its pressure difference at the end.
#[derive(Default)]
pub struct Shedding {
    history: Vec<(f64, Point)>,
    pressure: Option<f64>,
}

impl Shedding {
    pub fn observe(&mut self, stepper: &Stepper, member: usize) {
        // c = 2F / (Ū²D), with Ū = 1 and D = 0.1.
        self.history.push((stepper.time(), stepper.forces(0)[member].map(|force| 20.0 * force)));
        if stepper.time() == 8.0 {
            self.pressure = Some(pressure_difference(stepper, member));
        }
    }

    /// A run that ends early has only its drag compared.
    pub fn compare(&self, findings: &mut Findings) {
        let peak = |axis: usize| {
            let values = self.history.iter().map(|(time, force)| (force[axis], *time));
            values.fold((f64::MIN, 0.0), |a, b| if b > a { b } else { a })
        };
        let rows = [
            ("largest drag coefficient", peak(0).0, 2.950921575, Some(0.005)),
            ("its time", peak(0).1, 3.93625, None),
            ("largest lift coefficient", peak(1).0, 0.47795, Some(0.03)),
            ("its time", peak(1).1, 5.693125, None),
            ("pressure difference at t = 8", self.pressure.unwrap_or(f64::NAN), -0.1116, None),
        ];
        let known = if self.pressure.is_some() { rows.len() } else { 2 };
        findings.compare("Schäfer and Turek's case 2D-3, against John", &rows[..known]);
        let mut plot =
            Plot::new("Unsteady cylinder", ("time", Scale::Linear), ("coefficient", Scale::Linear));
        for (axis, name) in ["drag", "lift"].into_iter().enumerate() {
            plot.add(name, axis, Style::Line, self.history.iter().map(|(time, force)| [*time, force[axis]]));
        }
        plot.add("published maxima", 6, Style::Rings, [[3.93625, 2.950921575], [5.693125, 0.47795]]);
        findings.plots.push(plot);
    }
}

/// One component of the first member's velocity along the centre line of a unit cavity that lies across it.
fn along_centre(stepper: &Stepper, component: usize) -> impl Fn(f64) -> f64 {
    let (locator, dimension) = (Locator::new(stepper.space().mesh()), stepper.space().dimension());
    move |position| {
        let mut point = [0, 1, 2].map(|axis| if axis < dimension { 0.5 } else { 0.0 });
        point[if component == 0 { dimension - 1 } else { 0 }] = position;
        locator.locate(point).map_or(f64::NAN, |location| stepper.probe(location)[0].0[component])
    }
}

/// Each published position on that line at Re = 1000, with the published velocity and ours.
pub fn centre_line(stepper: &Stepper, component: usize) -> Result<Vec<[f64; 3]>> {
    let source = ["botella_peyret1998", "albensoeder_kuhlmann2005"][stepper.space().dimension() - 2];
    let path = root().join(format!("verification/{source}_{}.csv", ["u", "v", "w"][component]));
    let (mut reader, ours) =
        (csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path)?, along_centre(stepper, component));
    reader.deserialize().map(|row| Ok(row.map(|row: Vec<f64>| [row[0], row[1], ours(row[0])])?)).collect()
}

pub fn square_cavity(size: Size) -> Result<Findings> {
    // Cells shrink towards the walls, since the lid's velocity jumps at the corners.
    let graded = |x: f64| 0.5 + 0.5 * (2.5 * (2.0 * x - 1.0)).tanh() / 2.5f64.tanh();
    let mesh = Mesh::cuboid(&[0.0; 2], &[1.0; 2], &[size.pick(48, 96); 2], Shape::Quadrilateral)?;
    let mesh = mesh.transformed(|[x, y, _]| [graded(x), graded(y), 0.0])?;
    let lid = Condition::Velocity(vector_field(|_, _, _| [1.0, 0.0, 0.0]));
    let space = Space::new(mesh, vec![("ymax".into(), lid), ("*".into(), Condition::NoSlip)])?;
    let mut options = Options::new(Scheme::Bdf1, 100.0);
    options.grad_div = 0.01;
    let mut stepper = Stepper::new(space, Problem::new(1, uniform_field(|_| 1e-3)), options)?;
    let mut energies = Vec::new();
    stepper.run(50, |stepper| energies.push(stepper.norms()[0].energy))?;

    let mut findings = Findings::default();
    findings.check_near("the last step's change of energy", energies[49] / energies[48], 1.0, 1e-7);
    let title = "Square cavity at Re = 1000, against Botella and Peyret";
    let mut table = Table::new(title, &["component", "line", "points", "largest difference"]);
    let mut plot =
        Plot::new(title, ("position along the centre line", Scale::Linear), ("velocity", Scale::Linear));
    for (component, (name, line)) in [("u", "x = 0.5"), ("v", "y = 0.5")].into_iter().enumerate() {
        let (velocity, published) = (along_centre(&stepper, component), centre_line(&stepper, component)?);
        for &[position, value, _] in &published {
            findings.check_near(format!("{name} at {position}"), velocity(position), value, 2e-3);
        }
        let largest = published
            .iter()
            .map(|&[position, value, _]| (velocity(position) - value).abs())
            .fold(0.0, f64::max);
        table.rows.push(vec![text(name), text(line), text(published.len()), Cell::Number(largest, 2)]);
        let positions = (0..=400).map(|index| f64::from(index) / 400.0);
        plot.add(
            &format!("{name} on {line}"),
            component,
            Style::Line,
            positions.map(|position| [position, velocity(position)]),
        );
        plot.add("published", component, Style::Rings, published.iter().map(|row| [row[0], row[1]]));
    }
    Ok(Findings { tables: vec![table], plots: vec![plot], ..findings })
}
