//! Which formulas may depend on the solution, and on what of it.

use eev_fem::Variable;
use eev_formula::{FormulaError, Scope, Varies};

use super::field::Meaning;
use crate::error::DENSITY;
use crate::inputs::{Vocabulary, carries_density};

/// What a formula is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// A datum that is known before the solution is.
    Given,
    /// A first state, which even a steady flow has.
    Start,
    /// The force, or a scalar's property, source or flux.
    Coefficient,
    Viscosity,
    VolumeQuantity,
    BoundaryQuantity,
}

impl Purpose {
    pub fn is_quantity(self) -> bool {
        matches!(self, Self::VolumeQuantity | Self::BoundaryQuantity)
    }

    /// Fails with the formulas that may read a variable, unless this is one of them.
    pub fn admit(self, variable: Variable) -> Result<(), &'static str> {
        let (is_allowed, readers) = match variable {
            Variable::Velocity(_) | Variable::Scalar(_) => (
                !matches!(self, Self::Given | Self::Start),
                "the viscosity, the force, a scalar's properties, `source`, `Flux` and `Transfer`, and a quantity's `of`",
            ),
            Variable::ShearRate => {
                (self == Self::Viscosity || self.is_quantity(), "the viscosity and a quantity's `of`")
            }
            Variable::Pressure => (self.is_quantity(), "a quantity's `of`"),
            Variable::WallShear | Variable::WallFlux(_) => {
                (self == Self::BoundaryQuantity, "a `Surface` or a `Bulk`")
            }
        };
        if is_allowed { Ok(()) } else { Err(readers) }
    }
}

/// Declares the built-in words that the case has not taken for itself, and returns the meanings of the new inputs.
pub(super) fn teach_built_in_words(
    scope: &mut Scope,
    vocabulary: &Vocabulary,
    dimension: usize,
) -> Result<Vec<Meaning>, FormulaError> {
    let mut meanings = Vec::new();
    for variable in vocabulary.solution.built_in() {
        let word = vocabulary.solution.of(variable);
        // A series may be called `shear_rate` and still leave that word its meaning.
        if scope.has(&word) || vocabulary.has(&word) && variable != Variable::ShearRate {
            continue;
        } else if variable == Variable::Velocity(dimension) {
            scope.define(&word, "0")?;
            continue;
        }
        if carries_density(variable) && scope.has(DENSITY) {
            // No name of a user's has a dot.
            let own = format!("_over_density.{word}");
            scope.part(&own, Varies::ByBoth)?;
            scope.define(&word, &format!("{own} * {DENSITY}"))?;
        } else {
            scope.input(&word, Varies::ByBoth)?;
        }
        meanings.push(Meaning::Solution(variable));
    }
    Ok(meanings)
}
