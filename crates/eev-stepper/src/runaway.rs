//! Tells a flow that has blown up from one that is merely fast, by the speeds that its data can explain.

use eev_fem::Norms;
use eev_mesh::{difference, norm};

use crate::schedule::stages;
use crate::setting::Setting;

/// How far a flow may exceed the estimate of what its data and its narrowest passage allow.
const MARGIN: f64 = 10.0;

pub(crate) struct Runaway {
    /// The most that a flow's root-mean-square speed may be of its data's.
    gain: f64,
    /// Speeds up to this one are known to be explained.
    explained: f64,
}

impl Runaway {
    pub fn new(setting: &Setting) -> Self {
        // An inlet as wide as the domain may feed a duct as long as it, and one cell wide.
        let [low, high] = setting.space.mesh().bounds();
        let cells_across = norm(difference(high, low)) / setting.smallest_cell();
        let gain = MARGIN * cells_across.powf((setting.space.dimension() - 1) as f64 / 2.0);
        Self { gain, explained: 0.0 }
    }

    /// The member that has blown up after some steps, if any. Every process finds the same.
    pub fn find(&mut self, setting: &Setting, norms: &[Norms], steps: usize) -> Option<usize> {
        if !setting.options.regime().may_run_away() {
            return None;
        }
        let energies = norms.iter().map(|norms| norms.energy.abs()).enumerate();
        let (member, energy) = energies.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let speed = setting.speed(energy);
        if setting.physics.has_feedback() {
            // The data do not bound a force that follows the solution.
            self.explained = f64::MAX;
        } else if speed > self.explained && speed.is_finite() {
            self.explained = self.gain * data_speed(setting, member, steps, speed / self.gain);
        }
        (speed.is_nan() || speed > self.explained).then_some(member)
    }
}

/// The largest initial and boundary speeds of a member, and what its force and its given pressures add to them, over some steps.
/// The search goes back in time, and ends once it has found `enough`.
fn data_speed(setting: &Setting, member: usize, steps: usize, enough: f64) -> f64 {
    let Setting { space, problem, options, .. } = setting;
    let given = (0..options.given_levels().min(steps + 1)).map(|level| options.time(level));
    let initial =
        |time| space.largest_vector(problem.initial.as_deref(), space.mesh().points(), time, member);
    let (mut fastest, mut driven) = (given.map(initial).fold(0.0, f64::max), 0.0);
    for stage in (options.given_levels() - 1..steps).rev().flat_map(|step| stages(options, step)) {
        fastest = fastest.max(space.boundary_speed(stage.time, member));
        let force =
            space.largest_vector(problem.force.as_deref(), space.quadrature_points(), stage.time, member);
        driven += options.step * (force + space.pressure_drop(stage.time, member) / setting.width);
        if fastest + driven >= enough {
            break;
        }
    }
    fastest + driven
}
