//! The pictures of heat and species.

use eev_fem::Variable;
use eev_figure::{Map, Sketch, Style};
use eev_io::IoError;
use eev_mesh::{difference, norm};

use super::sheet::{Sheet, plot, with_unit};
use crate::quantities::Kind;
use crate::results::Fields;

impl Sheet<'_> {
    fn unit_of(&self, variable: Variable) -> String {
        self.unit(Kind::of(variable, &self.study.frame_columns.names))
    }

    pub fn scalar_maps(&mut self, fields: &Fields) -> Result<(), IoError> {
        let columns = &self.study.frame_columns;
        if columns.names.scalars.is_empty() {
            return Ok(());
        }
        let mesh = self.study.flow.space.mesh();
        let length = self.unit(Kind::Length);
        let velocity = fields.mean_velocity(columns);
        let std = fields.std();
        let map = Map::new(mesh, &velocity).in_unit(&length);
        for (index, scalar) in columns.names.scalars.iter().enumerate() {
            let name = &scalar.name;
            let unit = self.unit_of(Variable::Scalar(index));
            let entries = columns.of_scalar(index);
            let mean = map.scalar(
                &format!("Mean of {name}"),
                &with_unit(name, &unit),
                &fields.mean[entries.clone()],
            );
            self.figure(&format!("mean-{name}"), mean)?;
            if self.study.flow.inputs.samples.count() > 1 {
                let title = format!("Standard deviation of {name}");
                self.figure(
                    &format!("{name}-std"),
                    map.scalar(&title, &with_unit("std", &unit), &std[entries]),
                )?;
            }
            let facets = &columns.conducting[index].facets;
            if scalar.is_heat && !facets.is_empty() {
                let flux = Variable::WallFlux(index);
                let legend = with_unit(&columns.names.of(flux), &self.unit_of(flux));
                let title = format!("Mean heat flux of {name} into the fluid");
                let figure = Sketch::new(mesh, &length).scalar(
                    &title,
                    &legend,
                    facets,
                    &columns.wall_flux(index, &fields.mean),
                );
                self.figure(&format!("mean-{name}-flux"), figure)?;
            }
        }
        Ok(())
    }

    /// Each scalar along a line, and what only a wall has if the line runs along one.
    pub fn scalars_along(&mut self, index: usize, mean: &[f64], std: &[f64]) -> Result<(), IoError> {
        let columns = &self.study.frame_columns;
        let line = &columns.lines[index];
        let across = with_unit("distance along the line", &self.unit(Kind::Length));
        for variable in columns.names.of_scalars().chain(columns.names.on_walls()) {
            let extras = columns.extras.iter().zip(columns.of_extras());
            let own = extras.filter(|(extra, _)| extra.line == index && extra.variable == variable);
            let points = Vec::from_iter(own.map(|(extra, entry)| (&line.points[extra.point], entry)));
            // A body may interrupt the line, and a line across the fluid touches a wall at single points.
            let stretches = points.chunk_by(|a, b| a.0.0 + 1 == b.0.0).filter(|stretch| stretch.len() > 1);
            if stretches.clone().next().is_none() {
                continue;
            }
            let name = columns.names.of(variable);
            let mut plot =
                plot(&format!("{}: {name}", line.name), &across, &with_unit(&name, &self.unit_of(variable)));
            for stretch in stretches {
                let edge = |side: f64| {
                    stretch.iter().map(move |&(point, entry)| {
                        [norm(difference(point.1, line.ends[0])), mean[entry] + side * std[entry]]
                    })
                };
                plot.add("", 0, Style::Band, edge(2.0).chain(edge(-2.0).rev()));
                plot.add("", 0, Style::Line, edge(0.0));
            }
            self.plot(&format!("{}-{name}", line.name), &plot)?;
        }
        Ok(())
    }
}
