//! `model: NavierStokes` beside the paper's scheme, a matrix for each member, and NGSolve, in processor time.

use eev::io::case::{CaseFile, Matrices, Model, Refinement, Sampling};

use super::machine::python;
use super::runs::{Problem, ensemble};
use super::seconds;
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, root};

/// The whole run of the paper, since the solves grow in number as the wake develops.
pub fn step(_: Size) -> Result<Findings> {
    let header = ["model", "solves a step", "factorizations", "processor seconds a step", "peak memory, GB"];
    let (mut table, mut costs) = (Table::new("The step problem to t = 40, J = 20", &header), Vec::new());
    for model in [Model::EnsembleEddyViscosity, Model::NavierStokes] {
        let Problem(mut case) = ensemble("step", 20, 500)?;
        case.model = Some(model);
        let run = Problem(case).measure(&[])?;
        let cost = [run.processor_seconds / 500.0, run.peak_gigabytes];
        let start = [text(format!("{model:?}")), seconds(run.solves_per_step), text(run.factorizations)];
        table.rows.push(start.into_iter().chain(cost.map(seconds)).collect());
        costs.push(cost);
    }
    let mut findings = Findings { tables: vec![table], ..Findings::default() };
    findings.check("the time over that of the paper's scheme", costs[1][0] / costs[0][0], 0.0..=1.0);
    findings.check("the memory over that of the paper's scheme", costs[1][1] / costs[0][1], 0.0..=1.5);
    Ok(findings)
}

/// Everything runs on one thread, which costs the least processor time.
pub fn wake(_: Size) -> Result<Findings> {
    let file = CaseFile::read(&root().join("verification/flows/wake/case.ron"))?;
    let for_each_member = |members: usize, matrices: Matrices| -> Result<f64> {
        let Problem(mut case) = Problem::of(&file);
        (case.sampling, case.matrices) = (Some(Sampling::LatinHypercube { members, seed: 1 }), matrices);
        Ok(Problem(case).measure(&["--threads", "1"])?.processor_seconds / members as f64)
    };
    let (mut findings, before) = (Findings::default(), for_each_member(16, Matrices::Auto)?);
    let mut rivals = vec![
        ("one member alone, with kept factors", for_each_member(1, Matrices::Auto)?, None),
        ("`matrices: PerMember`", for_each_member(4, Matrices::PerMember)?, Some(5.0)),
    ];
    let mesh = file.resolve("wake.msh").display().to_string();
    match python::<(f64, f64)>("wake_ngsolve.py", &[&mesh, "1.65", "9e-4"]) {
        Ok((seconds, _energy)) => rivals.push(("NGSolve", seconds, Some(50.0))),
        Err(cause) => findings.notes.push(format!("NGSolve was not timed: {cause}")),
    }
    let shared = before.midpoint(for_each_member(16, Matrices::Auto)?);

    let mut table = Table::new("The wake to t = 5", &["solver", "processor seconds a member", "ratio"]);
    for (name, time, least) in [("16 members, with shared factors", shared, None)].into_iter().chain(rivals) {
        least.into_iter().for_each(|least| {
            findings.check(format!("the lead over {name}"), time / shared, least..=f64::MAX)
        });
        table.rows.push(vec![text(name), seconds(time), Cell::Number(time / shared, 2)]);
    }
    Ok(Findings { tables: vec![table], ..findings })
}

/// A dye that enters with the flow and has an uncertain diffusivity, against the same run without it.
pub fn scalar(_: Size) -> Result<Findings> {
    let header = ["flow", "unknowns without", "processor seconds without", "with a scalar", "ratio"];
    let mut table = Table::new("One passive scalar", &header);
    let mut findings = Findings::default();
    for name in ["wake", "duct", "steady-duct"] {
        let Problem(with) =
            Problem::of(&CaseFile::read(&root().join(format!("verification/flows/dye/{name}.ron")))?);
        let mut without = with.clone();
        without.scalars.0.clear();
        let [without, with] = [without, with].map(|case| Problem(case).measure(&["--threads", "1"]));
        let (without, with) = (without?, with?);
        let ratio = with.processor_seconds / without.processor_seconds;
        findings.check(format!("the time of `{name}` over that without a scalar"), ratio, 0.0..=1.4);
        let times = [without.processor_seconds, with.processor_seconds, ratio].map(seconds);
        table.rows.push([text(name), text(without.unknowns)].into_iter().chain(times).collect());
    }
    Ok(Findings { tables: vec![table], ..findings })
}

/// The cavity's nine members from Re = 400 to 1600, on a finer mesh than that of their reference values.
pub fn steady(_: Size) -> Result<Findings> {
    let file = CaseFile::read(&root().join("verification/flows/steady/case.ron"))?;
    let (mut table, mut times) = (
        Table::new(
            "Steady cavities",
            &["matrices", "unknowns", "members", "solves", "factorizations", "processor seconds"],
        ),
        Vec::new(),
    );
    for matrices in [Matrices::Auto, Matrices::PerMember] {
        let Problem(mut case) = Problem::of(&file);
        (case.refine, case.matrices) = (vec![Refinement::Uniform; 2], matrices);
        let run = Problem(case).measure(&[])?;
        let counts = [text(format!("{matrices:?}")), text(run.unknowns), text(run.members)];
        let work = [seconds(run.solves_per_step), text(run.factorizations), seconds(run.processor_seconds)];
        table.rows.push([counts, work].concat());
        times.push(run.processor_seconds);
    }
    let mut findings = Findings { tables: vec![table], ..Findings::default() };
    findings.check("the time over that with a matrix for each member", times[0] / times[1], 0.0..=1.0 / 3.0);
    Ok(findings)
}
