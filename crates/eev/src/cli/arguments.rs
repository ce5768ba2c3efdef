use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use super::examples::Example;

const EXAMPLES: &str = "\
Examples:
  eev new cylinder demo                 write an example into the folder demo
  eev check demo/case.ron               validate it, and show its size
  eev run demo/case.ron --out results   run it, then open results/report.html
  eev run demo/case.ron --out results --resume --errors   estimate the errors of a finished run
  eev run demo/case.ron --out results --extend            run only the members that were added

Exit status: 0 for success, 2 for bad input, 1 for a run that failed or was interrupted.";

/// Incompressible flow with uncertain inputs: the mean, the spread, and which input causes it.
#[derive(Parser)]
#[command(name = "eev", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print no progress and no summary; only warnings, errors and what was asked for
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case
    #[command(after_help = EXAMPLES)]
    Run(Run),
    /// Validate a case without stepping, and show its size
    Check {
        /// The case file
        case: PathBuf,
    },
    /// Print a case's members as samples.csv
    Samples {
        /// The case file
        case: PathBuf,
    },
    /// Describe a Gmsh mesh
    Mesh {
        /// The .msh file
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Write a built-in example as DIR/case.ron, with its mesh
    New {
        /// Which example
        example: Example,
        /// The folder to write it into
        dir: PathBuf,
    },
    /// Answer a parameter file of Dakota, as its analysis driver
    Dakota {
        /// The case file
        case: PathBuf,
        /// One evaluation or a batch, in the standard or the APREPRO format
        parameters: PathBuf,
        /// The file to write
        results: PathBuf,
    },
    /// Print a completion script for a shell
    Completions {
        /// Which shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Run {
    /// The case file
    pub case: PathBuf,
    /// The folder for the results [default: NAME-results beside the case file NAME.ron]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Replace the results that are in the folder; other files stay
    #[arg(long, conflicts_with = "resume")]
    pub overwrite: bool,
    /// Go on from the folder's checkpoint, also to a later `end`
    #[arg(long)]
    pub resume: bool,
    /// Run only the members that the folder lacks: more draws, a higher level or a longer table
    #[arg(long, conflicts_with_all = ["resume", "overwrite"])]
    pub extend: bool,
    /// Also estimate the errors of the final statistics, and write errors.csv
    #[arg(long)]
    pub errors: bool,
    /// Also write the last step's matrix.mtx and rhs.mtx into this folder
    #[arg(long, value_name = "DIR")]
    pub dump_system: Option<PathBuf>,
}
