//! From a case file to an ensemble that is ready to start. Every check on the input happens here.

mod batches;
mod boundaries;
mod dependence;
mod field;
mod flow;
mod formulas;
mod frame_columns;
mod members;
mod memory;
mod mesh;
mod scalars;
mod scheme;
mod series;
mod variants;
mod warnings;

use std::sync::Arc;
use std::time::Instant;

use eev_io::case::CaseFile;
use eev_stepper::{Alone, Plan, Team};
pub(crate) use flow::Flow;
pub(crate) use frame_columns::{FrameColumns, Patch};
pub(crate) use members::Batch;
pub(crate) use memory::least_limit;
pub(crate) use warnings::{DataDoubts, GRAD_DIV_ADVICE, Warnings};

use crate::inputs::{Inputs, free_names};
use crate::quantities::{Circumstances, Scales};
use crate::{Error, Failure};

/// A case that has passed every check that needs no time step.
pub struct Simulation {
    pub(crate) plan: Plan,
    pub(crate) study: Study,
}

/// What a run needs to know besides the stepper.
pub(crate) struct Study {
    pub flow: Flow,
    pub frame_columns: FrameColumns,
    /// The members that run at a time.
    pub batches: Vec<Batch>,
    /// The largest of any member.
    pub density: f64,
    pub warnings: Warnings,
    pub began: Instant,
}

impl Study {
    /// Those of the columns, from all members' values at one time.
    pub fn sizes(&self, values: &[Vec<f64>], scales: &Scales, time: f64) -> Vec<f64> {
        let samples = &self.flow.inputs.samples;
        self.flow.quantities.sizes(values, Circumstances { time, samples, density: self.density, scales })
    }
}

fn inputs(file: &CaseFile) -> Result<Inputs, Error> {
    Inputs::new(file.source(), &file.case.random, file.case.sampling.as_ref(), &free_names(&file.case))
}

/// The text of `samples.csv` for a case.
pub fn samples_csv(file: &CaseFile) -> Result<String, Error> {
    Ok(inputs(file)?.rows().text().into())
}

impl Simulation {
    /// Reads the mesh, draws the members and checks the data.
    pub fn new(file: CaseFile) -> Result<Self, Error> {
        Self::in_team(file, Arc::new(Alone))
    }

    /// The same, for one of several processes. If it fails for any of them, it fails for all.
    pub fn in_team(file: CaseFile, team: Arc<dyn Team>) -> Result<Self, Error> {
        Ok(Self::try_new(file, team)?)
    }

    /// The same, but a failure keeps its kind, its members and its time. A single process passes [`Alone`].
    pub fn try_new(file: CaseFile, team: Arc<dyn Team>) -> Result<Self, Failure> {
        let memory = memory::least_limit(&*team);
        let simulation = team.agree(Self::prepare(file, team.clone(), memory), Error::Elsewhere.into())?;
        if team.size() > 1 {
            team.agree(simulation.ensure_same_input(&*team), Error::Elsewhere)?;
        }
        Ok(simulation)
    }

    /// Processes on different nodes may find different files under one name.
    fn ensure_same_input(&self, team: &dyn Team) -> Result<(), Error> {
        let of_text = |text: &str| crc32fast::hash(text.as_bytes());
        let own = [
            (
                "case",
                of_text(&format!(
                    "{:?} {:?}",
                    self.study.flow.file.case, self.study.flow.vocabulary.checksums
                )),
            ),
            ("mesh", mesh::checksum(self.plan.space().mesh())),
            ("samples", of_text(self.study.flow.inputs.rows().text())),
        ];
        let mut extremes = own.map(|(_, sum)| [f64::from(sum), -f64::from(sum)]);
        team.max(extremes.as_flattened_mut());
        match own.iter().zip(extremes).find(|(_, [most, least])| *most != -least) {
            None => Ok(()),
            Some(((part, _), _)) => Err(Error::Input(format!(
                "the ranks did not all read the same {part}; give them the same files"
            ))),
        }
    }

    fn prepare(file: CaseFile, team: Arc<dyn Team>, memory: Option<usize>) -> Result<Self, Failure> {
        let began = Instant::now();
        let flow = Flow::new(file, inputs, team, memory)?;
        let (file, all) = (&flow.file, Batch::whole(&flow.inputs.samples));
        if let Some(member) = file.case.output.members.iter().find(|&&member| member >= all.numbers.len()) {
            let message =
                format!("there is no member {member}: they count from 0 to {}", all.numbers.len() - 1);
            return Err(file.fault(&["output", "members"], message).into());
        }
        let frame_columns = FrameColumns::new(
            file.source(),
            (&file.case.lines, &file.case.boundaries),
            &flow.space,
            (&flow.quantities.sheared, &flow.vocabulary.solution),
        )?;
        let density = flow.densities(&all).into_iter().fold(0.0, f64::max);
        let (batches, mut plan) = flow.batches(&all, None)?;
        let batches = Vec::from_iter(batches.iter().map(|places| all.select(places)));
        flow.ensure_fits(&plan)?;
        let mut doubts = DataDoubts::default();
        // Backwards, so that the plan of the first batch is left.
        for batch in batches.iter().rev() {
            if batches.len() > 1 {
                plan = flow.plan(batch, Some(plan))?;
            }
            flow.check_data(batch, &plan)?;
            doubts = DataDoubts::new(&flow, &plan).and(doubts);
        }
        let warnings = Warnings::new(&flow, &plan, doubts);
        Ok(Self { plan, study: Study { flow, frame_columns, batches, density, warnings, began } })
    }

    /// The ensemble as the stepper sees it. Of one that runs in batches, this is the first.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Gives up the result files, to step the whole ensemble oneself.
    pub fn into_plan(self) -> Plan {
        let Study { flow, batches, .. } = &self.study;
        match batches.len() {
            1 => self.plan,
            _ => flow
                .plan(&Batch::whole(&flow.inputs.samples), Some(self.plan))
                .expect("every batch has been planned"),
        }
    }

    /// The number of steps from time 0 to the end. It means nothing where they choose themselves.
    pub fn steps(&self) -> usize {
        self.study.flow.timeline.nominal_steps()
    }

    /// The members' weights.
    pub fn weights(&self) -> &[f64] {
        self.study.flow.inputs.samples.weights()
    }

    /// Each random field, and the share of its variance that the kept terms capture.
    pub fn captured_variance(&self) -> &[(String, f64)] {
        &self.study.flow.captured_variance
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        &self.study.warnings.texts
    }
}
