//! Dakota's parameter files, in its standard format or APREPRO's, and its results files.
//!
//! A file is a list of values with their tags, in sections that each begin with their length. A batch is several
//! evaluations one after the other.

use std::path::Path;

use crate::{IoError, text};

/// One point that Dakota asks about.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evaluation {
    /// Each variable's descriptor and value.
    pub variables: Vec<(String, f64)>,
    /// The descriptors of the responses that the active set wants, and then of the metadata.
    pub wanted: Vec<String>,
}

/// The bits of the active set vector.
const VALUE: u8 = 1;
const DERIVATIVES: u8 = 6;

struct Entry<'a> {
    line: usize,
    tag: &'a str,
    value: &'a str,
}

fn entry((index, text): (usize, &str)) -> Entry<'_> {
    let braced = text.trim().strip_prefix('{').and_then(|text| text.strip_suffix('}')?.split_once('='));
    let plain = || text.trim().rsplit_once(char::is_whitespace).map(|(value, tag)| (tag, value));
    let (tag, value) = braced.or_else(plain).unwrap_or(("", text));
    Entry { line: index + 1, tag: tag.trim(), value: value.trim().trim_matches(['"', '\'']) }
}

/// Reads a parameter file.
pub fn read(path: &Path) -> Result<Vec<Evaluation>, IoError> {
    parse(&text::read(path, 256 << 20)?, path)
}

/// Reads the contents of one. `path` is for messages.
pub fn parse(bytes: &[u8], path: &Path) -> Result<Vec<Evaluation>, IoError> {
    let text = text::unify_line_ends(&String::from_utf8_lossy(&text::normalize(bytes)));
    let entries =
        Vec::from_iter(text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()).map(entry));
    let fault = |entry: &Entry<'_>, message: String| IoError::in_line(path, entry.line, message);
    let (mut evaluations, mut rest) = (Vec::<(Evaluation, bool)>::new(), &entries[..]);
    while let Some((head, tail)) = rest.split_first() {
        let is_known = |tags: [&str; 2]| tags.contains(&head.tag);
        if is_known(["variables", "DAKOTA_VARS"]) {
            evaluations.push(Default::default());
        }
        let Some((evaluation, has_responses)) = evaluations.last_mut() else {
            return Err(fault(
                head,
                "expected the number of variables, in Dakota's standard format or APREPRO's".into(),
            ));
        };
        let count = if is_known(["eval_id", "DAKOTA_EVAL_ID"]) { Ok(0) } else { head.value.parse() };
        let Some((section, later)) = count.ok().and_then(|count| tail.split_at_checked(count)) else {
            return Err(fault(
                head,
                format!("{} needs a count, and as many lines after it", text::quote(head.tag)),
            ));
        };
        *has_responses |= is_known(["functions", "DAKOTA_FNS"]);
        match head.tag {
            "variables" | "DAKOTA_VARS" => {
                for variable in section {
                    let value = variable.value.parse().ok().filter(|value: &f64| value.is_finite());
                    let message = || {
                        format!(
                            "the variable {} needs a finite number, but is {}",
                            text::quote(variable.tag),
                            text::quote(variable.value)
                        )
                    };
                    evaluation
                        .variables
                        .push((variable.tag.into(), value.ok_or_else(|| fault(variable, message()))?));
                }
            }
            "functions" | "DAKOTA_FNS" => {
                for response in section {
                    let name = response.tag.strip_prefix("ASV_").and_then(|tag| tag.split_once(':'));
                    match (name, response.value.parse::<u8>()) {
                        (Some((_, name)), Ok(request @ ..8)) if request & DERIVATIVES != 0 => {
                            return Err(fault(
                                response,
                                format!(
                                    "Dakota asks for derivatives of {}, which eev does not compute; use `numerical_gradients` or \
                                 `no_gradients`, and no analytic Hessians",
                                    text::quote(name)
                                ),
                            ));
                        }
                        (Some((_, name)), Ok(request @ ..8)) => {
                            evaluation.wanted.extend((request == VALUE).then(|| name.into()))
                        }
                        _ => {
                            return Err(fault(
                                response,
                                "expected a request from 0 to 7, with a tag such as ASV_1:energy".into(),
                            ));
                        }
                    }
                }
            }
            "metadata" | "DAKOTA_METADATA" => {
                evaluation.wanted.extend(section.iter().map(|entry| entry.value.into()))
            }
            "derivative_variables"
            | "DAKOTA_DER_VARS"
            | "analysis_components"
            | "DAKOTA_AN_COMPS"
            | "eval_id"
            | "DAKOTA_EVAL_ID" => {}
            other => {
                return Err(fault(head, format!("{} is no section of a parameter file", text::quote(other))));
            }
        }
        rest = later;
    }
    if evaluations.is_empty() || evaluations.iter().any(|(_, has_responses)| !has_responses) {
        return Err(IoError::in_file(
            path,
            "a parameter file needs its variables and its functions, and this one is cut short",
        ));
    }
    Ok(evaluations.into_iter().map(|(evaluation, _)| evaluation).collect())
}

/// The text of a results file, from each evaluation's values and descriptors, or none if it has failed.
pub fn results(evaluations: &[Option<Vec<(f64, &str)>>]) -> String {
    let text = |values: &Option<Vec<(f64, &str)>>| match values {
        Some(values) => values.iter().map(|(value, name)| format!("{value:.16e} {name}\n")).collect(),
        None => String::from("FAIL\n"),
    };
    Vec::from_iter(evaluations.iter().map(text)).join("#\n")
}
