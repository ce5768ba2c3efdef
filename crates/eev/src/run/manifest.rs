//! Which members each part of a study holds. A part is a run of its own, in a numbered folder.

use std::path::{Path, PathBuf};

use eev_io::case::Identity;
use eev_io::{CsvLog, Folder, IoError, write_atomically};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::checkpoint::{self, SAMPLING};
use crate::Error;
use crate::results::names::{self, Log};
use crate::setup::{Batch, Flow};

type Point = Vec<f64>;

/// The number of the part that a run of one batch becomes when it is extended.
const ADOPTED: usize = 0;

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    identity: Identity,
    output: Value,
    columns: Vec<String>,
    /// The members of the results beside the parts, and whether they are a sparse grid.
    held: Vec<Point>,
    is_grid: bool,
    /// Those that the last call asked for.
    asked: Vec<Point>,
    pub parts: Vec<Part>,
    /// The number of parts so far, so that no folder serves twice.
    count: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    number: usize,
    pub points: Vec<Point>,
    pub is_pooled: bool,
}

/// For each part and each of its points, the member that it is in the present case.
pub(super) type Seats = Vec<Vec<Option<usize>>>;

fn path(folder: &Path) -> PathBuf {
    folder.join(names::PARTS).join("parts.json")
}

pub(super) fn exists(folder: &Path) -> bool {
    path(folder).exists()
}

/// Makes any parts in a folder count for nothing.
pub(super) fn forget(folder: &Folder) -> Result<(), IoError> {
    let path = path(&folder.file(""));
    if path.exists() { std::fs::remove_file(&path).map_err(IoError::writing(&path)) } else { Ok(()) }
}

fn points(flow: &Flow) -> Vec<Point> {
    flow.inputs.samples.points().map(Vec::from).collect()
}

impl Part {
    pub fn folder(&self, results: &Path) -> PathBuf {
        results.join(names::PARTS).join(format!("{:04}", self.number))
    }
}

impl Manifest {
    pub fn new(flow: &Flow) -> Self {
        Self {
            identity: flow.identity_for_any_members(),
            output: flow.output().identity(),
            columns: flow.inputs.columns.clone(),
            held: points(flow),
            is_grid: flow.inputs.grid.is_some(),
            asked: points(flow),
            parts: Vec::new(),
            count: 0,
        }
    }

    /// The folder's own, or else one whose only part is the run that is there, once that is [adopted](Self::adopt).
    pub fn read(folder: &Path) -> Result<Self, Error> {
        let unreadable = |path: &Path, error: &dyn std::fmt::Display| {
            Error::Input(format!("cannot read {}: {error}", path.display()))
        };
        let read = |path: &Path| std::fs::read_to_string(path).map_err(|error| unreadable(path, &error));
        if exists(folder) {
            let manifest: Self = serde_json::from_str(&read(&path(folder))?)
                .map_err(|error| unreadable(&path(folder), &error))?;
            let is_whole = |part: &Part| {
                !part.points.is_empty()
                    && part.points.iter().all(|point| point.len() == manifest.columns.len())
            };
            return if manifest.parts.iter().all(is_whole) {
                Ok(manifest)
            } else {
                Err(unreadable(&path(folder), &"it is damaged"))
            };
        }
        let (mut header, samples) = (checkpoint::read(folder)?.0, folder.join(names::SAMPLES));
        let (text, sampling) = (read(&samples)?, header.identity.remove(SAMPLING).unwrap_or_default());
        if sampling[0] != json!(crc32fast::hash(text.as_bytes())) {
            return Err(unreadable(&samples, &"it has changed since the run"));
        }
        let (rows, is_grid) = (CsvLog::read(&samples)?, sampling[2] == json!(true));
        let held = Vec::from_iter(rows.iter().map(|row| row[2..].to_vec()));
        let first = Part {
            number: ADOPTED,
            points: held.clone(),
            is_pooled: !is_grid && rows.iter().all(|row| row[1] == rows[0][1]),
        };
        let columns = text.lines().next().unwrap_or_default().split(',').skip(2).map(String::from).collect();
        Ok(Self {
            identity: header.identity,
            output: header.record.output,
            columns,
            asked: held.clone(),
            held,
            is_grid,
            parts: vec![first],
            count: ADOPTED + 1,
        })
    }

    /// Copies what its part needs of the run in a folder, unless none of its members is left. That run stays whole.
    pub fn adopt(&self, folder: &Folder) -> Result<(), IoError> {
        let Some(part) = self.parts.iter().find(|part| part.number == ADOPTED) else { return Ok(()) };
        let target = Folder::claim(&part.folder(&folder.file("")))?;
        let is_binary = |name: &str| name.ends_with(".eev") && names::is_ours(name);
        let is_needed =
            |name: &str| is_binary(name) || [Log::Members, Log::Window].map(Log::name).contains(&name);
        target
            .files(is_needed)?
            .iter()
            .try_for_each(|path| std::fs::remove_file(path).map_err(IoError::writing(path)))?;
        for source in folder.files(is_needed)? {
            let name = source.file_name().unwrap_or_default().to_string_lossy();
            // Those files are only ever replaced whole, so both can share them.
            if !is_binary(&name) || std::fs::hard_link(&source, target.file(&name)).is_err() {
                write_atomically(&target.file(&name), |writer| {
                    std::io::copy(&mut std::fs::File::open(&source)?, writer).map(drop)
                })?;
            }
        }
        Ok(())
    }

    pub fn write(&self, folder: &Folder) -> Result<(), IoError> {
        let parts = folder.file(names::PARTS);
        std::fs::create_dir_all(&parts).map_err(IoError::writing(&parts))?;
        write_atomically(&path(&folder.file("")), |writer| Ok(serde_json::to_writer(writer, self)?))
    }

    /// Fails unless the case is the same but for more members, or for none if it does not `extend`.
    pub fn ensure_fits(&self, flow: &Flow, folder: &Path, extends: bool) -> Result<(), Error> {
        let refuse = |key: &str, message: String| Err(flow.fault(&[key], message));
        let (shown, current) = (folder.display(), flow.identity_for_any_members());
        let mut changed = checkpoint::changes(&self.identity, &current);
        changed.extend((self.output != flow.output().identity()).then_some("output"));
        if let Some(first) = changed.first() {
            let may = if extends {
                "only `sampling` and `end` may change"
            } else {
                "for members in several parts, only `end` may change"
            };
            return refuse(
                first,
                format!(
                    "the results in {shown} are of another problem: this case differs in `{}`; {may}",
                    changed.join("`, `")
                ),
            );
        } else if self.columns != flow.inputs.columns {
            return refuse(
                SAMPLING,
                format!("the results in {shown} have other random variables: {}", self.columns.join(", ")),
            );
        } else if !extends {
            let is_known = [&self.held, &self.asked].contains(&&points(flow));
            return if is_known {
                Ok(())
            } else {
                refuse(
                    SAMPLING,
                    format!("the results in {shown} have other members; to add some, use --extend"),
                )
            };
        }
        // The rules of normal variables are not nested, but a higher grid still shares points with a lower one.
        let is_higher_grid =
            self.is_grid && flow.inputs.grid.is_some() && flow.inputs.samples.count() > self.held.len();
        match self
            .held
            .iter()
            .map(Vec::as_slice)
            .map(flow.inputs.matcher())
            .position(|member| member.is_none())
        {
            Some(lost) if !is_higher_grid => refuse(
                SAMPLING,
                format!(
                    "the samples are not nested: member {lost} of {shown} is not among the new ones. Keep the seed, and use more members of \
                 MonteCarlo or Sobol, a higher level of a SparseGrid, or a Table with rows added; a LatinHypercube cannot grow"
                ),
            ),
            _ => Ok(()),
        }
    }

    /// Drops the parts that are of no use, and returns the members that no part has.
    pub fn sort_out(&mut self, flow: &Flow) -> Result<Vec<usize>, Error> {
        let (weights, mut held) = (flow.inputs.samples.weights(), 0);
        while let Some(unfit) = self.seats(flow).iter().zip(&self.parts).position(|(seats, part)| {
            let weight = |seat: &Option<usize>| seat.map(|member| weights[member]);
            seats.iter().all(Option::is_none)
                || part.is_pooled && seats.iter().any(|seat| weight(seat) != weight(&seats[0]))
        }) {
            let part = self.parts.remove(unfit);
            held += usize::from(part.is_pooled && part.points.iter().any(|point| self.held.contains(point)));
        }
        if held > 0 {
            let message = "the earlier members had equal weights, so only their mean and spread were kept; their weights must stay equal";
            return Err(flow.fault(&[SAMPLING], message));
        }
        let mut is_missing = vec![true; weights.len()];
        self.seats(flow).into_iter().flatten().flatten().for_each(|member| is_missing[member] = false);
        self.asked = points(flow);
        Ok((0..weights.len()).filter(|&member| is_missing[member]).collect())
    }

    pub fn add(&mut self, batch: &Batch, is_pooled: bool) {
        self.parts.push(Part {
            number: self.count,
            points: batch.samples.points().map(Vec::from).collect(),
            is_pooled,
        });
        self.count += 1;
    }

    pub fn seats(&self, flow: &Flow) -> Seats {
        let mut seat = flow.inputs.matcher();
        self.parts.iter().map(|part| part.points.iter().map(|point| seat(point)).collect()).collect()
    }

    /// Notes that the results beside the parts are now those of this case.
    pub fn hold(&mut self, flow: &Flow) {
        (self.held, self.is_grid) = (points(flow), flow.inputs.grid.is_some());
    }
}
