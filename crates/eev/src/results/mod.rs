//! What the result files hold. Nothing here steps, so it serves a single run and several parts alike.

mod doubts;
mod fields;
mod inlets;
pub(crate) mod names;
mod record;
mod snapshot;
mod summary;
pub(crate) mod tables;

pub(crate) use doubts::{about_the_members, warnings};
pub(crate) use fields::{Fields, write_collection};
pub(crate) use record::Record;
pub(crate) use snapshot::Snapshot;
pub(crate) use summary::{Facts, write_summary};

use crate::quantities::Finals;

/// What some members have come to.
pub(crate) struct Ending {
    pub record: Record,
    pub facts: Facts,
    pub finals: Finals,
}
