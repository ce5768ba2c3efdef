//! The equations that the members obey, and what follows from them for a study.

use std::sync::Arc;

use eev_io::case;
use eev_stepper::{Method, MixingLength, Options};

use crate::Error;
use crate::error::unsupported;

/// Without a `model`, an eddy viscosity above this share of the fluid's is pointed out. In a cavity it then
/// moves the energy by about 1%.
const NOTABLE_EDDY_VISCOSITY: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) enum Model {
    NavierStokes,
    /// The paper's scheme, whose eddy viscosity couples the members.
    Paper {
        mu: f64,
        mixing_length: fn(f64) -> MixingLength,
        /// A case with no `model` keeps the defaults of the first release.
        is_named: bool,
    },
}

impl Model {
    pub fn new(named: Option<case::Model>, eddy_viscosity: &case::EddyViscosity) -> Result<Self, Error> {
        let mixing_length: fn(f64) -> MixingLength = match eddy_viscosity.mixing_length {
            case::MixingLength::Sum => |mu| MixingLength::Sum { mu },
            case::MixingLength::Max => |mu| MixingLength::Max { mu },
            other => return Err(unsupported(&other)),
        };
        match named {
            Some(case::Model::NavierStokes) => Ok(Self::NavierStokes),
            Some(case::Model::EnsembleEddyViscosity) | None => {
                Ok(Self::Paper { mu: eddy_viscosity.mu, mixing_length, is_named: named.is_some() })
            }
            Some(other) => Err(unsupported(&other)),
        }
    }

    /// What the stepper calls it.
    pub fn equations(self) -> eev_stepper::Model {
        match self {
            Self::NavierStokes => eev_stepper::Model::NavierStokes,
            Self::Paper { .. } => eev_stepper::Model::EnsembleEddyViscosity,
        }
    }

    /// Makes the stepper solve it.
    pub fn configure(self, options: &mut Options) {
        options.model = self.equations();
        options.eddy_viscosity = match self {
            Self::Paper { mu, mixing_length, .. } if mu != 0.0 => Some(Arc::new(mixing_length(mu))),
            Self::Paper { .. } | Self::NavierStokes => None,
        };
    }

    /// The same equations for so many times as many steps. The eddy viscosity grows with the step, so μ makes up for it.
    pub fn for_more_steps(mut self, factor: f64) -> Self {
        if let Self::Paper { mu, .. } = &mut self {
            *mu *= factor;
        }
        self
    }

    pub fn is_named(self) -> bool {
        !matches!(self, Self::Paper { is_named: false, .. })
    }

    /// Whether a member's flow is the same in any company, so that members can run in batches and be added later.
    pub fn has_independent_members(self) -> bool {
        matches!(self, Self::NavierStokes)
    }

    /// What `solver: Auto` stands for.
    pub fn automatic_method(self) -> Method {
        if self.is_named() { Method::Auto } else { Method::DirectIfItFits }
    }

    /// The least that the iterative solver takes for each entry of the matrix. It has them in single precision, but
    /// the paper's scheme needs the matrix too.
    pub fn bytes_per_entry(self) -> f64 {
        match self {
            Self::NavierStokes => 4.0,
            Self::Paper { .. } => 20.0,
        }
    }

    /// The share of a quantity's size that rounding, or the iteration's tolerance, may leave as a spread.
    pub fn noise(self) -> f64 {
        match self {
            Self::NavierStokes => 1e-8,
            Self::Paper { .. } => 1e-10,
        }
    }

    /// What an eddy viscosity of so many times the fluid's means, if the user should know.
    pub fn judge_eddy_viscosity(self, ratio: f64) -> Option<&'static str> {
        if ratio > 1.0 {
            Some("so in places the model outweighs the fluid")
        } else {
            (!self.is_named() && ratio > NOTABLE_EDDY_VISCOSITY)
                .then_some("which is enough to move the statistics")
        }
    }
}
