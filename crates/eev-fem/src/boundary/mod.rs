//! Boundary conditions: which one holds where, and what it means for the unknowns.

mod blocks;
mod conditions;
mod constraints;
mod data;
mod doubts;
mod inflow;
mod loss;
mod opening;
mod periodic;
mod profile;
mod section;
mod slab;
mod slip;
mod spot;
mod wall;

use std::sync::Arc;

pub(crate) use blocks::{complete_pressure, rotate, set_fixed, spread_net_flux, transform};
pub(crate) use conditions::Conditions;
pub(crate) use constraints::Constraints;
pub use data::Drive;
use eev_mesh::Sets;
pub(crate) use inflow::Inflow;
pub(crate) use opening::{Circuit, Opening, flux_factors};
pub(crate) use section::Fluid;
pub(crate) use spot::{Spot, along};
pub(crate) use wall::Wall;

use crate::Field;
pub(crate) use crate::geometry::WallPoint;

/// A boundary condition. All of them keep the matrix the same for every member. Pressures are per unit density.
#[derive(Clone)]
#[non_exhaustive]
pub enum Condition {
    /// u = 0.
    NoSlip,
    /// A given velocity.
    Velocity(Arc<dyn Field>),
    /// ν ∂u/∂n − p n = 0, with a term that keeps the flow stable where fluid comes back in.
    Outflow,
    /// No flow through the wall and no shear stress on it.
    Slip,
    /// The same flow as on the named boundary, which is a shifted copy of this one.
    Periodic(String),
    /// ν ∂u/∂n − p n = −P n for a scalar P, as an inlet or an outlet.
    Pressure(Arc<dyn Field>),
    /// The volume that enters in unit time, with the profile of a developed flow.
    FlowRate(Arc<dyn Field>),
    /// A pressure P = R Q, where Q is the volume that leaves in unit time. The paper's scheme cannot have it.
    Resistance(Arc<dyn Field>),
    /// A pressure `proximal` Q + P, with `capacitance` P′ = Q − P / `distal`. The paper's scheme cannot have it.
    Windkessel {
        /// The resistance before the capacitance.
        proximal: Arc<dyn Field>,
        /// The volume that a unit of P stores.
        capacitance: Arc<dyn Field>,
        /// The resistance after it.
        distal: Arc<dyn Field>,
        /// P at time 0.
        initial: Arc<dyn Field>,
    },
}

impl Condition {
    /// Whether it acts on its boundary as a whole, or sets a pressure, so that two of its kind cannot overlap.
    fn is_exclusive(&self) -> bool {
        matches!(self, Self::Pressure(_) | Self::FlowRate(_) | Self::Resistance(_) | Self::Windkessel { .. })
    }
}
