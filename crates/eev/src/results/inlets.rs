//! How much of its given pressure each member has lost at its inlets. A strong member must not hide a weak one's loss.

use std::collections::BTreeMap;

use eev_stepper::Stepper;
use serde::{Deserialize, Serialize};

/// The most that one member has had at any step, as pressures.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct InletLosses {
    pub losses: BTreeMap<String, f64>,
    /// What has driven the flow.
    pub drive: f64,
}

/// Takes in the newest level.
pub(super) fn note(members: &mut Vec<InletLosses>, stepper: &Stepper) {
    let space = stepper.space();
    let names = space.inlet_names();
    if names.is_empty() {
        return;
    }
    let problem = stepper.plan().problem();
    let time = stepper.time();
    let each = names.len() + 1;
    let values = stepper
        .collect(each, |members, state| space.inlet_losses(members, state, problem.force.as_deref(), time));
    members.resize(problem.members, InletLosses::default());
    for (most, values) in members.iter_mut().zip(values.chunks(each)) {
        for (&name, &loss) in names.iter().zip(values) {
            let own = most.losses.entry(name.into()).or_default();
            *own = own.max(loss);
        }
        most.drive = most.drive.max(values[names.len()]);
    }
}

/// For each inlet, the largest share of its own drive that any member has lost there.
pub(super) fn largest_shares(members: &[InletLosses]) -> BTreeMap<&str, f64> {
    let mut shares = BTreeMap::<&str, f64>::new();
    for member in members.iter().filter(|member| member.drive > 0.0) {
        for (name, loss) in &member.losses {
            let share = shares.entry(name).or_default();
            *share = share.max(loss / member.drive);
        }
    }
    shares
}
