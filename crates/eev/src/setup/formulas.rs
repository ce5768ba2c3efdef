//! The formulas of a case, as fields.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use eev_dense::{Block, Update};
use eev_fem::Field;
use eev_formula::{FormulaError, Origin, Program, Scope, Varies};
use eev_io::case::{self, CaseFile, Formula, Random};
use eev_mesh::{Mesh, Point};
use eev_stochastic::{Covariance, KarhunenLoeve, StochasticError};

use super::Inputs;
use crate::Error;
use crate::error::unsupported;

pub(super) struct Formulas<'a> {
    file: &'a CaseFile,
    dimension: usize,
    scope: Scope,
    inputs: Arc<Inputs>,
    /// What each input of the scope stands for.
    meanings: Arc<Vec<Meaning>>,
    used: Vec<bool>,
}

enum Meaning {
    Coordinate(usize),
    Time,
    Variable(usize),
    /// A random field before its mean and scale: the modes, and the columns of their variables.
    Field(String, KarhunenLoeve, Range<usize>),
}

const TIME: usize = 3;

impl<'a> Formulas<'a> {
    pub fn new(file: &'a CaseFile, inputs: Arc<Inputs>, mesh: &Mesh) -> Result<Self, Error> {
        let (mut scope, mut meanings) = (Scope::default(), Vec::new());
        let mut declare = |name: &str, varies: Varies, meaning: Meaning| {
            meanings.push(meaning);
            scope.input(name, varies).map_err(|error| file.fault(&["random", name], error))
        };
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            declare(name, Varies::ByRow, Meaning::Coordinate(axis))?;
        }
        declare("t", Varies::Not, Meaning::Time)?;
        for (column, name) in inputs.columns.iter().enumerate() {
            declare(name, Varies::ByColumn, Meaning::Variable(column))?;
        }
        let mut fields = Vec::new();
        for ((name, random), source) in file.case.random.0.iter().zip(&inputs.sources) {
            if let Random::KarhunenLoeve {
                covariance, length, terms, mean, std, log_normal, extent, ..
            } = *random
            {
                let modes = expansion(mesh, covariance, [length, extent], terms)?
                    .map_err(|error| file.fault(&["random", name], error))?;
                if !(std >= 0.0 && (mean + std).is_finite()) {
                    return Err(file
                        .fault(&["random", name], "a field needs a finite mean and a finite std ≥ 0")
                        .into());
                }
                declare(
                    &format!("_{name}"),
                    Varies::ByBoth,
                    Meaning::Field(name.clone(), modes, source.columns.clone()),
                )?;
                fields.push((
                    name,
                    format!("{}({mean:e} + {std:e} * _{name})", if log_normal { "exp" } else { "" }),
                ));
            }
        }
        for (name, text) in fields {
            scope.define(name, &text).map_err(|error| file.fault(&["random", name], error))?;
        }
        for (name, Formula(text)) in &file.case.define.0 {
            scope.define(name, text).map_err(|error| locate(file, &[], error))?;
        }
        // Also the definitions that nothing uses must make sense.
        let defined: Vec<&String> = file.case.define.0.iter().map(|(name, _)| name).collect();
        scope.compile(&defined).map_err(|error| locate(file, &["define"], error))?;
        let used = vec![false; meanings.len()];
        Ok(Self { file, dimension: mesh.dimension(), scope, inputs, meanings: Arc::new(meanings), used })
    }

    pub fn viscosity(&mut self) -> Result<Arc<dyn Field>, Error> {
        let field = self.compile(&["viscosity"], std::slice::from_ref(&self.file.case.viscosity))?;
        if field.program.uses(TIME) {
            return Err(self
                .file
                .fault(&["viscosity"], "the viscosity may vary in space, but must not depend on `t`")
                .into());
        }
        Ok(Arc::new(field))
    }

    /// The vector that `keys` lead to, and whether it is plain zero.
    pub fn vector(&mut self, keys: &[&str], components: &[Formula]) -> Result<(Arc<dyn Field>, bool), Error> {
        if components.len() != self.dimension {
            let (name, dimension, count) = (keys[keys.len().min(2) - 1], self.dimension, components.len());
            let message =
                format!("`{name}` needs {dimension} components on this {dimension}D mesh, but has {count}");
            return Err(self.file.fault(keys, message).into());
        }
        let field = self.compile(keys, components)?;
        if self.file.case.time.scheme == case::Scheme::Steady
            && keys[0] != "initial"
            && field.program.uses(TIME)
        {
            return Err(self.file.fault(keys, "the data of a steady flow must not depend on `t`").into());
        }
        let is_zero = field.program.is_zero();
        Ok((Arc::new(field), is_zero))
    }

    fn compile(&mut self, keys: &[&str], formulas: &[Formula]) -> Result<FormulaField, Error> {
        let program = self.scope.compile(formulas).map_err(|error| locate(self.file, keys, error))?;
        self.used.iter_mut().enumerate().for_each(|(input, used)| *used |= program.uses(input));
        Ok(FormulaField { program, inputs: self.inputs.clone(), meanings: self.meanings.clone() })
    }

    /// The random inputs that no compiled formula reads.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let reads = |columns: &Range<usize>| {
            self.meanings.iter().zip(&self.used).any(|(meaning, &used)| match meaning {
                Meaning::Variable(column) => used && columns.contains(column),
                Meaning::Field(_, _, own) => used && own == columns,
                Meaning::Coordinate(_) | Meaning::Time => false,
            })
        };
        self.inputs
            .sources
            .iter()
            .filter(move |source| !reads(&source.columns))
            .map(|source| source.name.as_str())
    }

    pub fn captured_variance(&self) -> Vec<(String, f64)> {
        let share = |meaning: &Meaning| match meaning {
            Meaning::Field(name, modes, _) => Some((name.clone(), modes.captured_variance())),
            _ => None,
        };
        self.meanings.iter().filter_map(share).collect()
    }
}

fn locate(file: &CaseFile, keys: &[&str], error: FormulaError) -> Error {
    match &error.origin {
        Origin::Definition(name) => file.fault_in_formula(&["define", name], error.offset, &error),
        Origin::Formula(index) => {
            file.fault_in_formula(&[keys, &[&index.to_string()]].concat(), error.offset, &error)
        }
    }
    .into()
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

struct FormulaField {
    program: Program,
    inputs: Arc<Inputs>,
    meanings: Arc<Vec<Meaning>>,
}

// The modes and the variables of a random field, on the current batch of points.
thread_local!(static EXPANSION: Cell<(Vec<f64>, Block)> = Cell::default());

impl Field for FormulaField {
    fn changes_in_time(&self) -> bool {
        self.program.uses(TIME)
    }

    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        let variable = |column: usize, member: usize| self.inputs.samples.point(members[member])[column];
        self.program.evaluate(values, |input, block| {
            let entries = block.row_mut(0).iter_mut().enumerate();
            match &self.meanings[input] {
                Meaning::Coordinate(axis) => entries.for_each(|(point, value)| *value = points[point][*axis]),
                Meaning::Time => block.row_mut(0).fill(time),
                Meaning::Variable(column) => {
                    entries.for_each(|(member, value)| *value = variable(*column, member))
                }
                Meaning::Field(_, expansion, columns) => {
                    let (mut modes, mut variables) = EXPANSION.take();
                    modes.resize(points.len() * columns.len(), 0.0);
                    expansion.modes(points, &mut modes);
                    variables.reshape(columns.len(), members.len());
                    for (column, &member) in members.iter().enumerate() {
                        for (term, &value) in
                            self.inputs.samples.point(member)[columns.clone()].iter().enumerate()
                        {
                            variables.row_mut(term)[column] = value;
                        }
                    }
                    block.multiply(Update::Set, (&modes, columns.len()), &variables);
                    EXPANSION.set((modes, variables));
                }
            }
        });
    }

    fn is_uniform(&self) -> bool {
        matches!(self.program.varies(), Varies::Not | Varies::ByColumn)
    }
}
