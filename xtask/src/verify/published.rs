//! Steady flows that others have computed to many digits.

use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Locator, Mesh, Shape};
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
    let locator = Locator::new(stepper.space().mesh());
    for (component, (name, line)) in [("u", "x = 0.5"), ("v", "y = 0.5")].into_iter().enumerate() {
        let velocity = |position: f64| {
            let point = if component == 0 { [0.5, position, 0.0] } else { [position, 0.5, 0.0] };
            locator.locate(point).map_or(f64::NAN, |location| stepper.probe(location)[0].0[component])
        };
        let path = root().join(format!("verification/botella_peyret1998_{name}.csv"));
        let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path)?;
        let published = reader.deserialize().collect::<csv::Result<Vec<[f64; 3]>>>()?;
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
