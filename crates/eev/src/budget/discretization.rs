//! The errors from the time step, the mesh and the paper's model: by runs of a few members that differ in one of them.

use super::representatives::Representatives;
use super::{Estimate, Trials, first_line};
use crate::Failure;
use crate::quantities::Values;
use crate::setup::{Batch, Flow};

/// The runs with longer steps: how much longer, and the steps that the run itself must have for them.
const LONGER: [(f64, usize, &str); 2] = [(2.0, 8, "with longer steps"), (4.0, 24, "with much longer steps")];
/// A column converges if the change from one step to the next shorter one shrinks by this factor.
const LEAST_GAIN: f64 = 1.4;
/// A change below this share of a column's size is an estimate even where it does not shrink.
const SLIGHT: f64 = 2e-3;
/// Runs whose columns differ by less than this share of their sizes are of the same flow.
const NEAR: f64 = 0.25;
/// Halving the cells leaves about this share of the error: an eighth for velocities, and more at corners.
const LEFT_BY_REFINING: f64 = 0.2;
const LEFT_BY_COARSENING: f64 = 1.0 / 7.0;

fn changes(from: &Values, to: &Values) -> Values {
    from.iter().zip(to).map(|(from, to)| from.iter().zip(to).map(|(from, to)| to - from).collect()).collect()
}

/// A run of the representatives that another mesh may be compared with.
type Base = (Flow, Values);

#[derive(Default)]
struct InTime {
    estimates: Vec<Estimate>,
    /// The runs with longer steps, the longest last.
    longer: Vec<Base>,
    /// The columns that do not converge.
    lost: Vec<usize>,
}

impl Trials<'_, '_> {
    /// Those of the time step, the mesh and the model.
    pub(super) fn discretization(&mut self) -> Result<[Vec<Estimate>; 3], Failure> {
        let (flow, few) = (&self.study.flow, Representatives::choose(self.study, self.values, self.sizes));
        let (all, none) = (Representatives::all(self.values[0].len()), vec![None; self.values.len()]);
        let InTime { estimates, mut longer, lost } = if flow.timeline.has_time() {
            self.time(if flow.model.has_independent_members() { &few } else { &all })?
        } else {
            InTime { estimates: vec![Some([0.0; 2]); none.len()], ..InTime::default() }
        };
        if lost.len() == none.len() {
            return Ok([estimates, none.clone(), none]);
        }
        let (own, mut model) = match flow.model.has_independent_members() {
            true => (Some((flow.clone(), few.select(self.values))), none),
            false => self.model(&few)?,
        };
        // With the same fixed steps on both meshes, the errors in time cancel. So they may be long.
        if flow.timeline.known_steps().is_none()
            || !flow.model.has_independent_members() && !longer.is_empty()
        {
            let fixed = flow.on_timeline(flow.timeline.in_steps(self.steps.div_ceil(2))).unclosed();
            longer = Vec::from_iter(
                self.run("with longer fixed steps", &fixed, &self.batch(&few))?.map(|values| (fixed, values)),
            );
        }
        let mut mesh = match own {
            Some(own) => {
                longer.retain(|(_, values)| self.is_like(&few, &own.1, values, &lost));
                // The run itself serves only where no other does.
                self.mesh(&few, if longer.is_empty() { vec![own] } else { longer })?
            }
            None => self.unknown("the mesh", "the members cannot run without the eddy viscosity"),
        };
        lost.into_iter().for_each(|column| (mesh[column], model[column]) = (None, None));
        Ok([estimates, mesh, model])
    }

    /// Whether longer steps have given the same flow, near enough for it to have the same error from the mesh.
    fn is_like(&self, few: &Representatives, own: &Values, other: &Values, lost: &[usize]) -> bool {
        let is_far = |(column, changes): (usize, &Vec<f64>)| {
            few.size(changes) > NEAR * self.sizes[column] && !lost.contains(&column)
        };
        !changes(own, other).iter().enumerate().any(is_far)
    }

    fn batch(&self, few: &Representatives) -> Batch {
        match &self.study.flow.inputs.samples {
            samples if few.members.len() == samples.count() => Batch::whole(samples),
            samples => Batch::of(samples, few.members.clone()),
        }
    }

    /// `factor` turns a column's changes into its errors.
    fn effects(
        &self,
        few: &Representatives,
        changes: &Values,
        factor: impl Fn(usize) -> Option<f64>,
    ) -> Vec<Estimate> {
        let of_column = |(column, changes): (usize, &Vec<f64>)| {
            let factor = factor(column)?;
            let errors = Vec::from_iter(changes.iter().map(|change| factor * change));
            Some(few.effect(&self.values[column], self.study.flow.inputs.samples.weights(), &errors))
        };
        changes.iter().enumerate().map(of_column).collect()
    }

    /// Richardson's estimate, at the scheme's order or at the lower one that a third run shows.
    fn time(&mut self, few: &Representatives) -> Result<InTime, Failure> {
        let (flow, batch, own) = (&self.study.flow, self.batch(few), few.select(self.values));
        let (gain, count, mut longer) = (flow.timeline.stretched(2.0).1, few.members.len(), Vec::new());
        for (stretch, fewest, what) in LONGER {
            let stretched = flow.on_timeline(flow.timeline.stretched(stretch).0);
            let values = if self.steps < fewest { None } else { self.run(what, &stretched, &batch)?.ok() };
            let Some(values) = values else { break };
            longer.push((stretched, values));
        }
        if longer.is_empty() {
            let (halved, share) = flow.timeline.stretched(0.5);
            let estimates = match self.run("with shorter steps", &flow.on_timeline(halved), &batch)? {
                Err(reason) => self.unknown("the time step", reason),
                Ok(shorter) => {
                    self.notes.push(format!("The error from the time step is estimated from {count} member(s) with steps half as long."));
                    self.effects(few, &changes(&own, &shorter), |_| Some((1.0 - share).recip()))
                }
            };
            return Ok(InTime { estimates, ..InTime::default() });
        }
        let (near, far) =
            (changes(&longer[0].1, &own), longer.get(1).map(|longest| changes(&longest.1, &longer[0].1)));
        let factor = |column: usize| {
            let size = few.size(&near[column]);
            match far.as_ref().map_or(gain, |far| few.size(&far[column]) / size) {
                seen if seen >= LEAST_GAIN => Some((seen.min(gain).max(LEAST_GAIN) - 1.0).recip().min(1.5)),
                _ => (size <= SLIGHT * self.sizes[column]).then_some(1.0),
            }
        };
        let estimates = self.effects(few, &near, factor);
        self.notes.push(format!(
            "The error from the time step is estimated from {count} member(s) with longer steps."
        ));
        let lost = Vec::from_iter((0..estimates.len()).filter(|&column| estimates[column].is_none()));
        let names = Vec::from_iter(
            lost.iter().take(6).map(|&column| self.study.flow.quantities.columns[column].name.as_str()),
        );
        if !lost.is_empty() {
            let more = if lost.len() > 6 { format!(" and {} more", lost.len() - 6) } else { String::new() };
            self.notes.push(format!(
                "There is no estimate for {}{more}, whose change with the time step does not shrink with that step. The flow may be \
                 chaotic or drift out of phase, so that only averages over time have a meaning, or the step may be too long for it.",
                names.join(", ")
            ));
        }
        Ok(InTime { estimates, longer, lost })
    }

    fn model(&mut self, few: &Representatives) -> Result<(Option<Base>, Vec<Estimate>), Failure> {
        let unclosed = self.study.flow.unclosed();
        Ok(match self.run("with no eddy viscosity", &unclosed, &self.batch(few))? {
            Err(reason) => (None, self.unknown("the model", reason)),
            Ok(values) => {
                self.notes.push(format!(
                    "The error from the model is the difference of {} member(s) from their own flows.",
                    few.members.len()
                ));
                let estimates = self.effects(few, &changes(&few.select(self.values), &values), |_| Some(1.0));
                (Some((unclosed, values)), estimates)
            }
        })
    }

    /// A finer mesh tells the error whatever its order. Where that costs too much with each of the `bases`, a coarser
    /// one serves if there is one.
    fn mesh(&mut self, few: &Representatives, mut bases: Vec<Base>) -> Result<Vec<Estimate>, Failure> {
        let (count, growth) = (few.members.len(), 2f64.powf(1.1 * self.study.flow.space.dimension() as f64));
        let affordable = bases.iter().position(|(flow, _)| self.can_afford(growth * self.cost(flow, count)));
        let coarser = if affordable.is_some() { None } else { bases[0].0.coarsened() };
        let (base, own) =
            bases.swap_remove(affordable.unwrap_or(if coarser.is_some() { 0 } else { bases.len() - 1 }));
        let (other, what, factor) = match coarser {
            Some(flow) => (
                flow,
                "on a mesh with cells twice as large",
                -LEFT_BY_COARSENING / (1.0 - LEFT_BY_COARSENING),
            ),
            None => match base.refined() {
                Ok(flow) => (flow, "on a mesh with cells half as large", (1.0 - LEFT_BY_REFINING).recip()),
                Err(error) => {
                    return Ok(
                        self.unknown("the mesh", format!("a finer one is refused: {}", first_line(&error)))
                    );
                }
            },
        };
        Ok(match self.run(what, &other, &self.batch(few))? {
            Err(reason) => self.unknown("the mesh", reason),
            Ok(values) => {
                self.notes.push(format!("The error from the mesh is estimated from {count} member(s) {what}. Both meshes have the same boundary."));
                self.effects(few, &changes(&own, &values), |_| Some(factor))
            }
        })
    }
}
