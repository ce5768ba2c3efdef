//! The pictures of the domain and of the flow in it.

use eev_figure::{Map, Sketch, Style};
use eev_io::IoError;
use eev_io::case::Boundary;
use eev_mesh::{difference, norm};

use super::sheet::{Sheet, plot, with_unit};
use crate::quantities::Kind;
use crate::results::Fields;

fn in_words(condition: &Boundary) -> &'static str {
    match condition {
        Boundary::NoSlip => "wall",
        Boundary::Velocity(_) => "given velocity",
        Boundary::Outflow => "free outflow",
        Boundary::Slip => "slip wall",
        Boundary::Periodic(_) => "periodic",
        Boundary::Pressure(_) => "given pressure",
        Boundary::FlowRate(_) => "given flow rate",
        Boundary::Resistance(_) => "resistance",
        Boundary::Windkessel { .. } => "Windkessel",
        _ => "other",
    }
}

impl Sheet<'_> {
    pub fn geometry(&mut self) -> Result<(), IoError> {
        let (flow, unit) = (&self.study.flow, self.unit(Kind::Length));
        let (mesh, conditions) = (flow.space.mesh(), &flow.boundaries().0);
        let mut groups = Vec::new();
        for (name, condition) in conditions {
            let (mut left, words) =
                (flow.space.facets_of(name).unwrap_or_default().to_vec(), in_words(condition));
            let mut add = |name, facets: &[usize]| {
                groups.extend((!facets.is_empty()).then(|| (name, words, facets.to_vec())))
            };
            // Those under `*` may have names of their own.
            for group in mesh.boundaries().iter().filter(|_| name == "*") {
                if group.facets().iter().all(|facet| left.binary_search(facet).is_ok()) {
                    add(group.name(), group.facets());
                    left.retain(|facet| group.facets().binary_search(facet).is_err());
                }
            }
            add(if name == "*" { "the rest" } else { name }, &left);
            if let Boundary::Periodic(other) = condition {
                add(other, flow.space.facets_of(other).unwrap_or_default());
            }
        }
        groups.sort_by_key(|(.., facets)| std::cmp::Reverse(facets.len()));
        let probes = flow.quantities.probes.iter().map(|(name, point)| (name.clone(), vec![*point]));
        let marks = Vec::from_iter(probes.chain(
            self.study.frame_columns.lines.iter().map(|line| (line.name.clone(), line.ends.to_vec())),
        ));
        self.page.heading("The problem");
        self.figure(
            "geometry",
            Sketch::new(mesh, &unit).groups("The domain and its boundaries", &groups, &marks),
        )
    }

    pub fn maps(&mut self, fields: &Fields) -> Result<(), IoError> {
        self.page.heading(&format!("The flow {}", self.moment()));
        let (columns, mesh, length) =
            (&self.study.frame_columns, self.study.flow.space.mesh(), self.unit(Kind::Length));
        let (velocity, std, varies) =
            (fields.mean_velocity(columns), fields.std(), self.study.flow.inputs.samples.count() > 1);
        let (map, sketch) = (Map::new(mesh, &velocity).in_unit(&length), Sketch::new(mesh, &length));
        let [speed, pressure] = [Kind::Velocity, Kind::Pressure].map(|kind| self.unit(kind));
        self.figure("mean-speed", map.flow("Mean speed, with streamlines", &with_unit("speed", &speed)))?;
        if varies {
            self.figure(
                "velocity-std",
                map.scalar(
                    "Standard deviation of the velocity",
                    &with_unit("std", &speed),
                    &fields.velocity_spread(columns),
                ),
            )?;
        }
        self.figure(
            "mean-pressure",
            map.scalar(
                "Mean pressure",
                &with_unit("pressure", &pressure),
                &columns.nodal(&fields.mean, 3..4),
            ),
        )?;
        if varies {
            self.figure(
                "pressure-std",
                map.scalar(
                    "Standard deviation of the pressure",
                    &with_unit("std", &pressure),
                    &columns.nodal(&std, 3..4),
                ),
            )?;
        }
        let walls = [
            ("mean-wall-shear", "Mean wall shear stress", &fields.mean),
            ("wall-shear-std", "Standard deviation of the wall shear stress", &std),
        ];
        for (label, title, values) in
            walls.into_iter().take(1 + usize::from(varies)).filter(|_| !columns.walls.facets.is_empty())
        {
            self.figure(
                label,
                sketch.scalar(
                    title,
                    &with_unit("stress", &pressure),
                    &columns.walls.facets,
                    &columns.wall_shear(values),
                ),
            )?;
        }
        Ok(())
    }

    pub fn lines(&mut self, fields: &Fields) -> Result<(), IoError> {
        let (columns, std) = (&self.study.frame_columns, fields.std());
        let mut first = columns.on_lines().start;
        for (index, line) in columns.lines.iter().enumerate() {
            self.page.subheading(&format!("Along {}, with bands of ± 2 standard deviations", line.name));
            for (what, kind, components) in [
                ("velocity", Kind::Velocity, 0..self.study.flow.space.dimension()),
                ("pressure", Kind::Pressure, 3..4),
            ] {
                let across = with_unit("distance along the line", &self.unit(Kind::Length));
                let mut plot =
                    plot(&format!("{}: {what}", line.name), &across, &with_unit(what, &self.unit(kind)));
                let points = Vec::from_iter(line.points.iter().zip((first..).step_by(4)));
                // A body may interrupt the line.
                for (index, stretch) in points.chunk_by(|a, b| a.0.0 + 1 == b.0.0).enumerate() {
                    for component in components.clone() {
                        let edge = |side: f64| {
                            let std = &std;
                            stretch.iter().map(move |(point, entry)| {
                                [
                                    norm(difference(point.1, line.ends[0])),
                                    fields.mean[entry + component] + side * std[entry + component],
                                ]
                            })
                        };
                        plot.add("", component % 3, Style::Band, edge(2.0).chain(edge(-2.0).rev()));
                        plot.add(
                            if index == 0 { ["ux", "uy", "uz", "p"][component] } else { "" },
                            component % 3,
                            Style::Line,
                            edge(0.0),
                        );
                    }
                }
                self.plot(&format!("{}-{what}", line.name), &plot)?;
            }
            self.scalars_along(index, &fields.mean, &std)?;
            first += 4 * line.points.len();
        }
        Ok(())
    }
}
