//! Boundary conditions: which one holds where, and what it means for the unknowns.

mod blocks;
mod conditions;
mod constraints;
mod data;
mod doubts;
mod periodic;
mod slip;
mod wall;

use std::sync::Arc;

pub(crate) use blocks::{complete_pressure, rotate, set_fixed, spread_net_flux, transform};
pub(crate) use conditions::Conditions;
pub(crate) use constraints::Constraints;
use eev_mesh::Sets;
pub(crate) use wall::{Wall, WallPoint};

use crate::Field;

/// A boundary condition. All of them keep the matrix the same for every member.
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
}
