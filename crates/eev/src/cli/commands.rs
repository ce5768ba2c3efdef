use std::path::Path;
use std::sync::Arc;

use crate::{Error, Existing, RunOptions, Simulation};
use clap::CommandFactory;
use eev_io::case::CaseFile;
use eev_stepper::Team;
use signal_hook::consts::signal;

use super::arguments::{Arguments, Command, Run};
use super::terminal::{self, Terminal, print};
use super::{dakota, describe};

pub fn execute(command: Command, team: &Arc<dyn Team>, terminal: &Terminal) -> Result<(), Error> {
    match command {
        Command::Run(arguments) => run(arguments, team, terminal),
        Command::Check { case } => {
            let simulation = prepare(&case, team)?;
            if team.rank() == 0 { print(&describe::case(&simulation)) } else { Ok(()) }
        }
        _ if team.rank() > 0 => Ok(()),
        Command::Samples { case } => print(&crate::samples_csv(&CaseFile::read(&case)?)?),
        Command::Mesh { file, json } => print(&describe::mesh(&file, json)?),
        Command::New { example, dir } => {
            let case = example.write(&dir)?;
            terminal.result(&format!("Wrote {0}. Run it with\n  eev run {0}\n", case.display()))
        }
        Command::Dakota { case, parameters, results } => dakota::answer(&case, &parameters, &results),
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
    super::launch::check_team(&**team)?;
    let beside_case = || {
        let name = arguments.case.file_stem().unwrap_or_default().display();
        arguments.case.with_file_name(format!("{name}-results"))
    };
    let mut options = RunOptions::new(arguments.out.unwrap_or_else(beside_case));
    (options.dump_system, options.errors) = (arguments.dump_system, arguments.errors);
    options.announce = terminal.announcer();
    options.existing = match (arguments.overwrite, arguments.resume) {
        (true, _) => Existing::Overwrite,
        (_, true) => Existing::Resume,
        _ if arguments.extend => Existing::Extend,
        _ => Existing::Refuse,
    };
    team.agree(configure_process(arguments.threads, &options), Error::Elsewhere)?;

    let simulation = prepare(&arguments.case, team)?;
    terminal.note(&describe::case(&simulation));
    let model = simulation.study.flow.model;
    let timeline = simulation.study.flow.timeline;
    let known_warnings = simulation.warnings().len();
    let mut progress = terminal.progress(timeline.end());
    let outcome = simulation.run(&options, |stepper| progress.show(stepper.progress().steps, stepper.time()));
    drop(progress);
    let outcome = outcome?;

    outcome.warnings[known_warnings..]
        .iter()
        .filter(|_| team.rank() == 0)
        .for_each(|warning| terminal::warning(warning));
    let rows = outcome.answer.table(&timeline.heading(), &outcome.answer.headlines);
    let table = tabled::builder::Builder::from_iter(
        rows.iter().map(|row| row.iter().map(|cell| terminal::plain(cell))),
    );
    let effort = model.describe_effort(outcome.solves_per_step, outcome.eddy_viscosity_ratio);
    terminal.result(&format!(
        "{}\n\n{}\n{}{effort}\nreport: {}\n",
        table.build().with(tabled::settings::Style::psql()),
        outcome.answer.advice,
        timeline.describe_seconds(outcome.seconds_per_step),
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
