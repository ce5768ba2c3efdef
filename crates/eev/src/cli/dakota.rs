//! `eev dakota`: all evaluations of a parameter file run as one ensemble.

use std::path::Path;
use std::sync::Arc;

use eev_io::case::CaseFile;
use eev_io::{dakota, write_atomically};

use super::terminal;
use crate::driver::Watch;
use crate::{Error, Response};

pub fn answer(case: &Path, parameters: &Path, results: &Path) -> Result<(), Error> {
    let (file, evaluations) = (CaseFile::read(case)?, dakota::read(parameters)?);
    let names = |evaluation: &dakota::Evaluation| {
        Vec::from_iter(evaluation.variables.iter().map(|(name, _)| name.clone()))
    };
    let inputs = names(&evaluations[0]);
    if let Some(other) = evaluations.iter().position(|evaluation| names(evaluation) != inputs) {
        return Err(Error::Input(format!(
            "{}: evaluation {} has other variables than the first",
            parameters.display(),
            other + 1
        )));
    } else if results.canonicalize().is_ok_and(|own| {
        [case, parameters].iter().any(|input| input.canonicalize().is_ok_and(|input| input == own))
    }) {
        return Err(Error::Input(format!(
            "{} is an input, and the results would replace it",
            results.display()
        )));
    }
    let mut outputs = Vec::from_iter(evaluations.iter().flat_map(|evaluation| evaluation.wanted.clone()));
    outputs.sort_unstable();
    outputs.dedup();
    let mut response = Response::new(file, Some(&inputs), Some(&outputs))?;

    let asking = evaluations.iter().filter(|evaluation| !evaluation.wanted.is_empty());
    let points = Vec::from_iter(
        asking.map(|evaluation| evaluation.variables.iter().map(|(_, value)| *value).collect()),
    );
    let mut watch = Watch { stop: &Arc::default(), observer: &mut |_| {}, announce: |_| {} };
    let report =
        |error: &Error| terminal::warning(&format!("an evaluation is reported to Dakota as failed: {error}"));
    let mut values = response.evaluate_each(&points, &mut watch, report)?.into_iter();
    response.take_warnings().iter().for_each(|warning| terminal::warning(warning));

    let answers = Vec::from_iter(evaluations.iter().map(|evaluation| {
        let own = if evaluation.wanted.is_empty() { Vec::new() } else { values.next()?? };
        let value = |name: &String| own[outputs.partition_point(|other| other < name)];
        if let Some(name) = evaluation.wanted.iter().find(|name| !value(name).is_finite()) {
            report(&Error::Failed(format!("`{name}` is not finite")));
            return None;
        }
        Some(Vec::from_iter(evaluation.wanted.iter().map(|name| (value(name), name.as_str()))))
    }));
    Ok(write_atomically(results, |writer| writer.write_all(dakota::results(&answers).as_bytes()))?)
}
