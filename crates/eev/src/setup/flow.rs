//! The problem that a case describes, on one mesh and with one scheme, for any members.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use eev_fem::{Block, Condition, Field, Scalar, Space, Variable};
use eev_io::case::{self, CaseFile, Checksums, Identity, Named};
use eev_mesh::Mesh;
use eev_stepper::{Feature, Options, Plan, Problem, StepError, Team};
use serde_json::{Value, json};

use super::dependence::Purpose;
use super::field::FormulaField;
use super::formulas::{Constant, FormulaCompiler, Scaling};
use super::members::{Batch, CurrentMembers};
use super::memory::{Needs, ensure_fits};
use super::series::Reader;
use super::{boundaries, mesh, scalars, scheme};
use crate::error::locate;
use crate::inputs::{Inputs, Vocabulary};
use crate::model::Model;
use crate::quantities::{Integrands, Quantities, Units};
use crate::timeline::Timeline;
use crate::{Error, Failure};

/// Independent members can run so few at a time.
pub(super) const FEWEST: usize = 8;

#[derive(Clone)]
pub(crate) struct Flow {
    /// Only the set-up reads it. Everything else asks the flow.
    pub(super) file: Arc<CaseFile>,
    pub inputs: Arc<Inputs>,
    pub vocabulary: Vocabulary,
    pub space: Arc<Space>,
    pub model: Model,
    pub timeline: Timeline,
    /// They agree with those two.
    pub options: Options,
    pub quantities: Arc<Quantities>,
    /// Each random field, and the share of its variance that its terms capture.
    pub captured_variance: Vec<(String, f64)>,
    /// The random inputs that no formula reads.
    pub unused: Vec<String>,
    pub problem: Problem,
    conditions: Vec<(String, Condition)>,
    scalars: Vec<Scalar>,
    integrands: Integrands,
    density: Option<FormulaField>,
    constants: Vec<Constant>,
    readers: Vec<Reader>,
    current: CurrentMembers,
}

impl Flow {
    /// `inputs` draws the members once the timeline is known to be valid. `memory` is the same for the whole team.
    pub fn new(
        file: CaseFile,
        inputs: impl FnOnce(&CaseFile) -> Result<Inputs, Error>,
        team: Arc<dyn Team>,
        memory: Option<usize>,
    ) -> Result<Self, Error> {
        let timeline = scheme::timeline(&file)?;
        let inputs = Arc::new(inputs(&file)?);
        let file = file.imply_model(&inputs.columns)?;
        let source = file.source();
        let case = &file.case;
        let model = Model::new(case.model, &case.eddy_viscosity)?;
        let mut options = scheme::options(&file, model, timeline)?;
        options.team = team;
        options.memory = memory;
        let mesh = load_mesh(&file, (&case.mesh, &case.refine), (model, &options), inputs.samples.count())?;
        let vocabulary = Vocabulary::new(source, case)?;
        let current = CurrentMembers::new(Arc::new(inputs.samples.clone()));
        let mut formulas = FormulaCompiler::new(
            source,
            (&case.random, &inputs),
            &vocabulary,
            (&mesh, timeline),
            current.clone(),
        )?;

        let density =
            case.density.as_ref().map(|formula| formulas.constant(&["density"], "the density", formula));
        let density = density.transpose()?;
        let scalars = scalars::scalars(source, &case.scalars, (&mesh, timeline), &mut formulas)?;
        let problem = problem(&file, &mut formulas)?;
        let integrands = integrands(&case.quantities, &mut formulas)?;
        let conditions = boundaries::conditions(source, &case.boundaries, &mesh, &mut formulas)?;
        ensure_admitted(&file, &options, &problem, &conditions)?;
        let space = space(&file, mesh, &conditions, &scalars)?;
        let quantities = Arc::new(Quantities::new(
            source,
            (&case.quantities, &integrands),
            case.averages,
            &space,
            (&inputs, &vocabulary),
        )?);
        (options.forces, options.torques) = (quantities.forces.clone(), quantities.torques.clone());

        let is_used = |columns| formulas.reads(columns) || quantities.reads(columns);
        let unused = inputs
            .sources
            .iter()
            .filter(|input| !is_used(&input.columns))
            .map(|input| input.name.clone())
            .collect();
        let captured_variance = formulas.captured_variance();
        let FormulaCompiler { readers, constants, .. } = formulas;
        let file = Arc::new(file);
        Ok(Self {
            file,
            inputs,
            vocabulary,
            space,
            model,
            timeline,
            options,
            quantities,
            captured_variance,
            unused,
            problem,
            conditions,
            scalars,
            integrands,
            density,
            constants,
            readers,
            current,
        })
    }

    /// The same formulas and random fields on another mesh of the same domain, for a few members.
    pub(super) fn on_mesh(
        &self,
        origin: &case::MeshSource,
        refine: &[case::Refinement],
    ) -> Result<Self, Error> {
        let (file, case) = (&*self.file, &self.file.case);
        let mesh = load_mesh(file, (origin, refine), (self.model, &self.options), FEWEST)?;
        let space = space(file, mesh, &self.conditions, &self.scalars)?;
        let quantities = Quantities::new(
            file.source(),
            (&case.quantities, &self.integrands),
            case.averages,
            &space,
            (&self.inputs, &self.vocabulary),
        )?;
        if !quantities.names().eq(self.quantities.names()) {
            return Err(self.fault(&["quantities"], "a probe lies on a boundary of only one of the meshes"));
        }
        Ok(Self { space, quantities: Arc::new(quantities), ..self.clone() })
    }

    /// Everything that decides the results up to any step. `end` and `output` are free to change.
    pub fn identity(&self) -> Identity {
        let inputs = &self.inputs;
        let checksum = crc32fast::hash(inputs.rows().text().as_bytes());
        self.identity_with(Some(json!((checksum, inputs.is_random, inputs.grid.is_some()))))
    }

    /// The same for a study in parts, whose members may change too.
    pub fn identity_for_any_members(&self) -> Identity {
        self.identity_with(None)
    }

    fn identity_with(&self, members: Option<Value>) -> Identity {
        let mesh = mesh::checksum(self.space.mesh());
        self.file.case.identity(Checksums { mesh, series: &self.vocabulary.checksums, members })
    }

    /// The case file, and the files that it names.
    pub fn input_paths(&self) -> Vec<PathBuf> {
        let named = self.file.case.references().paths.into_iter().map(|path| self.file.resolve(path));
        named.chain([self.file.path().into()]).collect()
    }

    pub fn team(&self) -> &dyn Team {
        &*self.options.team
    }

    /// Makes a failure anywhere a failure everywhere.
    pub fn agree<T, E: From<Error>>(&self, outcome: Result<T, E>) -> Result<T, E> {
        self.team().agree(outcome, Error::Elsewhere.into())
    }

    /// An error that points at the field of the case that `keys` lead to.
    pub fn fault(&self, keys: &[&str], message: impl std::fmt::Display) -> Error {
        self.file.fault(keys, message).into()
    }

    pub fn case_path(&self) -> &Path {
        self.file.path()
    }

    pub fn case_text(&self) -> &str {
        self.file.text()
    }

    pub fn output(&self) -> &case::Output {
        &self.file.case.output
    }

    pub fn boundaries(&self) -> &Named<case::Boundary> {
        &self.file.case.boundaries
    }

    pub fn units(&self) -> Units {
        Units {
            system: self.file.case.units,
            has_density: self.density.is_some(),
            dimension: self.space.dimension(),
        }
    }

    /// The share of a quantity's size that rounding, or the iteration's tolerance, may leave as a spread.
    pub fn noise(&self) -> f64 {
        self.model.noise().max(self.timeline.noise())
    }

    pub fn densities(&self, batch: &Batch) -> Vec<f64> {
        self.density.as_ref().map_or(vec![1.0; batch.numbers.len()], |density| values_of(density, batch))
    }

    fn check_constant(
        &self,
        Constant { keys, what, field }: &Constant,
        batch: &Batch,
    ) -> Result<(), Failure> {
        let mut members = values_of(field, batch).into_iter().zip(&batch.numbers);
        let Some((value, &member)) = members.find(|(value, _)| !(*value > 0.0 && value.is_finite())) else {
            return Ok(());
        };
        let message =
            format!("{what} must be positive and finite, but it is {value:.4e} for member {member}");
        let keys = Vec::from_iter(keys.iter().map(String::as_str));
        Err(Failure { members: vec![member], ..self.fault(&keys, message).into() })
    }

    /// Plans the run of these members. An earlier plan lends its analysis, and must not be kept otherwise, since the
    /// formulas now stand for these members.
    ///
    /// It involves no other process.
    pub fn plan(&self, batch: &Batch, earlier: Option<Plan>) -> Result<Plan, Failure> {
        self.current.set(batch.samples.clone());
        self.constants.iter().try_for_each(|constant| self.check_constant(constant, batch))?;
        for members in Vec::from_iter(0..batch.numbers.len()).chunks(256) {
            self.readers.iter().try_for_each(|reader| {
                reader.check(self.file.source(), &self.vocabulary, members, self.timeline.end())
            })?;
        }
        let mut problem = self.problem.clone();
        problem.members = batch.numbers.len();
        Plan::after(earlier, self.space.clone(), problem, self.options.clone())
            .map_err(|error| self.blame(batch, error))
    }

    /// Plans other members, and fails on all processes unless they fit on each.
    pub fn replan(&self, batch: &Batch, earlier: Plan) -> Result<Plan, Failure> {
        let plan = self.plan(batch, Some(earlier));
        self.agree(plan.and_then(|plan| Ok(self.ensure_fits(&plan).map(|()| plan)?)))
    }

    pub fn ensure_fits(&self, plan: &Plan) -> Result<(), Error> {
        ensure_fits(self.file.source(), plan.memory() as f64, self.space.unknowns() as f64)
    }

    /// Gives the members of an error their own numbers, names their inputs if the run failed, and points into the case.
    pub fn blame(&self, batch: &Batch, error: impl Into<StepError>) -> Failure {
        let mut error = error.into();
        let first = error.members_mut().first().copied();
        error.members_mut().iter_mut().for_each(|member| *member = batch.numbers[*member]);
        let mut failure = Failure::of_step(error.clone(), locate(&self.file, error));
        failure.time = failure.time.and_then(|time| self.timeline.moment(time));
        if let Some(place) = first {
            failure.append(&self.inputs.describe(batch.numbers[place], batch.samples.point(place)));
        }
        if failure.members.contains(&Batch::NO_MEMBER) {
            failure.members.retain(|&member| member != Batch::NO_MEMBER);
            if let Error::Input(message) | Error::Failed(message) = &mut failure.error {
                *message = message.replace(&Batch::NO_MEMBER.to_string(), "(a point of an earlier grid)");
            }
        }
        failure
    }

    /// A few of the times at which a step is solved, from the first to the last.
    pub fn sample_times(&self) -> Vec<f64> {
        let steps = self.timeline.nominal_steps();
        let first = self.options.given_levels().min(steps);
        // Sevenths, so that data with a round period are not met at their zeros only.
        let mut samples: Vec<usize> =
            [0, 1, 3, 5, 7].iter().map(|part| first + (steps - first) * part / 7).collect();
        samples.dedup();
        samples.into_iter().map(|step| self.options.time(step)).collect()
    }

    /// Finds most faults in the data of this process's members now, rather than hours into the run. Each step checks
    /// its own again.
    pub fn check_data(&self, batch: &Batch, plan: &Plan) -> Result<(), Failure> {
        let (Self { space, problem, options, .. }, times) = (self, self.sample_times());
        let check = |members: &[usize]| {
            if let Some(initial) = &problem.initial {
                let mut levels = 0..options.given_levels().min(self.timeline.nominal_steps() + 1);
                levels.try_for_each(|level| {
                    space.interpolate(&**initial, options.time(level), members).map(drop)
                })?;
            }
            times.iter().enumerate().try_for_each(|(index, &time)| {
                space.check_data(
                    problem.force.as_deref().filter(|_| index == 0 || index + 1 == times.len()),
                    time,
                    members,
                )
            })
        };
        plan.member_blocks().try_for_each(check).map_err(|error| self.blame(batch, error))
    }
}

/// Each member's value of a uniform field.
fn values_of(field: &FormulaField, batch: &Batch) -> Vec<f64> {
    let members = Vec::from_iter(0..batch.numbers.len());
    let mut values = Block::zeros(1, members.len());
    field.of(batch).evaluate(&[[0.0; 3]], 0.0, &members, &mut values);
    values.row(0).to_vec()
}

fn space(
    file: &CaseFile,
    mesh: Mesh,
    conditions: &[(String, Condition)],
    scalars: &[Scalar],
) -> Result<Arc<Space>, Error> {
    let mut space = Space::new(mesh, conditions.to_vec()).map_err(|error| locate(file, error))?;
    for scalar in scalars {
        space.add_scalar(scalar.clone()).map_err(|error| locate(file, error))?;
    }
    Ok(Arc::new(space))
}

fn integrands(
    quantities: &Named<case::Quantity>,
    formulas: &mut FormulaCompiler<'_>,
) -> Result<Integrands, Error> {
    let mut integrands = Integrands::new();
    for (name, quantity) in &quantities.0 {
        let Some(formula) = quantity.integrand() else { continue };
        let is_inside = matches!(quantity, case::Quantity::Volume { .. });
        let purpose = if is_inside { Purpose::VolumeQuantity } else { Purpose::BoundaryQuantity };
        let field = formulas.scalar(&["quantities", name, "of"], formula, Scaling::None, purpose)?;
        integrands.insert(name.clone(), field);
    }
    Ok(integrands)
}

fn load_mesh(
    file: &CaseFile,
    (origin, refine): (&case::MeshSource, &[case::Refinement]),
    (model, options): (Model, &Options),
    members: usize,
) -> Result<Mesh, Error> {
    let at_once = if model.has_independent_members() { FEWEST } else { usize::MAX };
    let columns = options.levels(usize::MAX) * members.div_ceil(options.team.size()).min(at_once);
    let needs = Needs { columns, scalars: file.case.scalars.0.len(), model, method: options.method };
    let mesh = mesh::load(file.source(), origin, refine, needs)?;
    mesh::cut_walls(file.source(), mesh, &file.case.boundaries, model.is_named())
}

fn problem(CaseFile { case, .. }: &CaseFile, formulas: &mut FormulaCompiler<'_>) -> Result<Problem, Error> {
    let viscosity = match &case.dynamic_viscosity {
        Some(formula) => {
            formulas.scalar(&["dynamic_viscosity"], formula, Scaling::OverDensity, Purpose::Viscosity)?
        }
        None => formulas.scalar(&["viscosity"], &case.viscosity, Scaling::None, Purpose::Viscosity)?,
    };
    let mut problem = Problem::new(0, viscosity);
    for (name, components, purpose, target) in [
        ("initial", &case.initial, Purpose::Start, &mut problem.initial),
        ("force", &case.force, Purpose::Coefficient, &mut problem.force),
    ] {
        if let Some(components) = components {
            let (field, is_zero) = formulas.vector(&[name], components, purpose)?;
            *target = (!is_zero).then_some(field);
        }
    }
    Ok(problem)
}

/// The stepper would refuse the same, but could not point into the case.
fn ensure_admitted(
    file: &CaseFile,
    options: &Options,
    problem: &Problem,
    conditions: &[(String, Condition)],
) -> Result<(), Error> {
    let admit = |feature, keys: &[&str]| options.admit(feature).map_err(|reason| file.fault(keys, reason));
    let key = if file.case.dynamic_viscosity.is_some() { "dynamic_viscosity" } else { "viscosity" };
    if !file.case.scalars.0.is_empty() {
        admit(Feature::Scalars, &["scalars"])?;
    }
    for (key, field) in [(key, Some(&problem.viscosity)), ("force", problem.force.as_ref())] {
        if field.is_some_and(|field| field.reads().iter().any(|&variable| variable != Variable::ShearRate)) {
            admit(Feature::Feedback, &[key])?;
        }
    }
    if problem.viscosity.changes_in_time() || problem.viscosity.follows_shear() {
        admit(Feature::ChangingViscosity, &[key])?;
    }
    for (name, condition) in conditions {
        let features: &[Feature] = match condition {
            Condition::Resistance(_) => &[Feature::Circuit],
            Condition::Windkessel { .. } => &[Feature::Circuit, Feature::Windkessel],
            _ => &[],
        };
        features.iter().try_for_each(|&feature| admit(feature, &["boundaries", name]))?;
    }
    Ok(())
}
