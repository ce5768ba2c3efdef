//! The names that a case gives its formulas: definitions, series, the density and the scalars.

use std::sync::Arc;

use eev_formula::{Curve, Scope};
use eev_io::case::{Case, Formula, Named, Series, Source};
use eev_io::{read_series, short_number};

use super::SolutionNames;
use crate::Error;
use crate::error::{DENSITY, locate_formula};

/// The ends of a periodic series may differ by this share of its range.
const VISIBLE_JUMP: f64 = 0.05;

#[derive(Clone)]
pub(crate) struct Vocabulary {
    pub definitions: Named<Formula>,
    pub density: Option<Formula>,
    pub curves: Vec<(String, Arc<Curve>)>,
    pub solution: SolutionNames,
    /// One for each series, which a checkpoint compares.
    pub checksums: Vec<u32>,
    pub warnings: Vec<String>,
}

impl Vocabulary {
    pub fn new(source: Source<'_>, case: &Case) -> Result<Self, Error> {
        let mut vocabulary = Self {
            definitions: case.define.clone(),
            density: case.density.clone(),
            curves: Vec::new(),
            solution: SolutionNames::new(source, &case.scalars)?,
            checksums: Vec::new(),
            warnings: Vec::new(),
        };
        for (name, Series { path, periodic, .. }) in &case.series.0 {
            let points =
                read_series(&source.resolve(path)).map_err(|error| source.fault(&["series", name], error))?;
            let values = || points.iter().map(|point| point[1]);
            let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
            let ([first, start], [last, end]) = (points[0], points[points.len() - 1]);
            if *periodic && (end - start).abs() > VISIBLE_JUMP * range {
                let [start, end, period] = [start, end, last - first].map(|value| short_number(value, 5));
                vocabulary.warnings.push(format!(
                    "the series `{name}` repeats every {period}, and jumps from {end} back to {start}; its last row should be \
                     the first one a period later"
                ));
            }
            vocabulary.checksums.push(crc32fast::hash(format!("{name} {periodic} {points:?}").as_bytes()));
            vocabulary
                .curves
                .extend(Curve::new(points, *periodic).map(|curve| (name.clone(), Arc::new(curve))));
        }
        Ok(vocabulary)
    }

    /// Whether a definition or a series has this name.
    pub fn has(&self, name: &str) -> bool {
        let curves = self.curves.iter().map(|(own, _)| own);
        self.definitions.0.iter().map(|(own, _)| own).chain(curves).any(|own| own == name)
    }

    /// Adds its names to a scope, but for those of the solution.
    pub fn teach(&self, source: Source<'_>, scope: &mut Scope) -> Result<(), Error> {
        for (name, curve) in &self.curves {
            scope.curve(name, curve.clone()).map_err(|error| source.fault(&["series", name], error))?;
        }
        let definitions = self.definitions.0.iter().map(|(name, text)| (name.as_str(), text));
        for (name, Formula(text)) in definitions.chain(self.density.iter().map(|text| (DENSITY, text))) {
            scope.define(name, text).map_err(|error| locate_formula(source, &[], &error))?;
        }
        let is_own_input =
            self.density.as_ref().is_some_and(|text| text.names().any(|word| word == "density"));
        if self.density.is_some() && !scope.has("density") && !is_own_input {
            scope.define("density", DENSITY).map_err(|error| locate_formula(source, &[], &error))?;
        }
        Ok(())
    }
}
