//! The pressures and forces of a level that comes from the initial velocity.
//!
//! They are those of a step so short that the flow hardly changes. It is taken on a copy, so that the run itself is
//! the same without it.

use crate::schedule::Stage;
use crate::scheme::Bdf;
use crate::setting::Setting;

/// The length of that step, as a share of a real one.
pub(crate) const SHARE: f64 = 1e-3;

/// Unless the flow is at rest, one step before the last takes up the impulse that makes it meet its conditions and
/// frees it of divergence. An iteration leaves a little of that to another.
pub(crate) fn stages(setting: &Setting, time: f64, length: f64, is_iterative: bool) -> Vec<Stage> {
    let Setting { space, problem, .. } = setting;
    let is_at_rest = problem.initial.is_none()
        && (0..problem.members).all(|member| space.boundary_speed(time, member) == 0.0);
    let stage = |count: usize| {
        let bdf = Bdf::uniform(1, length);
        Stage {
            matrix_mass: bdf.mass,
            bdf,
            replaces: Some(0),
            time: time + count as f64 * length,
            past: vec![length],
            is_starting: true,
            checks_matrix: count == 1,
            is_half: false,
        }
    };
    (1..=if is_at_rest { 1 } else { 2 + usize::from(is_iterative) }).map(stage).collect()
}
