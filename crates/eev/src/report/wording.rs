//! What the report and the terminal say differently for each model and each kind of timeline.

use eev_io::short_number;

use crate::model::Model;
use crate::timeline::Timeline;

impl Timeline {
    /// The steps before the run.
    pub fn describe_plan(self) -> String {
        match self {
            Self::Steady | Self::Fixed { .. } => self.nominal_steps().to_string(),
            Self::Adaptive { aim, .. } => format!("chosen for a tolerance of {:e}", aim.tolerance),
        }
    }

    /// The steps after it. `time` puts a time in words.
    pub(super) fn describe_steps(self, steps: usize, time: impl Fn(f64) -> String) -> String {
        let end = time(self.end());
        match self {
            Self::Steady => "steady flows".into(),
            Self::Fixed { scheme, step, .. } => {
                format!("{steps} steps of {} with {scheme:?} to t = {end}", time(step))
            }
            Self::Adaptive { scheme, aim, .. } => {
                format!(
                    "{steps} steps of {scheme:?} to t = {end}, chosen for a tolerance of {:e}",
                    aim.tolerance
                )
            }
        }
    }

    /// When the final values are taken, as the head of a column.
    pub fn heading(self) -> String {
        self.moment(self.end()).map_or("steady".into(), |end| format!("t = {end}"))
    }

    pub fn describe_seconds(self, seconds_per_step: f64) -> String {
        format!("{} s{}", short_number(seconds_per_step, 3), if self.has_time() { " a step" } else { "" })
    }

    pub(super) fn advise_shorter_steps(self) -> &'static str {
        match self {
            Self::Steady | Self::Fixed { .. } => "A shorter step would improve the answer most.",
            Self::Adaptive { .. } => "A shorter step would improve the answer most: lower the `tolerance`.",
        }
    }
}

impl Model {
    pub(super) fn describe(
        self,
        timeline: Timeline,
        solves_per_step: f64,
        eddy_viscosity_ratio: f64,
    ) -> String {
        let solves = short_number(solves_per_step, 2);
        match (self, timeline) {
            (_, Timeline::Steady) => format!(
                "Each member solves the Navier–Stokes equations with no closure, in {solves} solves. Only a run in time tells whether a \
                 steady flow is stable."
            ),
            (Self::NavierStokes, _) => format!(
                "The model is NavierStokes: each member solves the Navier–Stokes equations with no closure, in {solves} solves a step."
            ),
            (Self::Paper { .. }, _) => format!(
                "The model is EnsembleEddyViscosity, whose eddy viscosity reached {} times the mean viscosity.",
                short_number(eddy_viscosity_ratio, 3)
            ),
        }
    }

    /// What follows the time of a step on the terminal.
    pub fn describe_effort(self, solves_per_step: f64, eddy_viscosity_ratio: f64) -> String {
        match self {
            Self::NavierStokes => format!(", with {} solves", short_number(solves_per_step, 2)),
            Self::Paper { .. } => {
                format!(
                    "; the eddy viscosity reached {} times the mean viscosity",
                    short_number(eddy_viscosity_ratio, 3)
                )
            }
        }
    }
}
