//! From a case file to an ensemble that is ready to start. Every check on the input happens here.

mod flow;
mod formulas;
mod inputs;
mod memory;
mod mesh;
mod quantities;
mod warnings;

use std::sync::Arc;
use std::time::Instant;

use eev_io::case::CaseFile;
use eev_stepper::{Alone, Plan, Team};
pub(crate) use inputs::{Inputs, Source};
pub(crate) use mesh::checksum as mesh_checksum;
pub(crate) use quantities::Quantities;
pub(crate) use warnings::{GRAD_DIV_ADVICE, grad_div_is_chosen};

use crate::Error;
use crate::error::locate;

/// A case that has passed every check that needs no time step.
pub struct Simulation {
    pub(crate) plan: Plan,
    pub(crate) study: Study,
}

/// What a run needs to know besides the stepper.
pub(crate) struct Study {
    pub file: CaseFile,
    pub inputs: Arc<Inputs>,
    pub quantities: Quantities,
    pub steps: usize,
    /// Each random field, and the share of its variance that its terms capture.
    pub captured_variance: Vec<(String, f64)>,
    pub warnings: Vec<String>,
    pub began: Instant,
}

/// The text of `samples.csv` for a case.
pub fn samples_csv(file: &CaseFile) -> Result<String, Error> {
    Ok(Inputs::new(file)?.rows().text().into())
}

impl Simulation {
    /// Reads the mesh, draws the members and checks the data.
    pub fn new(file: CaseFile) -> Result<Self, Error> {
        Self::in_team(file, Arc::new(Alone))
    }

    /// The same, for one of several processes. If it fails for any of them, it fails for all.
    pub fn in_team(file: CaseFile, team: Arc<dyn Team>) -> Result<Self, Error> {
        let memory = memory::least_limit(&*team);
        let simulation = team.agree(Self::prepare(file, team.clone(), memory), Error::Elsewhere)?;
        if team.size() > 1 {
            team.agree(simulation.ensure_same_input(&*team), Error::Elsewhere)?;
        }
        Ok(simulation)
    }

    /// Processes on different nodes may find different files under one name.
    fn ensure_same_input(&self, team: &dyn Team) -> Result<(), Error> {
        let of_text = |text: &str| crc32fast::hash(text.as_bytes());
        let own = [
            ("case", of_text(&format!("{:?}", self.study.file.case))),
            ("mesh", mesh_checksum(self.plan.space().mesh())),
            ("samples", of_text(self.study.inputs.rows().text())),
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

    fn prepare(file: CaseFile, team: Arc<dyn Team>, memory: Option<usize>) -> Result<Self, Error> {
        let began = Instant::now();
        let (mut options, steps) = flow::options(&file)?;
        let inputs = Arc::new(Inputs::new(&file)?);
        let members = inputs.samples.count();
        if let Some(member) = file.case.output.members.iter().find(|&&member| member >= members) {
            return Err(file
                .fault(
                    &["output", "members"],
                    format!("there is no member {member}: they count from 0 to {}", members - 1),
                )
                .into());
        }
        let mesh = mesh::load(&file, options.levels(usize::MAX) * members.div_ceil(team.size()))?;
        let quantities = Quantities::new(&file, &mesh)?;
        (options.forces, options.team, options.memory) = (quantities.forces.clone(), team, memory);

        let mut formulas = formulas::Formulas::new(&file, inputs.clone(), &mesh)?;
        let (space, problem) = flow::build(&file, mesh, &mut formulas, members)?;
        let plan = Plan::new(space, problem, options).map_err(|error| locate(&file, error))?;
        memory::ensure_fits(&file, plan.memory() as f64, plan.space().unknowns() as f64)?;
        flow::check_data(&plan, steps).map_err(|error| locate(&file, error))?;

        let warnings = warnings::before_the_run(&file, &plan, &formulas, steps);
        let captured_variance = formulas.captured_variance();
        Ok(Self {
            plan,
            study: Study { file, inputs, quantities, steps, captured_variance, warnings, began },
        })
    }

    /// The ensemble as the stepper sees it.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Gives up the result files, to step the ensemble oneself.
    pub fn into_plan(self) -> Plan {
        self.plan
    }

    /// The number of steps from time 0 to the end. It means nothing where they choose themselves.
    pub fn steps(&self) -> usize {
        self.study.steps
    }

    /// The members' weights.
    pub fn weights(&self) -> &[f64] {
        self.study.inputs.samples.weights()
    }

    /// Each random field, and the share of its variance that the kept terms capture.
    pub fn captured_variance(&self) -> &[(String, f64)] {
        &self.study.captured_variance
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        &self.study.warnings
    }
}
