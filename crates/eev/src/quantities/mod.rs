//! The numbers that are recorded for every member.

mod averages;
mod derived;
mod measure;
mod signal;
mod units;

use std::ops::Range;

pub(crate) use averages::{Finals, History};
use derived::{Derived, Input};
use eev_fem::{Space, Surface};
use eev_io::case::{Averages, Formula, Named, Quantity, Source};
use eev_mesh::{Locator, Point};
use eev_stepper::Stepper;
use eev_stochastic::Samples;
use measure::Instrument;
pub(crate) use signal::AVERAGES;
pub(crate) use units::{Kind, Units};

use crate::Error;
use crate::error::unsupported;
use crate::inputs::{Inputs, Vocabulary};
use crate::places::{ensure_boundary, point};

/// For each column, every member's value.
pub(crate) type Values = Vec<Vec<f64>>;

pub(crate) struct Quantities {
    /// Those that every step has, then the averages of each, and then the formulas of averages.
    pub columns: Vec<Column>,
    /// How many every step has. They are the columns of `members.csv` after the time and the member.
    pub in_time: usize,
    /// The time from which averages are taken.
    pub window: Option<f64>,
    /// What the stepper must compute.
    pub forces: Vec<String>,
    pub torques: Vec<(String, Point)>,
    /// The facets whose shear stress is asked for.
    pub sheared: Vec<usize>,
    pub probes: Vec<(String, Point)>,
    instruments: Vec<Instrument>,
    /// The kind of each column of the instruments.
    measured: Vec<Kind>,
    early: Derived,
    late: Derived,
    /// That of the domain, and the side of a mean cell.
    measure: f64,
    cell_size: f64,
}

#[derive(Clone)]
pub(crate) struct Column {
    pub name: String,
    pub kind: Kind,
    pub origin: Origin,
    /// Columns of one family and kind, such as the components of a vector, have one size.
    family: usize,
    /// That of its boundary.
    area: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// Every step has it.
    Step,
    /// A column, and which of its averages.
    Average(usize, usize),
    /// A formula that needs an average.
    Late(usize),
}

impl Quantities {
    pub fn new(
        source: Source<'_>,
        asked: &Named<Quantity>,
        averages: Option<Averages>,
        space: &Space,
        names: (&Inputs, &Vocabulary),
    ) -> Result<Self, Error> {
        let (measure, none) = (space.mesh().measure(), || Derived::new(source, &[], &[], names));
        let (columns, forces, torques, sheared, probes, instruments, measured) = Default::default();
        let mut quantities = Self {
            columns,
            in_time: 0,
            // A step that ends at `from` stays outside, whichever way the units round its time.
            window: averages.map(|averages| averages.from * (1.0 + 64.0 * f64::EPSILON)),
            forces,
            torques,
            sheared,
            probes,
            instruments,
            measured,
            early: none()?,
            late: none()?,
            measure,
            cell_size: (measure / space.mesh().cell_count() as f64).powf((space.dimension() as f64).recip()),
        };
        quantities.add(
            Instrument::Norms,
            0.0,
            [("energy".into(), Kind::Energy), ("divergence".into(), Kind::Divergence)],
        );
        let (mut formulas, mut locator) = (Vec::new(), None);
        for (name, quantity) in &asked.0 {
            match quantity {
                Quantity::Formula(formula) => formulas.push((name.as_str(), formula)),
                _ => quantities.add_measured(source, (name, quantity), space, &mut locator)?,
            }
        }
        quantities.add_derived(source, formulas, names)?;
        for (index, Column { name, .. }) in quantities.columns.iter().enumerate() {
            if ["time", "member", "weight", ""].contains(&name.as_str())
                || quantities.columns[..index].iter().any(|other| other.name == *name)
            {
                return Err(source
                    .fault(
                        &["quantities", name],
                        format!(
                            "the results cannot have another column `{name}`; give the quantity another name"
                        ),
                    )
                    .into());
            }
        }
        Ok(quantities)
    }

    fn add(&mut self, instrument: Instrument, area: f64, columns: impl IntoIterator<Item = (String, Kind)>) {
        let family = self.columns.len();
        for (name, kind) in columns {
            self.columns.push(Column { name, kind, origin: Origin::Step, family, area });
            self.measured.push(kind);
        }
        self.instruments.push(instrument);
    }

    fn add_measured<'a>(
        &mut self,
        source: Source<'_>,
        (name, quantity): (&String, &Quantity),
        space: &'a Space,
        locator: &mut Option<Locator<'a>>,
    ) -> Result<(), Error> {
        let (mesh, keys) = (space.mesh(), ["quantities", name, "0"]);
        let parts = |letter: char, axes: Range<usize>, kind: Kind| {
            axes.map(move |axis| (format!("{name}.{letter}{}", ["x", "y", "z"][axis]), kind))
        };
        let facets = |boundary: &str| match space.facets_of(boundary) {
            Ok(facets @ [_, ..]) => Ok(facets),
            _ if boundary == "*" => Err(source
                .fault(
                    &keys,
                    "`*` stands for the facets under the entry \"*\" of `boundaries`, and there are none",
                )
                .into()),
            _ => ensure_boundary(source, &keys, mesh, boundary).map(|()| &[][..]),
        };
        let surface = |boundary: &str| facets(boundary).map(|facets| Surface::new(space, facets));
        match quantity {
            Quantity::Probe(coordinates) => {
                let point =
                    point(source, &keys[..2], &format!("the probe `{name}`"), coordinates, mesh.dimension())?;
                let location = locator.get_or_insert_with(|| Locator::new(mesh)).locate_near(point).ok_or_else(|| {
                    let ([low, high], at) = (mesh.bounds().map(|corner| mesh.place(corner)), mesh.place(point));
                    source.fault(&keys[..2], format!("the probe `{name}` at {at} lies outside the mesh, which spans {low} to {high}"))
                })?;
                self.probes.push((name.clone(), point));
                let columns = parts('u', 0..mesh.dimension(), Kind::Velocity)
                    .chain([(format!("{name}.p"), Kind::Pressure)]);
                self.add(Instrument::Probe(location), 0.0, columns);
            }
            Quantity::Force(boundary) => {
                facets(boundary)?;
                self.add(
                    Instrument::Force(self.forces.len()),
                    0.0,
                    parts('f', 0..mesh.dimension(), Kind::Force),
                );
                self.forces.push(boundary.clone());
            }
            Quantity::Torque { boundary, centre } => {
                let centre =
                    point(source, &["quantities", name, "centre"], "`centre`", centre, mesh.dimension())?;
                let axes = if mesh.dimension() == 2 { 2..3 } else { 0..3 };
                self.add(
                    Instrument::Torque(self.torques.len(), centre, surface(boundary)?),
                    0.0,
                    parts('m', axes, Kind::Torque),
                );
                self.torques.push((boundary.clone(), centre));
            }
            Quantity::Flux(boundary) => {
                let surface = surface(boundary)?;
                let area = surface.area;
                self.add(Instrument::Flux(surface), area, [(name.clone(), Kind::Flux)]);
            }
            Quantity::MeanPressure(boundary) => {
                self.add(Instrument::MeanPressure(surface(boundary)?), 0.0, [(name.clone(), Kind::Pressure)])
            }
            Quantity::WallShear(boundary) => {
                self.sheared.extend(facets(boundary)?);
                self.add(
                    Instrument::WallShear(surface(boundary)?),
                    0.0,
                    ["mean", "max"].map(|part| (format!("{name}.{part}"), Kind::Stress)),
                );
            }
            other => return Err(unsupported(other)),
        }
        Ok(())
    }

    /// Adds the formulas that need no average, the averages, and the other formulas.
    fn add_derived(
        &mut self,
        source: Source<'_>,
        formulas: Vec<(&str, &Formula)>,
        names: (&Inputs, &Vocabulary),
    ) -> Result<(), Error> {
        let averaged = if self.window.is_some() { &AVERAGES[..] } else { &[] };
        let compile = |formulas: &[(&str, &Formula)], columns: &[Column], more: &[String]| {
            let columns =
                columns.iter().map(|column| column.name.as_str()).chain(more.iter().map(String::as_str));
            Derived::new(source, formulas, &Vec::from_iter(columns), names)
        };
        let all = self
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .chain(formulas.iter().map(|formula| formula.0));
        let averages = Vec::from_iter(
            all.flat_map(|name| averaged.iter().map(move |average| format!("{name}.{average}"))),
        );
        let (trial, measured) = (compile(&formulas, &self.columns, &averages)?, self.columns.len());
        let is_late = |formula: usize| {
            trial.reads(formula, |input| matches!(input, Input::Column(column) if column >= measured))
        };
        let [early, late] = [false, true].map(|late| {
            Vec::from_iter(
                (0..formulas.len())
                    .filter(|&formula| is_late(formula) == late)
                    .map(|formula| formulas[formula]),
            )
        });
        let column = |name: &str, origin: Origin, family: usize| Column {
            name: name.into(),
            kind: Kind::Derived,
            origin,
            family,
            area: 0.0,
        };

        self.early = compile(&early, &self.columns, &[])?;
        self.columns.extend(
            early.iter().enumerate().map(|(index, (name, _))| column(name, Origin::Step, measured + index)),
        );
        self.in_time = self.columns.len();
        for (index, (which, average)) in
            (0..self.in_time).flat_map(|index| averaged.iter().enumerate().map(move |pair| (index, pair)))
        {
            let own = self.columns[index].clone();
            let kind = if *average == "frequency" { Kind::Frequency } else { own.kind };
            self.columns.push(Column {
                name: format!("{}.{average}", own.name),
                kind,
                origin: Origin::Average(index, which),
                ..own
            });
        }
        let first = self.columns.len();
        self.late = compile(&late, &self.columns, &[])?;
        self.columns.extend(
            late.iter()
                .enumerate()
                .map(|(index, (name, _))| column(name, Origin::Late(index), first + index)),
        );
        Ok(())
    }

    /// Whether any formula reads one of these random variables.
    pub fn reads(&self, variables: &Range<usize>) -> bool {
        let is_one = |input: Input| matches!(input, Input::Variable(column) if variables.contains(&column));
        [&self.early, &self.late]
            .iter()
            .any(|derived| (0..derived.count()).any(|formula| derived.reads(formula, is_one)))
    }

    pub fn has_pressures(&self) -> bool {
        self.measured.iter().any(|kind| matches!(kind, Kind::Pressure | Kind::Force | Kind::Torque))
    }

    /// For each column that has values, the size of its kind, beside which a spread is told from noise. A component
    /// of a vector may be nothing but noise.
    pub fn sizes(&self, values: &[Vec<f64>], density: f64) -> Vec<f64> {
        let largest = Vec::from_iter(values.iter().map(|values| {
            values
                .iter()
                .filter(|value| value.is_finite())
                .fold(0.0, |most: f64, value| most.max(value.abs()))
        }));
        let speed = (2.0 * largest[0] / self.measure).sqrt();
        let size = |own: &Column| {
            let natural = match own.kind {
                Kind::Divergence => (2.0 * largest[0]).sqrt() / self.cell_size,
                Kind::Velocity => speed,
                Kind::Pressure => density * speed * speed,
                Kind::Flux => speed * own.area,
                _ => 0.0,
            };
            let kin = self
                .columns
                .iter()
                .zip(&largest)
                .filter(|(other, _)| (other.family, other.kind) == (own.family, own.kind));
            kin.fold(natural, |size, (_, &largest)| size.max(largest))
        };
        self.columns[..values.len()].iter().map(size).collect()
    }

    /// What the instruments read, for members with these densities.
    pub fn measure(&self, stepper: &Stepper, densities: &[f64]) -> Values {
        let mut columns =
            Vec::from_iter(self.instruments.iter().flat_map(|instrument| instrument.read(stepper)));
        for (column, _) in columns.iter_mut().zip(&self.measured).filter(|(_, kind)| kind.carries_density()) {
            column.iter_mut().zip(densities).for_each(|(value, density)| *value *= density);
        }
        columns
    }

    /// Adds the formulas to what is measured.
    pub fn complete(&self, mut values: Values, time: f64, samples: &Samples) -> Values {
        for formula in 0..self.early.count() {
            values.push(self.early.evaluate(formula, &values, time, samples));
        }
        values
    }
}
