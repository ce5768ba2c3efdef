//! The same flow with other steps, another model, another mesh or another grid, to see how much each matters.

use eev_io::case::{MeshSource, Refinement, Sampling};
use eev_stepper::Method;
use eev_stochastic::Samples;

use super::flow::Flow;
use crate::Error;
use crate::inputs::Inputs;
use crate::model::Model;
use crate::timeline::Timeline;

impl Flow {
    pub fn on_timeline(&self, timeline: Timeline) -> Self {
        let mut flow = self.clone();
        let factor = timeline.nominal_steps() as f64 / self.timeline.nominal_steps() as f64;
        flow.timeline = timeline;
        flow.model = self.model.for_more_steps(factor);
        flow.timeline.configure(&mut flow.options);
        flow.model.configure(&mut flow.options);
        flow
    }

    /// With no closure, so that any members can run without the others.
    pub fn unclosed(&self) -> Self {
        let mut flow = self.clone();
        flow.model = Model::NavierStokes;
        flow.model.configure(&mut flow.options);
        if flow.options.method == Method::DirectIfItFits {
            flow.options.method = flow.model.automatic_method();
        }
        flow
    }

    /// With cells twice as large, if the case itself has divided them. Every process takes part.
    pub fn coarsened(&self) -> Option<Self> {
        let mut mesh = self.file.case.mesh.clone();
        let mut refine = self.file.case.refine.clone();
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

    /// With cells half as large. Every process takes part.
    pub fn refined(&self) -> Result<Self, Error> {
        let case = &self.file.case;
        self.agree(self.on_mesh(&case.mesh, &[&[Refinement::Uniform], &case.refine[..]].concat()))
    }

    /// The case's sparse grid at another level.
    pub fn grid(&self, level: usize) -> Option<Samples> {
        let mut sampling = self.inputs.sampling.clone()?;
        let Sampling::SparseGrid { level: own, .. } = &mut sampling else { return None };
        *own = level;
        Some(Inputs::new(self.file.source(), &self.inputs.random, Some(&sampling), &[]).ok()?.samples)
    }
}
