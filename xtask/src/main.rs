//! `cargo xtask`: verification, the long experiments, and the full-size benchmarks.

mod bench;
mod findings;
mod reproduce;
mod verify;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use eev::io::case::CaseFile;
use findings::{Size, Study};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Each command prints its tables, writes them with plots under target/, and fails if a check does.
#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Command {
    /// Reproduce the paper's convergence tables, and compare with theory and published flows
    Verify {
        /// Only the studies whose names start like this
        names: Vec<String>,
        /// Smaller meshes and fewer steps
        #[arg(long)]
        quick: bool,
    },
    /// Run the long experiments of the paper, and the unsteady cylinder
    Reproduce {
        /// Only the experiments whose names start like this
        names: Vec<String>,
    },
    /// Time the full-size problems, beside the other solvers that are installed
    Bench {
        /// Only the benchmarks whose names start like this
        names: Vec<String>,
    },
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

fn target(folder: &str) -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or(root().join("target"), PathBuf::from).join(folder)
}

fn experiment(name: &str) -> Result<CaseFile> {
    Ok(CaseFile::read(&root().join(format!("verification/experiments/{name}.ron")))?)
}

fn main() -> ExitCode {
    let (studies, names, size, folder): (&[Study], _, _, _) = match Command::parse() {
        Command::Verify { names, quick } => {
            (verify::STUDIES, names, if quick { Size::Quick } else { Size::Full }, "verify")
        }
        Command::Reproduce { names } => (reproduce::EXPERIMENTS, names, Size::Full, "reproduce"),
        Command::Bench { names } => (bench::BENCHMARKS, names, Size::Full, "bench"),
    };
    match findings::run(studies, &names, size, &target(folder)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
