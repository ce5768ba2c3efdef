//! The formulas of a case, checked and compiled.

use std::ops::Range;
use std::sync::Arc;

use eev_fem::{Field, Variable};
use eev_formula::{Scope, Varies};
use eev_io::case::{self, Formula, Named, Random, Source};
use eev_mesh::{Mesh, Point};
use eev_stochastic::{Covariance, KarhunenLoeve, StochasticError};

use super::dependence::{Purpose, teach_built_in_words};
use super::field::{Context, FormulaField, Meaning};
use super::members::CurrentMembers;
use super::series::Reader;
use crate::Error;
use crate::error::{DENSITY, locate_formula, unsupported};
use crate::inputs::{Inputs, SolutionNames, Vocabulary};
use crate::timeline::Timeline;

pub(super) struct FormulaCompiler<'a> {
    source: Source<'a>,
    dimension: usize,
    timeline: Timeline,
    scope: Scope,
    names: SolutionNames,
    context: Context,
    /// For each input of the scope.
    used: Vec<bool>,
    /// Where the next formulas hold.
    pub place: Point,
    /// The formulas so far.
    pub readers: Vec<Reader>,
    pub constants: Vec<Constant>,
}

/// A number of each member that must be positive.
#[derive(Clone)]
pub(super) struct Constant {
    pub keys: Vec<String>,
    pub what: String,
    pub field: FormulaField,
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
        for variable in vocabulary.solution.of_scalars() {
            let name = vocabulary.solution.of(variable);
            let fault = |message: String| source.fault(&["scalars", &name], message);
            if scope.has(&name) || vocabulary.has(&name) {
                return Err(
                    fault(format!("the name `{name}` is already taken; give the scalar another")).into()
                );
            }
            scope.input(&name, Varies::ByBoth).map_err(|error| fault(error.to_string()))?;
            meanings.push(Meaning::Solution(variable));
        }
        vocabulary.teach(source, &mut scope)?;
        let built_in = teach_built_in_words(&mut scope, vocabulary, mesh.dimension());
        meanings.extend(built_in.map_err(|error| source.fault(&["define"], error))?);
        // Also the definitions that nothing uses must make sense.
        let defined: Vec<&String> = vocabulary.definitions.0.iter().map(|(name, _)| name).collect();
        scope.compile(&defined).map_err(|error| locate_formula(source, &["define"], &error))?;
        Ok(Self {
            source,
            dimension: mesh.dimension(),
            timeline,
            scope,
            names: vocabulary.solution.clone(),
            used: vec![false; meanings.len()],
            context: Context { current, meanings: Arc::new(meanings), starts: Vec::new() },
            place: mesh.centre(0),
            readers: Vec::new(),
            constants: Vec::new(),
        })
    }

    /// Gives the next formulas each scalar's initial field. Earlier ones that read a scalar cannot be evaluated.
    pub fn start_scalars(&mut self, starts: Vec<Arc<dyn Field>>) {
        self.context.starts = starts;
    }

    /// The vector that `keys` lead to, and whether it is plain zero.
    pub fn vector(
        &mut self,
        keys: &[&str],
        components: &[Formula],
        purpose: Purpose,
    ) -> Result<(Arc<dyn Field>, bool), Error> {
        if components.len() != self.dimension {
            let (name, dimension, count) = (keys[keys.len().min(2) - 1], self.dimension, components.len());
            let message =
                format!("`{name}` needs {dimension} components on this {dimension}D mesh, but has {count}");
            return Err(self.source.fault(keys, message).into());
        }
        let field = self.compile(keys, components, purpose)?;
        let is_zero = field.program().is_zero();
        Ok((Arc::new(field), is_zero))
    }

    pub fn scalar(
        &mut self,
        keys: &[&str],
        formula: &Formula,
        scaling: Scaling,
        purpose: Purpose,
    ) -> Result<Arc<dyn Field>, Error> {
        let field = self.compile(keys, std::slice::from_ref(formula), purpose)?;
        let operator = match scaling {
            Scaling::OverDensity if self.scope.has(DENSITY) => '/',
            Scaling::TimesDensity if self.scope.has(DENSITY) => '*',
            _ => return Ok(Arc::new(field)),
        };
        let scaled = self.scope.compile(&[format!("({}) {operator} {DENSITY}", formula.0)]);
        Ok(Arc::new(field.with(scaled.map_err(|error| self.source.fault(keys, error))?)))
    }

    /// A scalar that belongs to a whole boundary or to the whole fluid, and is called `what`.
    pub fn uniform(
        &mut self,
        keys: &[&str],
        what: &str,
        formula: &Formula,
        scaling: Scaling,
    ) -> Result<Arc<dyn Field>, Error> {
        let field = self.scalar(keys, formula, scaling, Purpose::Given)?;
        self.ensure_uniform(keys, what, &*field).map(|()| field)
    }

    /// A positive number that is the same everywhere and at all times.
    pub fn constant(&mut self, keys: &[&str], what: &str, formula: &Formula) -> Result<FormulaField, Error> {
        let field = self.compile(keys, std::slice::from_ref(formula), Purpose::Given)?;
        self.ensure_uniform(keys, what, &field)?;
        if field.changes_in_time() {
            return Err(self.source.fault(keys, format!("{what} must not depend on `t`")).into());
        }
        let keys = keys.iter().map(|&key| key.into()).collect();
        self.constants.push(Constant { keys, what: what.into(), field: field.clone() });
        Ok(field)
    }

    fn ensure_uniform(&self, keys: &[&str], what: &str, field: &dyn Field) -> Result<(), Error> {
        let message =
            format!("{what} is one number, so it must not depend on `x`, `y`, `z` or a random field");
        if field.is_uniform() { Ok(()) } else { Err(self.source.fault(keys, message).into()) }
    }

    fn compile(
        &mut self,
        keys: &[&str],
        formulas: &[Formula],
        purpose: Purpose,
    ) -> Result<FormulaField, Error> {
        let program =
            self.scope.compile(formulas).map_err(|error| locate_formula(self.source, keys, &error))?;
        self.used.iter_mut().enumerate().for_each(|(input, used)| *used |= program.uses(input));
        let field = FormulaField::new(program, self.context.clone());
        let is_data = purpose != Purpose::Start && !purpose.is_quantity();
        if !self.timeline.has_time() && is_data && field.changes_in_time() {
            return Err(self.source.fault(keys, "the data of a steady flow must not depend on `t`").into());
        }
        for variable in field.reads() {
            purpose.admit(variable).map_err(|readers| {
                self.source.fault(keys, format!("only {readers} may depend on `{}`", self.names.of(variable)))
            })?;
        }
        // Before the run, nothing tells at which values of the flow or of a scalar a series will be read.
        if field
            .reads()
            .iter()
            .all(|&variable| variable == Variable::ShearRate && purpose == Purpose::Viscosity)
        {
            self.readers.extend(Reader::new(keys, &field, formulas.len(), self.place));
        }
        Ok(field)
    }

    /// Whether any compiled formula reads one of these variables.
    pub fn reads(&self, columns: &Range<usize>) -> bool {
        self.context.meanings.iter().zip(&self.used).any(|(meaning, &used)| match meaning {
            Meaning::Variable(column) => used && columns.contains(column),
            Meaning::Field(_, _, own) => used && own == columns,
            Meaning::Coordinate(_) | Meaning::Time | Meaning::Solution(_) => false,
        })
    }

    pub fn captured_variance(&self) -> Vec<(String, f64)> {
        let share = |meaning: &Meaning| match meaning {
            Meaning::Field(name, modes, _) => Some((name.clone(), modes.captured_variance())),
            _ => None,
        };
        self.context.meanings.iter().filter_map(share).collect()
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
