//! Runs the binary on a variant of an experiment, and reads what it reports.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use eev::io::case::{Case, CaseFile, MeshSource, Sampling};
use serde::Deserialize;

use crate::{Result, experiment, root, target};

pub struct Problem(pub Case);

/// An experiment with this many random members, cut short after some steps.
pub fn ensemble(name: &str, members: usize, steps: usize) -> Result<Problem> {
    let Problem(mut case) = Problem::of(&experiment(name)?);
    case.sampling = Some(Sampling::MonteCarlo { members, seed: 1 });
    case.time.end = case.time.step * steps as f64;
    Ok(Problem(case))
}

/// The part of `run.json` that matters here.
#[derive(Deserialize)]
pub struct Measured {
    pub unknowns: usize,
    pub members: usize,
    pub solver: String,
    pub factorization_flops: f64,
    pub factorizations: usize,
    pub solves_per_step: f64,
    mean_seconds: BTreeMap<String, f64>,
    pub seconds: BTreeMap<String, f64>,
    #[serde(skip)]
    pub peak_gigabytes: f64,
    /// Of the whole run, on all threads.
    #[serde(skip)]
    pub processor_seconds: f64,
}

impl Measured {
    pub fn phase(&self, name: &str) -> f64 {
        self.mean_seconds[name]
    }

    /// The mean, since a median would hide the steps that factor among those that do not.
    pub fn step(&self) -> f64 {
        self.phase("step")
    }

    /// Of all phases, with the set-up and the output.
    pub fn whole(&self) -> f64 {
        self.seconds.values().sum()
    }

    pub fn setup(&self) -> f64 {
        self.seconds["setup"]
    }
}

impl Problem {
    pub fn of(file: &CaseFile) -> Self {
        let mut case = file.case.clone();
        if let MeshSource::Gmsh(path) = &mut case.mesh {
            *path = file.resolve(path).display().to_string();
        }
        case.series
            .0
            .iter_mut()
            .for_each(|(_, series)| series.path = file.resolve(&series.path).display().to_string());
        Self(case)
    }

    pub fn measure(&self, arguments: &[&str]) -> Result<Measured> {
        let mut build = Command::new(env!("CARGO"));
        if !build
            .args(["build", "--quiet", "--release", "--bin", "eev"])
            .current_dir(root())
            .status()?
            .success()
        {
            return Err("eev does not build".into());
        }
        let (case, results) = (target("bench/case.ron"), target("bench/case-results"));
        std::fs::write(&case, ron::to_string(&self.0)?)?;
        let mut command = Command::new(target("release/eev"));
        command.args(["run", "--quiet", "--overwrite"]).arg(&case).args(arguments).stderr(Stdio::piped());
        let spent = seconds_of_children();
        let (mut child, mut peak) = (command.spawn()?, 0.0);
        while child.try_wait()?.is_none() {
            peak = peak_bytes(child.id()).unwrap_or(peak);
            std::thread::sleep(Duration::from_millis(50));
        }
        let output = child.wait_with_output()?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        let measured = serde_json::from_slice(&std::fs::read(results.join("run.json"))?)?;
        std::fs::remove_dir_all(results)?;
        Ok(Measured {
            peak_gigabytes: peak / 1e9,
            processor_seconds: seconds_of_children() - spent,
            ..measured
        })
    }

    /// Writes the last step's system, and returns its folder.
    pub fn dump(&self) -> Result<PathBuf> {
        let folder = target("bench/system");
        self.measure(&["--dump-system", &folder.display().to_string()])?;
        Ok(folder)
    }
}

/// The most memory that a process has had resident so far. Only Linux tells.
fn peak_bytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}

/// The processor time of this process. Only Linux tells, and elsewhere checks on it fail.
pub fn own_seconds() -> f64 {
    processor_seconds(11)
}

/// The same for its finished children.
fn seconds_of_children() -> f64 {
    processor_seconds(13)
}

fn processor_seconds(field: usize) -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let ticks = |stat: String| {
        stat.rsplit_once(')')?
            .1
            .split_whitespace()
            .skip(field)
            .take(2)
            .map(|ticks| ticks.parse::<f64>().ok())
            .sum::<Option<f64>>()
    };
    std::fs::read_to_string("/proc/self/stat")
        .ok()
        .and_then(ticks)
        .map_or(f64::NAN, |ticks| ticks / TICKS_A_SECOND)
}
