//! What error estimates and batches cost, on the built-in examples.

use eev::io::case::{CaseFile, Sampling};

use super::runs::{Measured, Problem};
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, root};

/// The example, with a run in time cut down to this share.
fn example(name: &str, share: f64) -> Result<Problem> {
    let Problem(mut case) =
        Problem::of(&CaseFile::read(&root().join(format!("crates/eev/cases/{name}/case.ron")))?);
    case.time.end *= share;
    case.averages.iter_mut().for_each(|averages| averages.from *= share);
    Ok(Problem(case))
}

fn with_members(Problem(mut case): Problem, members: usize) -> Problem {
    case.sampling = Some(Sampling::Sobol { members, seed: 0 });
    Problem(case)
}

pub fn errors(_: Size) -> Result<Findings> {
    let header = ["example", "members", "processor seconds", "with --errors", "ratio"];
    let (mut table, mut findings) =
        (Table::new("The cost of the error estimates", &header), Findings::default());
    let problems = [
        ("cylinder", example("cylinder", 0.25)?),
        ("wake", example("wake", 0.2)?),
        ("wake", with_members(example("wake", 0.1)?, 64)),
        ("manifold", example("manifold", 1.0)?),
        ("artery", example("artery", 0.25)?),
    ];
    for (name, problem) in problems {
        let [plain, estimated] = [problem.measure(&[])?, problem.measure(&["--errors"])?];
        let ratio = estimated.processor_seconds / plain.processor_seconds;
        findings.check(
            format!("the cost of --errors for {name} with {} members", plain.members),
            ratio,
            1.0..=3.0,
        );
        let numbers =
            [plain.processor_seconds, estimated.processor_seconds, ratio].map(|value| Cell::Number(value, 3));
        table.rows.push([&[text(name), text(plain.members)][..], &numbers].concat());
    }
    Ok(Findings { tables: vec![table], ..findings })
}

pub fn batches(_: Size) -> Result<Findings> {
    let header = ["members", "solves a step", "processor seconds a member", "peak memory, GB"];
    let (mut table, mut findings) =
        (Table::new("The wake example, to t = 0.9", &header), Findings::default());
    let measure = |members: usize| with_members(example("wake", 0.1)?, members).measure(&[]);
    // The machine's pace drifts, so the short runs flank the long one.
    let runs = [64, 64, 64, 1000, 64, 64, 64].into_iter().map(measure).collect::<Result<Vec<_>>>()?;
    let [few, many] = [64, 1000].map(|members| {
        let own = Vec::from_iter(runs.iter().filter(|run| run.members == members));
        let mean =
            |of_run: fn(&Measured) -> f64| own.iter().map(|run| of_run(run)).sum::<f64>() / own.len() as f64;
        let costs = [mean(|run| run.processor_seconds / run.members as f64), mean(|run| run.peak_gigabytes)];
        let numbers = [own[0].solves_per_step, costs[0], costs[1]].map(|value| Cell::Number(value, 3));
        table.rows.push([&[text(members)][..], &numbers].concat());
        costs
    });
    findings.check("the time for each of 1000 members, over that of 64", many[0] / few[0], 0.0..=1.0);
    findings.check("the memory of 1000 members, over that of 64", many[1] / few[1], 0.0..=2.0);
    Ok(Findings { tables: vec![table], ..findings })
}
