use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use clap::CommandFactory;
use eev::io::case::CaseFile;
use eev::io::{gmsh, short_number};
use eev::stepper::{Model, Scheme, Team};
use eev::{Error, Existing, RunOptions, Simulation};
use serde_json::json;
use signal_hook::consts::signal;

use crate::arguments::{Arguments, Command, Run};
use crate::terminal::{self, Terminal, print};

pub fn execute(command: Command, team: &Arc<dyn Team>, terminal: &Terminal) -> Result<(), Error> {
    match command {
        Command::Run(arguments) => run(arguments, team, terminal),
        Command::Check { case } => {
            let simulation = prepare(&case, team)?;
            if team.rank() == 0 { print(&describe(&simulation)) } else { Ok(()) }
        }
        _ if team.rank() > 0 => Ok(()),
        Command::Samples { case } => print(&eev::samples_csv(&CaseFile::read(&case)?)?),
        Command::Mesh { file, json } => print(&describe_mesh(&file, json)?),
        Command::New { example, dir } => {
            let case = example.write(&dir)?;
            terminal.result(&format!("Wrote {0}. Run it with\n  eev run {0}\n", case.display()))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "eev", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

fn prepare(case: &Path, team: &Arc<dyn Team>) -> Result<Simulation, Error> {
    let file = team.agree(CaseFile::read(case).map_err(Error::from), Error::Elsewhere)?;
    let simulation = Simulation::in_team(file, team.clone())?;
    simulation.warnings().iter().filter(|_| team.rank() == 0).for_each(|warning| terminal::warning(warning));
    Ok(simulation)
}

fn run(arguments: Run, team: &Arc<dyn Team>, terminal: &Terminal) -> Result<(), Error> {
    crate::launch::check_team(&**team)?;
    let beside_case = || {
        let name = arguments.case.file_stem().unwrap_or_default().display();
        arguments.case.with_file_name(format!("{name}-results"))
    };
    let mut options = RunOptions::new(arguments.out.unwrap_or_else(beside_case));
    options.dump_system = arguments.dump_system;
    options.existing = match (arguments.overwrite, arguments.resume) {
        (true, _) => Existing::Overwrite,
        (_, true) => Existing::Resume,
        _ => Existing::Refuse,
    };
    team.agree(configure_process(arguments.threads, &options), Error::Elsewhere)?;

    let simulation = prepare(&arguments.case, team)?;
    terminal.note(&describe(&simulation));
    let (model, is_steady) =
        (simulation.plan().options().model, simulation.plan().options().scheme == Scheme::Steady);
    let known_warnings = simulation.warnings().len();
    let mut progress = terminal.progress(simulation.plan().options().time(simulation.steps()));
    let outcome = simulation.run(&options, |stepper| progress.show(stepper.progress().steps, stepper.time()));
    drop(progress);
    let outcome = outcome?;

    outcome.warnings[known_warnings..]
        .iter()
        .filter(|_| team.rank() == 0)
        .for_each(|warning| terminal::warning(warning));
    let mut table = tabled::builder::Builder::new();
    table.push_record([
        &if is_steady { "steady".into() } else { format!("t = {}", outcome.time) },
        "mean",
        "std",
    ]);
    for (name, moments) in &outcome.statistics {
        table.push_record([
            terminal::plain(name),
            short_number(moments.mean, 6),
            short_number(moments.std(), 3),
        ]);
    }
    let effort = match model {
        Model::NavierStokes => format!(", with {} solves", short_number(outcome.solves_per_step, 2)),
        _ => format!(
            "; the eddy viscosity reached {} times the mean viscosity",
            short_number(outcome.eddy_viscosity_ratio, 3)
        ),
    };
    terminal.result(&format!(
        "{}\n\n{} s{}{effort}\nreport: {}\n",
        table.build().with(tabled::settings::Style::psql()),
        short_number(outcome.seconds_per_step, 3),
        if is_steady { "" } else { " a step" },
        outcome.report.display()
    ))
}

fn configure_process(threads: Option<u16>, options: &RunOptions) -> Result<(), Error> {
    let failed = |error: &dyn std::error::Error| Error::Failed(format!("cannot set up the process: {error}"));
    for signal in [signal::SIGINT, signal::SIGTERM] {
        signal_hook::flag::register(signal, options.stop.clone()).map_err(|error| failed(&error))?;
    }
    // Past a limit on the size of files, a write should fail as on a full disk and not kill the process.
    #[cfg(unix)]
    signal_hook::flag::register(signal::SIGXFSZ, Arc::default()).map_err(|error| failed(&error))?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .build_global()
        .map_err(|error| failed(&error))
}

fn describe(simulation: &Simulation) -> String {
    let plan = simulation.plan();
    let mut text = format!(
        "model:    {:?}\nunknowns: {}\nmembers:  {}\ngroups:   {}\nsteps:    {}\nsolver:   {:?} ({})\nmemory:   about {} MB\n",
        plan.options().model,
        plan.space().unknowns(),
        plan.problem().members,
        plan.groups().len(),
        plan.options().adaptive.map_or(simulation.steps().to_string(), |adaptive| format!(
            "chosen for a tolerance of {:e}",
            adaptive.tolerance
        )),
        plan.method(),
        plan.reason_for_method(),
        short_number((plan.memory() as f64 / 1e6).max(10.0), 2)
    );
    for (name, share) in simulation.captured_variance() {
        text += &format!(
            "field:    the terms of `{name}` capture {}% of its variance\n",
            short_number(100.0 * share, 3)
        );
    }
    text
}

fn describe_mesh(path: &Path, as_json: bool) -> Result<String, Error> {
    let mesh = gmsh::read(path)?;
    let boundaries: BTreeMap<_, _> =
        mesh.boundaries().iter().map(|group| (group.name(), group.facets().len())).collect();
    let mut is_unnamed = vec![true; mesh.facets().len()];
    mesh.boundaries().iter().flat_map(|group| group.facets()).for_each(|&facet| is_unnamed[facet] = false);
    let unnamed = is_unnamed.iter().filter(|&&is_unnamed| is_unnamed).count();
    let mut shapes = BTreeMap::<String, usize>::new();
    (0..mesh.cell_count()).for_each(|cell| *shapes.entry(mesh.shape(cell).to_string()).or_default() += 1);
    let (dimension, cells, vertices, measure) =
        (mesh.dimension(), mesh.cell_count(), mesh.vertex_count(), mesh.measure());
    let inner: BTreeMap<_, _> =
        mesh.inner_groups().iter().map(|name| (name, mesh.inner_facets(name))).collect();
    let pieces = mesh.pieces();
    let unknowns = dimension * mesh.points().len() + vertices;
    if as_json {
        let description = json!({
            "dimension": dimension, "cells": cells, "shapes": shapes, "vertices": vertices, "measure": measure,
            "unknowns": unknowns, "boundaries": boundaries, "unnamed_facets": unnamed,
            "inner_groups": inner, "pieces": pieces,
        });
        return Ok(format!("{description:#}\n"));
    }
    let shapes: Vec<String> = shapes.into_keys().collect();
    let [low, high] = mesh.bounds().map(|corner| mesh.place(corner));
    let mut text = format!(
        "dimension: {dimension}\ncells:     {cells} ({})\nvertices:  {vertices}\nunknowns:  {unknowns}\n\
         pieces:    {pieces}\nmeasure:   {}\nspans:     {low} to {high}\nboundaries:\n",
        shapes.join(", "),
        short_number(measure, 10)
    );
    for (name, facets) in boundaries.into_iter().chain((unnamed > 0).then_some(("(unnamed)", unnamed))) {
        text += &format!("  {}: {facets} facets\n", terminal::plain(name));
    }
    text += if inner.is_empty() { "" } else { "inner groups, which a condition turns into walls:\n" };
    for (name, facets) in inner {
        text += &format!("  {}: {facets} facets\n", terminal::plain(name));
    }
    Ok(text)
}
