//! The formulas of a case, checked and compiled.

use std::ops::Range;
use std::sync::Arc;

use eev_fem::Field;
use eev_formula::{Scope, Varies};
use eev_io::case::{self, Formula, Named, Random, Source};
use eev_mesh::{Mesh, Point};
use eev_stochastic::{Covariance, KarhunenLoeve, StochasticError};

use super::field::{FormulaField, Meaning};
use super::members::CurrentMembers;
use super::series::Reader;
use crate::Error;
use crate::error::{DENSITY, locate_formula, unsupported};
use crate::inputs::{Inputs, Vocabulary};
use crate::timeline::Timeline;

pub(super) struct FormulaCompiler<'a> {
    source: Source<'a>,
    dimension: usize,
    timeline: Timeline,
    scope: Scope,
    current: CurrentMembers,
    /// What each input of the scope stands for.
    meanings: Arc<Vec<Meaning>>,
    used: Vec<bool>,
    /// Where the next formulas hold.
    pub place: Point,
    /// The formulas so far.
    pub readers: Vec<Reader>,
}

/// How a formula in the user's units becomes one per unit density.
#[derive(Clone, Copy)]
pub(super) enum Scaling {
    None,
    OverDensity,
    TimesDensity,
}

impl<'a> FormulaCompiler<'a> {
    pub fn new(
        source: Source<'a>,
        (random, inputs): (&Named<Random>, &Inputs),
        vocabulary: &Vocabulary,
        (mesh, timeline): (&Mesh, Timeline),
        current: CurrentMembers,
    ) -> Result<Self, Error> {
        let (mut scope, mut meanings) = (Scope::default(), Vec::new());
        let mut declare = |name: &str, varies: Varies, meaning: Meaning| {
            meanings.push(meaning);
            scope.input(name, varies).map_err(|error| source.fault(&["random", name], error))
        };
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            declare(name, Varies::ByRow, Meaning::Coordinate(axis))?;
        }
        declare("t", Varies::Not, Meaning::Time)?;
        for (column, name) in inputs.columns.iter().enumerate() {
            declare(name, Varies::ByColumn, Meaning::Variable(column))?;
        }
        let mut fields = Vec::new();
        for ((name, random), input) in random.0.iter().zip(&inputs.sources) {
            if let Random::KarhunenLoeve {
                covariance, length, terms, mean, std, log_normal, extent, ..
            } = *random
            {
                let modes = expansion(mesh, covariance, [length, extent], terms)?
                    .map_err(|error| source.fault(&["random", name], error))?;
                if !(std >= 0.0 && (mean + std).is_finite()) {
                    return Err(source
                        .fault(&["random", name], "a field needs a finite mean and a finite std ≥ 0")
                        .into());
                }
                declare(
                    &format!("_{name}"),
                    Varies::ByBoth,
                    Meaning::Field(name.clone(), modes, input.columns.clone()),
                )?;
                fields.push((
                    name,
                    format!("{}({mean:e} + {std:e} * _{name})", if log_normal { "exp" } else { "" }),
                ));
            }
        }
        for (name, text) in fields {
            scope.define(name, &text).map_err(|error| source.fault(&["random", name], error))?;
        }
        vocabulary.teach(source, &mut scope)?;
        meanings.extend(scope.input("shear_rate", Varies::ByBoth).ok().map(|_| Meaning::ShearRate));
        // Also the definitions that nothing uses must make sense.
        let defined: Vec<&String> = vocabulary.definitions.0.iter().map(|(name, _)| name).collect();
        scope.compile(&defined).map_err(|error| locate_formula(source, &["define"], &error))?;
        let (used, meanings, place) = (vec![false; meanings.len()], Arc::new(meanings), mesh.centre(0));
        Ok(Self {
            source,
            dimension: mesh.dimension(),
            timeline,
            scope,
            current,
            meanings,
            used,
            place,
            readers: Vec::new(),
        })
    }

    /// The vector that `keys` lead to, and whether it is plain zero.
    pub fn vector(&mut self, keys: &[&str], components: &[Formula]) -> Result<(Arc<dyn Field>, bool), Error> {
        if components.len() != self.dimension {
            let (name, dimension, count) = (keys[keys.len().min(2) - 1], self.dimension, components.len());
            let message =
                format!("`{name}` needs {dimension} components on this {dimension}D mesh, but has {count}");
            return Err(self.source.fault(keys, message).into());
        }
        let field = self.compile(keys, components)?;
        let is_zero = field.program.is_zero();
        Ok((Arc::new(field), is_zero))
    }

    pub fn scalar(
        &mut self,
        keys: &[&str],
        formula: &Formula,
        scaling: Scaling,
    ) -> Result<Arc<dyn Field>, Error> {
        let mut field = self.compile(keys, std::slice::from_ref(formula))?;
        let operator = match scaling {
            Scaling::OverDensity if self.scope.has(DENSITY) => '/',
            Scaling::TimesDensity if self.scope.has(DENSITY) => '*',
            _ => return Ok(Arc::new(field)),
        };
        let scaled = self.scope.compile(&[format!("({}) {operator} {DENSITY}", formula.0)]);
        field.program = scaled.map_err(|error| self.source.fault(keys, error))?;
        Ok(Arc::new(field))
    }

    /// A scalar that belongs to a whole boundary or to the whole fluid, and is called `what`.
    pub fn uniform(
        &mut self,
        keys: &[&str],
        what: &str,
        formula: &Formula,
        scaling: Scaling,
    ) -> Result<Arc<dyn Field>, Error> {
        let field = self.scalar(keys, formula, scaling)?;
        self.ensure_uniform(keys, what, &*field).map(|()| field)
    }

    pub fn density(&mut self, formula: &Formula) -> Result<FormulaField, Error> {
        let field = self.compile(&["density"], std::slice::from_ref(formula))?;
        self.ensure_uniform(&["density"], "the density", &field)?;
        if field.changes_in_time() {
            return Err(self.source.fault(&["density"], "the density must not depend on `t`").into());
        }
        Ok(field)
    }

    fn ensure_uniform(&self, keys: &[&str], what: &str, field: &dyn Field) -> Result<(), Error> {
        let message =
            format!("{what} is one number, so it must not depend on `x`, `y`, `z` or a random field");
        if field.is_uniform() { Ok(()) } else { Err(self.source.fault(keys, message).into()) }
    }

    fn compile(&mut self, keys: &[&str], formulas: &[Formula]) -> Result<FormulaField, Error> {
        let program =
            self.scope.compile(formulas).map_err(|error| locate_formula(self.source, keys, &error))?;
        self.used.iter_mut().enumerate().for_each(|(input, used)| *used |= program.uses(input));
        let field = FormulaField { program, current: self.current.clone(), meanings: self.meanings.clone() };
        if !self.timeline.has_time() && keys[0] != "initial" && field.changes_in_time() {
            return Err(self.source.fault(keys, "the data of a steady flow must not depend on `t`").into());
        } else if field.follows_shear() && !keys[0].ends_with("viscosity") {
            return Err(self.source.fault(keys, "only the viscosity may depend on `shear_rate`").into());
        }
        self.readers.extend(Reader::new(keys, &field, formulas.len(), self.place));
        Ok(field)
    }

    /// Whether any compiled formula reads one of these variables.
    pub fn reads(&self, columns: &Range<usize>) -> bool {
        self.meanings.iter().zip(&self.used).any(|(meaning, &used)| match meaning {
            Meaning::Variable(column) => used && columns.contains(column),
            Meaning::Field(_, _, own) => used && own == columns,
            Meaning::Coordinate(_) | Meaning::Time | Meaning::ShearRate => false,
        })
    }

    pub fn captured_variance(&self) -> Vec<(String, f64)> {
        let share = |meaning: &Meaning| match meaning {
            Meaning::Field(name, modes, _) => Some((name.clone(), modes.captured_variance())),
            _ => None,
        };
        self.meanings.iter().filter_map(share).collect()
    }
}

fn expansion(
    mesh: &Mesh,
    covariance: case::Covariance,
    [length, extent]: [f64; 2],
    terms: usize,
) -> Result<Result<KarhunenLoeve, StochasticError>, Error> {
    let covariance = match covariance {
        case::Covariance::Trigonometric => {
            return Ok(KarhunenLoeve::trigonometric(length, extent, mesh.dimension(), terms));
        }
        case::Covariance::Exponential => Covariance::exponential(length),
        case::Covariance::Gaussian => Covariance::gaussian(length),
        case::Covariance::Matern(smoothness) => Covariance::matern(length, smoothness),
        other => return Err(unsupported(&other)),
    };
    // A coarse mesh gets a finer rule, since the covariance has a kink that its cells do not resolve.
    let degree = if mesh.cell_count() < 5000 { 9 } else { 2 };
    let mut domain = mesh.bounds().map(|corner| (corner, 0.0)).to_vec();
    domain.extend(mesh.quadratures(degree).flatten().map(|(point, weight)| (point, weight.max(0.0))));
    Ok(covariance.and_then(|covariance| KarhunenLoeve::numerical(covariance, &domain, terms)))
}
