//! The heat and the species that a case describes.

use std::sync::Arc;

use eev_fem::{Block, Field, Scalar, ScalarCondition, Variable, uniform_field};
use eev_io::case::{self, Formula, Named, ScalarBoundary, Source};
use eev_mesh::{Mesh, Point};

use super::dependence::Purpose;
use super::formulas::{FormulaCompiler, Scaling};
use crate::Error;
use crate::error::unsupported;
use crate::places::{ensure_boundary, point_of_facet, point_on};
use crate::timeline::Timeline;

/// Only after this can the formulas that read a scalar be compiled.
pub(super) fn scalars(
    source: Source<'_>,
    scalars: &Named<case::Scalar>,
    (mesh, timeline): (&Mesh, Timeline),
    formulas: &mut FormulaCompiler<'_>,
) -> Result<Vec<Scalar>, Error> {
    let mut starts = Vec::new();
    for (name, scalar) in &scalars.0 {
        starts.push(Builder { source, name, parts: scalar.parts(), mesh, formulas }.start(timeline)?);
    }
    formulas.start_scalars(starts.clone());
    let build = |((name, scalar), start): (&(String, case::Scalar), _)| {
        Builder { source, name, parts: scalar.parts(), mesh, formulas }.scalar(start)
    };
    scalars.0.iter().zip(starts).map(build).collect()
}

struct Builder<'a, 'f> {
    source: Source<'a>,
    name: &'a str,
    parts: case::ScalarParts<'a>,
    mesh: &'a Mesh,
    formulas: &'a mut FormulaCompiler<'f>,
}

impl Builder<'_, '_> {
    fn field(&mut self, keys: &[&str], formula: &Formula, purpose: Purpose) -> Result<Arc<dyn Field>, Error> {
        self.formulas.scalar(&[&["scalars", self.name], keys].concat(), formula, Scaling::None, purpose)
    }

    fn start(&mut self, timeline: Timeline) -> Result<Arc<dyn Field>, Error> {
        if let Some(formula) = self.parts.initial {
            return self.field(&["initial"], formula, Purpose::Start);
        } else if timeline.has_time() {
            return Ok(uniform_field(|_| 0.0));
        }
        let mut values = Vec::new();
        for (boundary, condition) in self.conditions()? {
            let field = match condition {
                ScalarCondition::Value(field) | ScalarCondition::Backflow(field) => field,
                ScalarCondition::Transfer { ambient, .. } => ambient,
                ScalarCondition::Flux(_) => continue,
            };
            let is_known = !field.reads().iter().any(|variable| matches!(variable, Variable::Scalar(_)));
            values.extend(self.place(&boundary).filter(|_| is_known).map(|place| (field, place)));
        }
        Ok(Arc::new(MeanValue(values)))
    }

    fn scalar(&mut self, initial: Arc<dyn Field>) -> Result<Scalar, Error> {
        let case::ScalarParts { capacity, conductivity_key, conductivity, source, turbulent_key, .. } =
            self.parts;
        if let Some(formula) = self.parts.turbulent_number {
            self.formulas.constant(
                &["scalars", self.name, turbulent_key],
                &format!("`{turbulent_key}`"),
                formula,
            )?;
        }
        let capacity = capacity.map(|formula| self.field(&["capacity"], formula, Purpose::Coefficient));
        Ok(Scalar {
            name: self.name.into(),
            conductivity_name: conductivity_key,
            capacity: capacity.transpose()?.unwrap_or_else(|| uniform_field(|_| 1.0)),
            conductivity: self.field(&[conductivity_key], conductivity, Purpose::Coefficient)?,
            source: source
                .map(|formula| self.field(&["source"], formula, Purpose::Coefficient))
                .transpose()?,
            initial,
            boundaries: self.conditions()?,
        })
    }

    fn conditions(&mut self) -> Result<Vec<(String, ScalarCondition)>, Error> {
        let inside = self.formulas.place;
        let mut conditions = Vec::new();
        for (boundary, condition) in &self.parts.boundaries.0 {
            if boundary != "*" {
                ensure_boundary(
                    self.source,
                    &["scalars", self.name, "boundaries", boundary],
                    self.mesh,
                    boundary,
                )?;
            }
            self.formulas.place = self.place(boundary).unwrap_or(inside);
            let mut field =
                |key, formula, purpose| self.field(&["boundaries", boundary, key], formula, purpose);
            let condition = match condition {
                ScalarBoundary::Value(formula) => {
                    ScalarCondition::Value(field("0", formula, Purpose::Given)?)
                }
                ScalarBoundary::Backflow(formula) => {
                    ScalarCondition::Backflow(field("0", formula, Purpose::Given)?)
                }
                ScalarBoundary::Flux(formula) => {
                    ScalarCondition::Flux(field("0", formula, Purpose::Coefficient)?)
                }
                ScalarBoundary::Transfer { coefficient, ambient } => ScalarCondition::Transfer {
                    coefficient: field("coefficient", coefficient, Purpose::Coefficient)?,
                    ambient: field("ambient", ambient, Purpose::Coefficient)?,
                },
                other => return Err(unsupported(other)),
            };
            conditions.push((boundary.clone(), condition));
        }
        self.formulas.place = inside;
        Ok(conditions)
    }

    /// One point at which the condition of this name holds.
    fn place(&self, boundary: &str) -> Option<Point> {
        if boundary != "*" {
            return point_on(self.mesh, boundary);
        }
        let named =
            Vec::from_iter(self.parts.boundaries.0.iter().filter_map(|(name, _)| self.mesh.boundary(name)));
        let is_left = |facet: &usize| named.iter().all(|group| group.facets().binary_search(facet).is_err());
        point_of_facet(self.mesh, (0..self.mesh.facets().len()).find(is_left)?)
    }
}

/// Each member's mean of some fields, each at one point, or 0. As a first guess it suits any offset, which 0 K does not.
struct MeanValue(Vec<(Arc<dyn Field>, Point)>);

impl Field for MeanValue {
    fn evaluate(&self, _points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        let of_part = |(field, place): &(Arc<dyn Field>, Point)| {
            let mut part = Block::zeros(1, members.len());
            field.evaluate(&[*place], time, members, &mut part);
            part
        };
        let parts = Vec::from_iter(self.0.iter().map(of_part));
        // A value that is not finite is its own boundary's fault, and is reported there.
        let of_member = |column: usize| {
            let finite = parts.iter().map(|part| part.row(0)[column]).filter(|value| value.is_finite());
            finite.clone().sum::<f64>() / finite.count().max(1) as f64 + 0.0
        };
        let means = Vec::from_iter((0..members.len()).map(of_member));
        (0..values.rows()).for_each(|row| values.row_mut(row).copy_from_slice(&means));
    }

    fn is_uniform(&self) -> bool {
        true
    }

    fn changes_in_time(&self) -> bool {
        false
    }
}
