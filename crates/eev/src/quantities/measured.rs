//! The meters and the columns that each kind of quantity stands for.

use std::ops::Range;
use std::sync::Arc;

use eev_fem::{Field, Space, Surface, Variable};
use eev_formula::suggestion;
use eev_io::case::{Formula, Quantity, Source};
use eev_mesh::{Location, Locator};

use super::gauges::{Gauge, SUMMARY};
use super::measure::Instrument;
use super::{Column, Integrands, Kind, Meter, Origin, Quantities};
use crate::Error;
use crate::error::unsupported;
use crate::inputs::SolutionNames;
use crate::places::{ensure_boundary, point};

/// Where the quantities are measured.
pub(super) struct Site<'a> {
    pub source: Source<'a>,
    pub space: &'a Space,
    pub names: &'a SolutionNames,
    pub integrands: &'a Integrands,
    pub locator: Option<Locator<'a>>,
}

impl<'a> Site<'a> {
    fn facets(&self, keys: &[&str], boundary: &str) -> Result<&'a [usize], Error> {
        match self.space.facets_of(boundary) {
            Ok(facets @ [_, ..]) => Ok(facets),
            _ if boundary == "*" => {
                let message =
                    "`*` stands for the facets under the entry \"*\" of `boundaries`, and there are none";
                Err(self.source.fault(keys, message).into())
            }
            _ => ensure_boundary(self.source, keys, self.space.mesh(), boundary).map(|()| &[][..]),
        }
    }

    /// The boundary under the field `key` of a quantity.
    fn surface(&self, name: &str, key: &str, boundary: &str) -> Result<Surface, Error> {
        Ok(Surface::new(self.space, self.facets(&["quantities", name, key], boundary)?))
    }

    fn scalar(&self, name: &str, scalar: &str) -> Result<usize, Error> {
        let known = self.names.scalars.iter().map(|own| own.name.as_str());
        known.clone().position(|own| own == scalar).ok_or_else(|| {
            let message = format!("the case has no scalar `{scalar}`{}", suggestion(scalar, known));
            self.source.fault(&["quantities", name, "scalar"], message).into()
        })
    }
}

impl Quantities {
    pub(super) fn add(
        &mut self,
        instrument: Instrument,
        area: f64,
        columns: impl IntoIterator<Item = (String, Kind)>,
    ) {
        let columns = Vec::from_iter(columns);
        self.has_pressures |=
            columns.iter().any(|(_, kind)| matches!(kind, Kind::Pressure | Kind::Force | Kind::Torque));
        self.add_meter(Meter::Instrument(instrument), area, columns);
    }

    fn add_gauge(&mut self, gauge: Gauge, columns: impl IntoIterator<Item = (String, Kind)>) {
        self.add_meter(Meter::Gauge(gauge), 0.0, columns);
    }

    fn add_meter(&mut self, meter: Meter, area: f64, columns: impl IntoIterator<Item = (String, Kind)>) {
        let family = self.columns.len();
        let has_scale = matches!(meter, Meter::Gauge(_));
        let is_bulk = matches!(meter, Meter::Gauge(Gauge::Bulk(..)));
        for (name, kind) in columns {
            self.columns.push(Column { name, kind, origin: Origin::Step, is_bulk, has_scale, family, area });
        }
        self.measured = self.columns.len();
        self.meters.push(meter);
    }

    pub(super) fn add_measured(
        &mut self,
        name: &str,
        quantity: &Quantity,
        site: &mut Site<'_>,
    ) -> Result<(), Error> {
        let dimension = site.space.dimension();
        let summary = |integral: Kind, kind: Kind| {
            SUMMARY.map(|part| (format!("{name}.{part}"), if part == "integral" { integral } else { kind }))
        };
        match quantity {
            Quantity::Probe(coordinates) => self.add_probe(name, coordinates, site)?,
            Quantity::Force(boundary) => {
                site.facets(&["quantities", name, "0"], boundary)?;
                self.add(
                    Instrument::Force(self.forces.len()),
                    0.0,
                    components(name, 'f', 0..dimension, Kind::Force),
                );
                self.forces.push(boundary.clone());
            }
            Quantity::Torque { boundary, centre } => {
                let centre =
                    point(site.source, &["quantities", name, "centre"], "`centre`", centre, dimension)?;
                let axes = if dimension == 2 { 2..3 } else { 0..3 };
                let instrument =
                    Instrument::Torque(self.torques.len(), centre, site.surface(name, "boundary", boundary)?);
                self.add(instrument, 0.0, components(name, 'm', axes, Kind::Torque));
                self.torques.push((boundary.clone(), centre));
            }
            Quantity::Flux(boundary) => {
                let surface = site.surface(name, "0", boundary)?;
                let area = surface.area;
                self.add(Instrument::Flux(surface), area, [(name.into(), Kind::Flux)]);
            }
            Quantity::MeanPressure(boundary) => {
                let instrument = Instrument::MeanPressure(site.surface(name, "0", boundary)?);
                self.add(instrument, 0.0, [(name.into(), Kind::Pressure)]);
            }
            Quantity::WallShear(boundary) => {
                self.sheared.extend(site.facets(&["quantities", name, "0"], boundary)?);
                let columns = ["mean", "max"].map(|part| (format!("{name}.{part}"), Kind::Stress));
                self.add(Instrument::WallShear(site.surface(name, "0", boundary)?), 0.0, columns);
            }
            Quantity::Surface { of, boundary } => {
                let (field, kind) = self.integrand(name, of, site);
                let gauge = Gauge::Surface(site.surface(name, "boundary", boundary)?, field);
                self.add_gauge(gauge, summary(kind.times_area(), kind));
            }
            Quantity::Volume { zone: Some(zone), .. } => {
                let message = format!(
                    "there is no zone `{zone}`, since eev reads no groups of cells; leave out `zone` for the whole domain"
                );
                return Err(site.source.fault(&["quantities", name, "zone"], message).into());
            }
            Quantity::Volume { of, zone: None } => {
                let (field, kind) = self.integrand(name, of, site);
                self.add_gauge(Gauge::Volume(self.measure, field), summary(Kind::Derived, kind));
            }
            Quantity::Bulk { of, boundary } => {
                let (field, kind) = self.integrand(name, of, site);
                self.add_gauge(
                    Gauge::Bulk(site.surface(name, "boundary", boundary)?, field),
                    [(name.into(), kind)],
                );
            }
            Quantity::Transport { scalar, boundary } => {
                let scalar = site.scalar(name, scalar)?;
                let kind = Kind::of(Variable::WallFlux(scalar), site.names).times_area();
                let gauge = Gauge::Transport(site.surface(name, "boundary", boundary)?, scalar);
                self.add_gauge(gauge, [(name.into(), kind)]);
            }
            other => return Err(unsupported(other)),
        }
        Ok(())
    }

    /// With its kind, which is known if it is a plain value of the solution.
    fn integrand(&mut self, name: &str, Formula(text): &Formula, site: &Site<'_>) -> (Arc<dyn Field>, Kind) {
        let field = site.integrands[name].clone();
        self.has_pressures |= field.reads().contains(&Variable::Pressure);
        let plain = field.reads().into_iter().find(|&variable| site.names.of(variable) == text.trim());
        (field, plain.map_or(Kind::Derived, |variable| Kind::of(variable, site.names)))
    }

    fn add_probe(&mut self, name: &str, coordinates: &[f64], site: &mut Site<'_>) -> Result<(), Error> {
        let mesh = site.space.mesh();
        let keys = ["quantities", name];
        let point = point(site.source, &keys, &format!("the probe `{name}`"), coordinates, mesh.dimension())?;
        let location =
            site.locator.get_or_insert_with(|| Locator::new(mesh)).locate_near(point).ok_or_else(|| {
                let [low, high] = mesh.bounds().map(|corner| mesh.place(corner));
                let at = mesh.place(point);
                site.source.fault(
                    &keys,
                    format!("the probe `{name}` at {at} lies outside the mesh, which spans {low} to {high}"),
                )
            })?;
        self.probes.push((name.into(), point));
        let velocity = components(name, 'u', 0..mesh.dimension(), Kind::Velocity);
        self.add(Instrument::Probe(location), 0.0, velocity.chain([(format!("{name}.p"), Kind::Pressure)]));
        if !site.names.scalars.is_empty() {
            self.add_scalars_at(name, location, site);
        }
        Ok(())
    }

    fn add_scalars_at(&mut self, name: &str, location: Location, Site { space, names, .. }: &Site<'_>) {
        let column = |variable| (format!("{name}.{}", names.of(variable)), Kind::of(variable, names));
        self.add_gauge(Gauge::Scalars(location), names.of_scalars().map(column));
        if let Some(place) = space.facet_at(location) {
            names
                .on_walls()
                .for_each(|variable| self.add_gauge(Gauge::OnFacet(place, variable), [column(variable)]));
        }
    }
}

fn components(
    name: &str,
    letter: char,
    axes: Range<usize>,
    kind: Kind,
) -> impl Iterator<Item = (String, Kind)> {
    axes.map(move |axis| (format!("{name}.{letter}{}", ["x", "y", "z"][axis]), kind))
}
