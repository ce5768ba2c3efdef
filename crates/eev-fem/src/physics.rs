//! What the equations of a flow are made of, and which of its fields must be solved together.

use std::sync::Arc;

use eev_physics::flow::{GradDiv, NavierStokes, ViscousStress};
use eev_physics::{AnyTerm, Term};

use crate::field::Variable;
use crate::layout::Subsystem;
use crate::{Field, Rest, Space};

/// A term of one's own in the equations of the flow. Like [`eev_physics`], it is experimental.
#[derive(Clone)]
pub struct OwnTerm {
    pub(crate) term: Arc<dyn AnyTerm>,
    pub(crate) coefficient: Arc<dyn Field>,
}

impl OwnTerm {
    /// The term sees the scalar field `coefficient` as [`Point::coefficient`](eev_physics::Point::coefficient).
    pub fn new(term: impl Term + 'static, coefficient: Arc<dyn Field>) -> Self {
        Self { term: Arc::new(term), coefficient }
    }
}

/// The terms of the flow, and their data. Those of the scalars belong to the space.
#[derive(Clone)]
pub struct Physics {
    /// ν_j
    pub viscosity: Arc<dyn Field>,
    /// f_j
    pub force: Option<Arc<dyn Field>>,
    /// Further terms.
    pub own: Vec<OwnTerm>,
    /// γ₀ and c.
    pub grad_div: [f64; 2],
    /// What a fluid at rest counts as having.
    pub rest: Rest,
}

impl Physics {
    pub(crate) fn terms(&self) -> NavierStokes {
        let [fixed, local] = self.grad_div;
        NavierStokes {
            viscous_stress: ViscousStress { is_full: !self.viscosity.is_uniform() },
            grad_div: GradDiv { fixed, local },
        }
    }

    /// Whether the force or a term of one's own depends on the solution, so that the data do not bound the flow.
    pub fn has_feedback(&self) -> bool {
        !self.own.is_empty() || self.force.iter().any(|force| !force.reads().is_empty())
    }

    /// Whether it has more than a viscosity that follows the shear rate.
    pub fn is_extended(&self, space: &Space) -> bool {
        let reads_flow = self.viscosity.reads().iter().any(|&variable| variable != Variable::ShearRate);
        reads_flow || self.has_feedback() || !space.carried.is_empty()
    }

    /// The shortest runs of fields such that none depends on a later one. They are solved one after the other.
    pub fn subsystems(&self, space: &Space) -> Vec<Subsystem> {
        let own = self.own.iter().map(|own| &own.coefficient);
        let mut end = scalars_needed(own.chain(&self.force).chain([&self.viscosity]));
        let mut subsystems: Vec<Subsystem> = Vec::new();
        loop {
            let start = subsystems.last().map_or(0, |last| last.scalars.end);
            let mut next = start;
            while next < end {
                end = end.max(scalars_needed(space.carried[next].scalar.fields()));
                next += 1;
            }
            subsystems.push(Subsystem { has_flow: subsystems.is_empty(), scalars: start..end });
            if end == space.carried.len() {
                return subsystems;
            }
            end += 1;
        }
    }
}

/// One more than the last scalar that any of these reads.
fn scalars_needed<'a>(fields: impl Iterator<Item = &'a Arc<dyn Field>>) -> usize {
    let count = |variable: Variable| if let Variable::Scalar(scalar) = variable { scalar + 1 } else { 0 };
    fields.flat_map(|field| field.reads()).map(count).max().unwrap_or(0)
}
