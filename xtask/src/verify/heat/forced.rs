//! Heat that a given flow carries.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use eev::fem::{Condition, ScalarCondition, Space, scalar_field, vector_field};
use eev::mesh::{Locator, Mesh, MeshBuilder, Shape};
use eev::stepper::{Method, Model, Options, Problem, Scheme, Stepper};

use super::{at_moment, constant, steady, summarize, surface, temperature, transport};
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};

/// Plates half a unit apart, so that the hydraulic diameter is one. Pe = 100.
pub fn channel(_: Size) -> Result<Findings> {
    let conductivity = 0.01;
    let nusselt = |wall: ScalarCondition| -> Result<f64> {
        let mesh = Mesh::cuboid(&[0.0, 0.0], &[12.0, 0.5], &[96, 12], Shape::Quadrilateral)?;
        let flow = [
            ("xmin", Condition::FlowRate(constant(0.5))),
            ("xmax", Condition::Outflow),
            ("*", Condition::NoSlip),
        ];
        let mut space = Space::new(mesh, flow.map(|(name, own)| (name.into(), own)).into())?;
        let inlet = ScalarCondition::Value(constant(0.0));
        space.add_scalar(temperature(
            conductivity,
            vec![("xmin", inlet), ("ymin", wall.clone()), ("ymax", wall)],
        ))?;
        let stepper = steady(space, Problem::new(1, constant(0.01)), Method::Direct, &[])?;
        let locator = Locator::new(stepper.space().mesh());
        let at = |y: f64| locator.locate([8.03, y, 0.0]).ok_or("the point is outside");
        let value = |y: f64| {
            at(y).map(|at| at_moment(&stepper, |space, moment| space.scalars_at(moment.state, at).row(0)[0]))
        };
        let mut bulk = 0.0;
        for y in (0..500).map(|index| (f64::from(index) + 0.5) / 1000.0) {
            bulk += value(y)? * stepper.probe(at(y)?)[0].0[0] / 500.0;
        }
        let facet = stepper.space().facet_at(at(0.0)?).ok_or("the point is on no wall")?;
        let flux = at_moment(&stepper, |space, moment| {
            space.on_facet(facet, eev::fem::Variable::WallFlux(0), moment)[0]
        });
        Ok(flux / conductivity / (value(0.0)? - bulk))
    };
    let mut findings = Findings::default();
    findings.compare(
        "Developed flow between heated plates",
        &[
            ("Nu, uniform flux", nusselt(ScalarCondition::Flux(constant(1.0)))?, 140.0 / 17.0, Some(0.001)),
            (
                "Nu, uniform temperature",
                nusselt(ScalarCondition::Value(constant(1.0)))?,
                7.541965,
                Some(0.001),
            ),
        ],
    );
    Ok(findings)
}

/// Rings of curved cells from a cylinder of diameter one to a square whose sides are 100 away.
fn around_cylinder(rings: usize, around: usize) -> Result<Mesh> {
    let mut builder = MeshBuilder::default();
    let mut numbers = BTreeMap::new();
    let [cylinder, outlet] = ["cylinder", "outlet"].map(|name| builder.group(name, None));
    for (ring, sector) in (0..rings).flat_map(|ring| (0..around).map(move |sector| (ring, sector))) {
        let node = |node: usize| {
            let [a, b, _] = Shape::Quadrilateral.reference_node(node).map(|x| (2.0 * x) as usize);
            let place = [2 * ring + a, (2 * sector + b) % (2 * around)];
            let outward = place[0] as f64 / (2 * rings) as f64;
            let (sine, cosine) = (PI * place[1] as f64 / around as f64).sin_cos();
            let radius = 0.5 * (200.0 / sine.abs().max(cosine.abs())).powf(outward);
            *numbers.entry(place).or_insert_with(|| builder.add_point([radius * cosine, radius * sine, 0.0]))
        };
        let nodes: Vec<usize> = (0..9).map(node).collect();
        builder.add_cell(Shape::Quadrilateral, &nodes);
        if ring == 0 {
            builder.add_facet(cylinder, &[nodes[0], nodes[3]]);
        } else if ring + 1 == rings && !(around / 8..around - around / 8).contains(&sector) {
            builder.add_facet(outlet, &[nodes[1], nodes[2]]);
        }
    }
    Ok(builder.build()?)
}

pub fn cylinder(size: Size) -> Result<Findings> {
    let mut findings = Findings::default();
    for (reynolds, drag, nusselt) in [(20.0, 2.0096, 2.435), (40.0, 1.5032, 3.240)] {
        let conductivity = 1.0 / (reynolds * 0.7);
        let stream = Condition::Velocity(vector_field(|_, _, _| [1.0, 0.0, 0.0]));
        let flow = [("cylinder", Condition::NoSlip), ("outlet", Condition::Outflow), ("*", stream)];
        let mesh = around_cylinder(size.pick(32, 64), size.pick(48, 96))?;
        let mut space = Space::new(mesh, flow.map(|(name, own)| (name.into(), own)).into())?;
        let boundaries = vec![
            ("cylinder", ScalarCondition::Value(constant(1.0))),
            ("outlet", ScalarCondition::Backflow(constant(0.0))),
            ("*", ScalarCondition::Value(constant(0.0))),
        ];
        space.add_scalar(temperature(conductivity, boundaries))?;
        let stepper =
            steady(space, Problem::new(1, constant(1.0 / reynolds)), Method::Direct, &["cylinder"])?;
        let heat = -transport(&stepper, &surface(&stepper, "cylinder")?);
        findings.compare(
            &format!("The heated cylinder at Re = {reynolds} and Pr = 0.7"),
            &[
                ("drag coefficient", 2.0 * stepper.forces(0)[0][0], drag, Some(0.005)),
                ("Nu", heat / (PI * conductivity), nusselt, Some(0.005)),
            ],
        );
    }
    Ok(findings)
}

/// A jump from 0 to 1 in a uniform flow across the mesh, at a cell Péclet number of 1e6. Each member's flow has
/// another direction. The steady front begins on an inlet, where the first member carries it along the mesh, and the
/// moving one on the whole of both inlets.
pub fn front(size: Size) -> Result<Findings> {
    let header = ["cells", "front", "solver", "least", "greatest", "imbalance"];
    let mut table = Table::new("Fronts at a cell Péclet number of 1e6", &header);
    let mut findings = Findings::default();
    let runs = Shape::ALL.iter().flat_map(|&shape| [true, false].map(|is_steady| (shape, is_steady)));
    for (shape, is_steady) in runs {
        let dimension = shape.dimension();
        let count = if dimension == 2 { 32 } else { size.pick(6, 10) };
        let method = if dimension == 2 { Method::Direct } else { Method::Iterative };
        let mesh =
            Mesh::cuboid(&vec![0.0; dimension], &vec![1.0; dimension], &vec![count; dimension], shape)?;
        let stream = vector_field(|_, _, member| [1.0, 0.2 * member as f64, 0.0]);
        let mut flow = vec![("xmax".into(), Condition::Outflow), ("ymax".into(), Condition::Outflow)];
        flow.extend(["xmin", "ymin"].map(|name| (name.into(), Condition::Velocity(stream.clone()))));
        flow.push(("*".into(), Condition::Slip));
        let mut space = Space::new(mesh, flow)?;
        let jump = scalar_field(move |[_, y, _], _| f64::from(!is_steady || y > 0.5));
        let inlets =
            vec![("xmin", ScalarCondition::Value(jump.clone())), ("ymin", ScalarCondition::Value(jump))];
        space.add_scalar(temperature(1e-6 / count as f64, inlets))?;
        let mut problem = Problem::new(4, constant(0.1));
        problem.initial = Some(stream);

        let step = 0.25 / count as f64;
        let mut options = Options::with_model(
            Model::NavierStokes,
            if is_steady { Scheme::Steady } else { Scheme::Bdf2 },
            step,
        );
        options.method = method;
        let mut stepper = Stepper::new(space, problem, options)?;
        let sides = ["xmin", "xmax", "ymin", "ymax"].map(|name| surface(&stepper, name));
        let sides = sides.into_iter().collect::<Result<Vec<_>>>()?;
        let (mut contents, mut least, mut greatest) = (Vec::new(), 0f64, 1f64);
        stepper.run(if is_steady { 1 } else { 2 * count }, |stepper| {
            let summaries = summarize(stepper, |_, _, value| value);
            contents.insert(0, summaries[0].integral);
            for summary in summaries {
                (least, greatest) = (least.min(summary.min), greatest.max(summary.max));
            }
        })?;
        let stored =
            if is_steady { 0.0 } else { (1.5 * contents[0] - 2.0 * contents[1] + 0.5 * contents[2]) / step };
        let imbalance = stored + sides.iter().map(|side| transport(&stepper, side)).sum::<f64>();
        findings.check(format!("the overshoot on {shape}s"), (-least).max(greatest - 1.0), 0.0..=0.1);
        findings.check(format!("the imbalance on {shape}s"), imbalance.abs(), 0.0..=1e-4);
        let kind = if is_steady { "steady" } else { "moving" };
        let start = [text(shape), text(kind), text(format!("{:?}", stepper.plan().method()))];
        table.rows.push(
            [
                &start[..],
                &[Cell::Number(least, 2), Cell::Number(greatest, 4), Cell::Number(imbalance.abs(), 1)],
            ]
            .concat(),
        );
    }
    Ok(Findings { tables: vec![table], ..findings })
}
