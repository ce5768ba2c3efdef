//! The errors from the time step, the mesh and the paper's model: by runs of a few members that differ in one of them.

use eev_io::case::{MeshSource, Refinement};
use eev_stepper::{Method, Model, Scheme};

use super::representatives::Representatives;
use super::{Estimate, Trials};
use crate::Error;
use crate::quantities::Values;
use crate::setup::{Batch, Flow, closure};

/// A run needs so many steps to be repeated with half of them, and so many for a quarter.
const FEWEST_STEPS: [usize; 2] = [8, 24];
/// A tolerance that is so many times as loose about doubles the steps' length.
const LOOSER: f64 = 8.0;
/// A column converges if the change from one step to the next shorter one shrinks by this factor.
const LEAST_GAIN: f64 = 1.4;
/// A change below this share of a column's size is an estimate even where it does not shrink.
const SLIGHT: f64 = 2e-3;
/// Halving the cells leaves about this share of the error: an eighth for velocities, and more at corners.
const LEFT_BY_REFINING: f64 = 0.2;
const LEFT_BY_COARSENING: f64 = 1.0 / 7.0;

fn changes(from: &Values, to: &Values) -> Values {
    from.iter().zip(to).map(|(from, to)| from.iter().zip(to).map(|(from, to)| to - from).collect()).collect()
}

impl Flow {
    fn with_steps(&self, steps: usize) -> Result<Self, Error> {
        let mut flow = self.clone();
        (flow.options.adaptive, flow.options.step, flow.steps) = (None, self.end() / steps as f64, steps);
        // The eddy viscosity grows with the step, and belongs to the model.
        flow.options.eddy_viscosity =
            closure(&self.file.case.eddy_viscosity, steps as f64 / self.steps as f64)?;
        Ok(flow)
    }

    /// With steps about so many times as long, and the factor by which that should multiply the error.
    fn stretched(&self, stretch: f64) -> Result<(Self, f64), Error> {
        let (order, mut flow) = (self.options.scheme.order() as f64, self.clone());
        let Some(adaptive) = &mut flow.options.adaptive else {
            let steps = (self.steps as f64 / stretch).ceil();
            return Ok((self.with_steps(steps as usize)?, (self.steps as f64 / steps).powf(order)));
        };
        let looser = LOOSER.powf(stretch.log2());
        adaptive.tolerance *= looser;
        Ok((flow, looser.powf(order / (order + 1.0))))
    }

    /// The same with no closure, so that any members can run without the others.
    pub(super) fn unclosed(&self) -> Self {
        let mut flow = self.clone();
        flow.options.model = Model::NavierStokes;
        flow.options.method =
            if flow.options.method == Method::DirectIfItFits { Method::Auto } else { flow.options.method };
        flow
    }

    /// With cells twice as large, if the case itself has divided them.
    fn coarsened(&self) -> Option<Self> {
        let (mut mesh, mut refine) = (self.file.case.mesh.clone(), self.file.case.refine.clone());
        match (refine.iter().position(|&refinement| refinement == Refinement::Uniform), &mut mesh) {
            (Some(place), _) => _ = refine.remove(place),
            (None, MeshSource::Box { cells, .. })
                if cells.iter().all(|count| count % 2 == 0 && *count >= 6) =>
            {
                cells.iter_mut().for_each(|count| *count /= 2)
            }
            _ => return None,
        }
        self.agree(self.on_mesh(&mesh, &refine)).ok()
    }
}

/// A run of the representatives that another mesh is compared with.
type Base = (Flow, Values);

impl Trials<'_, '_> {
    /// Those of the time step, the mesh and the model.
    pub(super) fn discretization(&mut self) -> Result<[Vec<Estimate>; 3], Error> {
        let (flow, few) = (&self.study.flow, Representatives::choose(self.study, self.values, &self.sizes));
        let all = Representatives::all(self.values[0].len());
        let (time, longer) = match flow.options.scheme {
            Scheme::Steady => (vec![Some([0.0; 2]); self.values.len()], None),
            _ => self.time(if flow.has_independent_members() { &few } else { &all })?,
        };
        let (mut base, mut model) =
            (Some((flow.clone(), few.select(self.values))), vec![None; self.values.len()]);
        if !flow.has_independent_members() {
            (base, model) = self.model(&few)?;
        }
        // With the same fixed steps on both meshes, the errors in time cancel. So they may be long.
        base = match longer {
            Some(longer) if flow.has_independent_members() && flow.options.adaptive.is_none() => Some(longer),
            _ if flow.options.adaptive.is_some() || longer.is_some() => {
                let fixed = flow.with_steps(self.steps.div_ceil(2))?.unclosed();
                self.run("with longer fixed steps", &fixed, &self.batch(&few))?
                    .ok()
                    .map(|values| (fixed, values))
                    .or(base)
            }
            _ => base,
        };
        let mut mesh = match base {
            Some(base) => self.mesh(&few, base)?,
            None => self.unknown("the mesh", "the members cannot run without the eddy viscosity"),
        };
        if time.iter().any(Option::is_some) {
            for (column, _) in time.iter().enumerate().filter(|(_, estimate)| estimate.is_none()) {
                (mesh[column], model[column]) = (None, None);
            }
        }
        Ok([time, mesh, model])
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
    fn time(&mut self, few: &Representatives) -> Result<(Vec<Estimate>, Option<Base>), Error> {
        let (flow, batch, own) = (&self.study.flow, self.batch(few), few.select(self.values));
        let ((doubled, gain), count) = (flow.stretched(2.0)?, few.members.len());
        let longer = if self.steps < FEWEST_STEPS[0] {
            None
        } else {
            self.run("with longer steps", &doubled, &batch)?.ok()
        };
        let Some(longer) = longer else {
            let (halved, share) = flow.stretched(0.5)?;
            return Ok(match self.run("with shorter steps", &halved, &batch)? {
                Err(reason) => (self.unknown("the time step", reason), None),
                Ok(shorter) => {
                    self.notes.push(format!("The error from the time step is estimated from {count} member(s) with steps half as long."));
                    (self.effects(few, &changes(&own, &shorter), |_| Some((1.0 - share).recip())), None)
                }
            });
        };
        let longest = if self.steps < FEWEST_STEPS[1] {
            None
        } else {
            self.run("with much longer steps", &flow.stretched(4.0)?.0, &batch)?.ok()
        };
        let (near, far) = (changes(&longer, &own), longest.map(|longest| changes(&longest, &longer)));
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
        let columns = self.study.flow.quantities.columns.iter().zip(&estimates);
        let lost = Vec::from_iter(
            columns.filter(|(_, estimate)| estimate.is_none()).map(|(column, _)| column.name.as_str()),
        );
        if !lost.is_empty() {
            let more = if lost.len() > 6 { format!(" and {} more", lost.len() - 6) } else { String::new() };
            self.notes.push(format!(
                "There is no estimate for {}{more}, whose change with the time step does not shrink with that step. The flow may be \
                 chaotic or drift out of phase, so that only averages over time have a meaning, or the step may be too long for it.",
                lost[..lost.len().min(6)].join(", ")
            ));
        }
        Ok((estimates, Some((doubled, longer))))
    }

    fn model(&mut self, few: &Representatives) -> Result<(Option<Base>, Vec<Estimate>), Error> {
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

    /// A finer mesh tells the error whatever its order. A coarser one serves where that costs too much.
    fn mesh(&mut self, few: &Representatives, (base, own): Base) -> Result<Vec<Estimate>, Error> {
        let (case, count) = (&base.file.case, few.members.len());
        let cost = self.cost(&base, count) * 2f64.powf(1.1 * base.space.dimension() as f64);
        let coarser = if self.can_afford(cost) { None } else { base.coarsened() };
        let finer =
            || base.agree(base.on_mesh(&case.mesh, &[&[Refinement::Uniform], &case.refine[..]].concat()));
        let (other, what, factor) = match coarser
            .ok_or(())
            .map_or_else(|()| finer().map(|flow| (flow, true)), |flow| Ok((flow, false)))
        {
            Ok((flow, true)) => {
                (flow, "on a mesh with cells half as large", (1.0 - LEFT_BY_REFINING).recip())
            }
            Ok((flow, false)) => (
                flow,
                "on a mesh with cells twice as large",
                -LEFT_BY_COARSENING / (1.0 - LEFT_BY_COARSENING),
            ),
            Err(error) => {
                return Ok(self.unknown(
                    "the mesh",
                    format!(
                        "a finer one is refused: {}",
                        error.to_string().lines().next().unwrap_or_default()
                    ),
                ));
            }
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
