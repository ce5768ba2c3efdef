//! The numbers that are recorded for every member.

mod averages;
mod derived;
mod gauges;
mod measure;
mod measured;
mod signal;
mod sizes;
mod units;
mod variations;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use averages::{Finals, History};
use derived::{Derived, Input};
use eev_fem::{Field, Space};
use eev_io::case::{Averages, Formula, Named, Quantity, Source};
use eev_mesh::Point;
use eev_stepper::Stepper;
use eev_stochastic::Samples;
use gauges::Gauge;
use measure::Instrument;
use measured::Site;
pub(crate) use signal::AVERAGES;
pub(crate) use sizes::{Circumstances, Scales};
pub(crate) use units::{Kind, Units};
pub(crate) use variations::LEAST_VARIATION;
use variations::Variations;

use crate::Error;
use crate::inputs::{Inputs, Vocabulary};

/// For each column, every member's value.
pub(crate) type Values = Vec<Vec<f64>>;

/// The compiled `of` of each quantity that has one.
pub(crate) type Integrands = BTreeMap<String, Arc<dyn Field>>;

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
    meters: Vec<Meter>,
    /// How many columns they have.
    measured: usize,
    has_pressures: bool,
    early: Derived,
    late: Derived,
    /// That of the domain, and the side of a mean cell.
    measure: f64,
    cell_size: f64,
}

enum Meter {
    Instrument(Instrument),
    Gauge(Gauge),
}

#[derive(Clone)]
pub(crate) struct Column {
    pub name: String,
    pub kind: Kind,
    pub origin: Origin,
    /// Whether it is a mean by the flow, which has no value where nothing passes.
    pub is_bulk: bool,
    /// Whether it may have an offset, so that its size is that of its variations.
    has_scale: bool,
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
        (asked, integrands): (&Named<Quantity>, &Integrands),
        averages: Option<Averages>,
        space: &Space,
        names: (&Inputs, &Vocabulary),
    ) -> Result<Self, Error> {
        let measure = space.mesh().measure();
        let none = || Derived::new(source, &[], &[], names);
        let mut quantities = Self {
            columns: Vec::new(),
            in_time: 0,
            // A step that ends at `from` stays outside, whichever way the units round its time.
            window: averages.map(|averages| averages.from * (1.0 + 64.0 * f64::EPSILON)),
            forces: Vec::new(),
            torques: Vec::new(),
            sheared: Vec::new(),
            probes: Vec::new(),
            meters: Vec::new(),
            measured: 0,
            has_pressures: false,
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
        let mut formulas = Vec::new();
        let mut site = Site { source, space, names: &names.1.solution, integrands, locator: None };
        for (name, quantity) in &asked.0 {
            match quantity {
                Quantity::Formula(formula) => formulas.push((name.as_str(), formula)),
                _ => quantities.add_measured(name, quantity, &mut site)?,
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
        self.early = compile(&early, &self.columns, &[])?;
        add_formulas(&mut self.columns, &early, &self.early, |_| Origin::Step);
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
                has_scale: own.has_scale && kind != Kind::Frequency,
                ..own
            });
        }
        self.late = compile(&late, &self.columns, &[])?;
        add_formulas(&mut self.columns, &late, &self.late, Origin::Late);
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
        self.has_pressures
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// What the meters read, for members with these densities. `scales` is brought up to date.
    pub fn measure(&self, stepper: &Stepper, densities: &[f64], scales: &mut Scales) -> Values {
        let mut values = Values::new();
        let mut newest = Vec::new();
        let mut variations = None;
        for meter in &self.meters {
            match meter {
                Meter::Instrument(instrument) => {
                    for mut own in instrument.read(stepper) {
                        if self.columns[values.len()].kind.carries_density() {
                            own.iter_mut().zip(densities).for_each(|(value, density)| *value *= density);
                        }
                        values.push(own);
                    }
                }
                Meter::Gauge(gauge) => {
                    let variations = variations.get_or_insert_with(|| Variations::new(stepper, self.measure));
                    let reading = gauge.read(stepper, variations, densities);
                    newest.resize(values.len(), 0.0);
                    newest.extend(reading.scales);
                    values.extend(reading.values);
                }
            }
        }
        scales.note(stepper.time(), newest);
        values
    }

    /// Adds the formulas to what is measured.
    pub fn complete(&self, mut values: Values, time: f64, samples: &Samples) -> Values {
        for formula in 0..self.early.count() {
            values.push(self.early.evaluate(formula, &values, time, samples));
        }
        values
    }
}

/// Adds a column for each of some formulas, which were compiled for the columns so far.
fn add_formulas(
    columns: &mut Vec<Column>,
    formulas: &[(&str, &Formula)],
    compiled: &Derived,
    origin: fn(usize) -> Origin,
) {
    for (index, (name, _)) in formulas.iter().enumerate() {
        let has_scale = compiled
            .reads(index, |input| matches!(input, Input::Column(column) if columns[column].has_scale));
        columns.push(Column {
            name: name.to_string(),
            kind: Kind::Derived,
            origin: origin(index),
            is_bulk: false,
            has_scale,
            family: columns.len(),
            area: 0.0,
        });
    }
}
