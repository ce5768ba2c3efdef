//! How a preconditioner's matrix differs from the true derivative. None of it changes an answer.

use eev_physics::Kept;
use eev_physics::scalar::{ShockCapturing, Smearing, StabilizedTransport};

/// Each field is one departure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Departures {
    /// How much of the change of the carrying flow it has.
    pub convection: Convection,
    /// Whether the factors of the stabilizing terms count as given.
    pub freezes_stabilization: bool,
    /// Whether the viscosity's dependence on the shear rate is left out, which would make it anisotropic.
    pub freezes_shear: bool,
    /// Whether the shock capturing of the flow that it is made for is left out.
    pub omits_shock_capturing: bool,
    /// The share of the largest shock capturing that it has everywhere.
    pub smearing: f64,
}

/// The derivative of u·∇u and u·∇T by the first u.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Convection {
    /// None of it. The properties count as given too, and of a scalar's source only what removes that scalar.
    Picard,
    /// All of it.
    Newton,
    /// The share min(1, σ/|∇u|). More would make the velocities' block indefinite, which incomplete factors cannot bear.
    DampedNewton,
}

impl Departures {
    /// The true derivative.
    pub const NONE: Self = Self {
        convection: Convection::Newton,
        freezes_stabilization: false,
        freezes_shear: false,
        omits_shock_capturing: false,
        smearing: 0.0,
    };

    /// Those that every preconditioner has.
    pub fn of_preconditioner(convection: Convection) -> Self {
        Self { convection, freezes_stabilization: true, freezes_shear: true, ..Self::NONE }
    }

    /// At a point where the ratio σ/|∇u| is this.
    pub(super) fn kept(&self, inertia_over_shear: f64) -> Kept {
        let carrier = match self.convection {
            Convection::Picard => 0.0,
            Convection::Newton => 1.0,
            Convection::DampedNewton => inertia_over_shear.min(1.0),
        };
        Kept { carrier, stabilization: f64::from(!self.freezes_stabilization) }
    }

    pub(super) fn scalar_terms(&self) -> StabilizedTransport {
        StabilizedTransport {
            shock_capturing: (!self.omits_shock_capturing).then_some(ShockCapturing),
            smearing: (self.smearing > 0.0).then_some(Smearing(self.smearing)),
        }
    }
}
