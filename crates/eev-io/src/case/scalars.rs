//! What heat and species have in common, and the words that formulas have for the solution.

use super::{Case, Formula, Named, Scalar, ScalarBoundary};

/// The velocity's components in formulas.
#[doc(hidden)]
pub const VELOCITY: [&str; 3] = ["ux", "uy", "uz"];

/// The fields of a scalar. A key is what its kind calls the field.
#[doc(hidden)]
pub struct ScalarParts<'a> {
    /// Only heat has one.
    pub capacity: Option<&'a Formula>,
    pub conductivity_key: &'static str,
    pub conductivity: &'a Formula,
    pub initial: Option<&'a Formula>,
    pub source: Option<&'a Formula>,
    pub boundaries: &'a Named<ScalarBoundary>,
    pub turbulent_key: &'static str,
    pub turbulent_number: Option<&'a Formula>,
}

impl Scalar {
    #[doc(hidden)]
    pub fn parts(&self) -> ScalarParts<'_> {
        match self {
            Self::Heat { conductivity, capacity, initial, source, boundaries, turbulent_prandtl } => {
                ScalarParts {
                    capacity: Some(capacity),
                    conductivity_key: "conductivity",
                    conductivity,
                    initial: initial.as_ref(),
                    source: source.as_ref(),
                    boundaries,
                    turbulent_key: "turbulent_prandtl",
                    turbulent_number: turbulent_prandtl.as_ref(),
                }
            }
            Self::Species { diffusivity, initial, source, boundaries, turbulent_schmidt } => ScalarParts {
                capacity: None,
                conductivity_key: "diffusivity",
                conductivity: diffusivity,
                initial: initial.as_ref(),
                source: source.as_ref(),
                boundaries,
                turbulent_key: "turbulent_schmidt",
                turbulent_number: turbulent_schmidt.as_ref(),
            },
        }
    }
}

impl Case {
    /// Whether this is a scalar's name, or a built-in word for a value of the solution.
    #[doc(hidden)]
    pub fn is_solution_word(&self, word: &str) -> bool {
        VELOCITY.contains(&word)
            || ["p", "shear_rate", "wall_shear"].contains(&word)
            || self.scalars.has(word)
            || word.strip_suffix("_flux").is_some_and(|name| self.scalars.has(name))
    }
}
