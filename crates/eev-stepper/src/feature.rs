//! What only some models, or only some starts, can do.

use crate::{Model, Options, Start};

/// Something that a problem may ask for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    SteadyFlow,
    AdaptiveSteps,
    /// A viscosity that depends on the time or on the flow.
    ChangingViscosity,
    /// A resistance or a Windkessel.
    Circuit,
    Windkessel,
    /// Heat or species.
    Scalars,
    /// A force or a viscosity that depends on the velocity, or a term of one's own.
    Feedback,
}

impl Options {
    /// Fails, with the reason and the remedy, unless these options allow a feature.
    #[doc(hidden)]
    pub fn admit(&self, feature: Feature) -> Result<(), &'static str> {
        Err(match (feature, self.model, self.start) {
            (Feature::SteadyFlow, Model::EnsembleEddyViscosity, _) => {
                "a steady flow needs `model: NavierStokes`, since the paper's eddy viscosity depends on the time step"
            }
            (Feature::AdaptiveSteps, Model::EnsembleEddyViscosity, _) => {
                "`tolerance` needs `model: NavierStokes`, since the paper's eddy viscosity depends on the time step"
            }
            (Feature::ChangingViscosity, Model::EnsembleEddyViscosity, _) => {
                "in the paper's scheme the viscosity must not depend on `t` or `shear_rate`; use `model: NavierStokes`"
            }
            (Feature::Circuit, Model::EnsembleEddyViscosity, _) => {
                "a pressure that follows the flow needs `model: NavierStokes`"
            }
            (Feature::Scalars, Model::EnsembleEddyViscosity, _) => "`scalars` need `model: NavierStokes`",
            (Feature::Feedback, Model::EnsembleEddyViscosity, _) => {
                "a force or a viscosity that depends on the velocity, or a term of one's own, needs `model: NavierStokes`"
            }
            (Feature::AdaptiveSteps, _, Start::Exact) => {
                "`start: Exact` needs a fixed step, so leave out that or `tolerance`"
            }
            (Feature::Windkessel, _, Start::Exact) => {
                "a Windkessel has no pressure for the later levels of `start: Exact`; leave that out"
            }
            _ => return Ok(()),
        })
    }
}
