//! The random variables, and each member's values of them.

mod solution;
mod vocabulary;

use std::collections::HashMap;
use std::ops::Range;

use eev_formula::suggestion;
use eev_io::case::{self, Case, Covariance, Named, Random, Sampling, Variables};
use eev_io::{Rows, Table, short_number};
use eev_stochastic::{Distribution, MOST_VARIABLES, Samples, SparseGrid, StochasticError};
pub(crate) use solution::{SolutionNames, carries_density};
pub(crate) use vocabulary::Vocabulary;

use crate::Error;
use crate::error::unsupported;

pub(crate) struct Inputs {
    /// As the case gives them.
    pub random: Named<Random>,
    pub sampling: Option<Sampling>,
    /// One for each entry of `random`, then one for each further column of a table.
    pub sources: Vec<RandomInput>,
    /// The name of each variable. A random field has one for each of its terms.
    pub columns: Vec<String>,
    /// The distribution of each variable that has one.
    pub laws: Vec<Distribution>,
    pub samples: Samples,
    /// The sparse grid, and the source of each of its dimensions.
    pub grid: Option<(SparseGrid, Vec<usize>)>,
    /// Whether the members are random draws of equal weight.
    pub is_random: bool,
}

pub(crate) struct RandomInput {
    pub name: String,
    pub columns: Range<usize>,
}

const RESERVED: [&str; 7] = ["x", "y", "z", "t", "pi", "member", "weight"];

impl Inputs {
    /// One member, with each variable at its median.
    pub fn medians(file: case::Source<'_>, random: &Named<Random>) -> Result<Self, Error> {
        let in_random = |error: StochasticError| file.fault(&["random"], error);
        let (samples, (sources, columns, laws)) =
            (Samples::new(0, Vec::new(), vec![1.0]).map_err(in_random)?, Default::default());
        let mut inputs = Self {
            random: random.clone(),
            sampling: None,
            sources,
            columns,
            laws,
            samples,
            grid: None,
            is_random: false,
        };
        for (name, random) in &random.0 {
            let fault = |message: String| file.fault(&["random", name], message);
            let law = distribution(random)?.map_err(|error| fault(error.to_string()))?;
            let terms = if let Random::KarhunenLoeve { terms, .. } = random { Some(*terms) } else { None };
            inputs.declare(name, terms).map_err(fault)?;
            inputs.laws.resize(inputs.columns.len(), law);
        }
        let medians = inputs.laws.iter().map(|law| law.quantile(0.5)).collect();
        Ok(Self {
            samples: Samples::new(inputs.laws.len(), medians, vec![1.0]).map_err(in_random)?,
            ..inputs
        })
    }

    /// `free` has the names that a table may give a meaning.
    pub fn new(
        file: case::Source<'_>,
        random: &Named<Random>,
        sampling: Option<&Sampling>,
        free: &[String],
    ) -> Result<Self, Error> {
        let inputs = Self { sampling: sampling.cloned(), ..Self::medians(file, random)? };
        let in_sampling = |error: StochasticError| file.fault(&["sampling"], error);
        let laws = inputs.laws.clone();
        let drawn = match sampling {
            None if laws.is_empty() => return Ok(inputs),
            None => {
                let message = "random variables need a `sampling`, such as MonteCarlo(members: 20, seed: 1)";
                return Err(file.fault(&["random"], message).into());
            }
            Some(Sampling::MonteCarlo { members, seed }) => Samples::monte_carlo(&laws, *members, *seed),
            Some(Sampling::LatinHypercube { members, seed }) => {
                Samples::latin_hypercube(&laws, *members, *seed)
            }
            Some(Sampling::Sobol { members, seed }) => Samples::sobol(&laws, *members, *seed),
            Some(Sampling::SparseGrid { level, anisotropy, drawn, seed, .. }) => {
                return inputs.on_grid(file, &laws, (*level, anisotropy), (drawn, *seed));
            }
            Some(Sampling::Table(path)) => return inputs.with_table(file, path, free),
            Some(other) => return Err(unsupported(other)),
        };
        Ok(Self { samples: drawn.map_err(in_sampling)?, is_random: true, ..inputs })
    }

    pub fn declare(&mut self, name: &str, terms: Option<usize>) -> Result<(), String> {
        let start = self.columns.len();
        if RESERVED
            .iter()
            .enumerate()
            .any(|(index, &word)| word == name || (index > 4 && word.eq_ignore_ascii_case(name)))
        {
            return Err(format!("`{name}` has a meaning of its own; give the variable another name"));
        } else if !(1..=MOST_VARIABLES - start).contains(&terms.unwrap_or(1)) {
            return Err(format!(
                "a field needs at least one term, and the limit for all random variables is {MOST_VARIABLES}"
            ));
        }
        let names = terms
            .map_or(vec![name.into()], |terms| (1..=terms).map(|term| format!("{name}_{term}")).collect());
        for name in names {
            if self.columns.contains(&name) {
                return Err(format!("the name `{name}` is already taken"));
            }
            // The same rule as for names in formulas, so that no column can be anything but a name.
            eev_formula::Scope::default()
                .input(&name, eev_formula::Varies::Not)
                .map_err(|error| error.to_string())?;
            self.columns.push(name);
        }
        self.sources.push(RandomInput { name: name.into(), columns: start..self.columns.len() });
        Ok(())
    }

    fn on_grid(
        self,
        file: case::Source<'_>,
        laws: &[Distribution],
        (level, anisotropy): (usize, &Named<f64>),
        (drawn, seed): (&[String], u64),
    ) -> Result<Self, Error> {
        let columns_of = |field: &str, name: &String| {
            let source =
                self.sources.iter().find(|source| source.name == *name).map(|source| source.columns.clone());
            let column =
                self.columns.iter().position(|column| column == name).map(|column| column..column + 1);
            source.or(column).ok_or_else(|| {
                let hint = suggestion(name, self.sources.iter().map(|source| source.name.as_str()));
                file.fault(&["sampling", field, name], format!("`{name}` is not a random variable{hint}"))
            })
        };
        let (mut costs, mut is_drawn) = (vec![1.0; laws.len()], vec![false; laws.len()]);
        for (name, cost) in &anisotropy.0 {
            costs[columns_of("anisotropy", name)?].fill(*cost);
        }
        for name in drawn {
            is_drawn[columns_of("drawn", name)?].fill(true);
        }
        let dimensions: Vec<usize> = (0..laws.len()).filter(|&column| !is_drawn[column]).collect();
        let (grid_laws, costs): (Vec<_>, Vec<_>) =
            dimensions.iter().map(|&column| (laws[column], costs[column])).unzip();

        let in_sampling = |error: StochasticError| file.fault(&["sampling"], error);
        let grid = SparseGrid::anisotropic(&grid_laws, level, &costs).map_err(in_sampling)?;
        let draws = Samples::monte_carlo(laws, grid.samples().count(), seed).map_err(in_sampling)?;
        let mut values: Vec<f64> = draws.points().flatten().copied().collect();
        for (member, point) in grid.samples().points().enumerate() {
            dimensions
                .iter()
                .zip(point)
                .for_each(|(column, &value)| values[member * laws.len() + column] = value);
        }
        let samples =
            Samples::new(laws.len(), values, grid.samples().weights().to_vec()).map_err(in_sampling)?;
        let sources = dimensions
            .iter()
            .map(|&column| self.sources.partition_point(|s| s.columns.end <= column))
            .collect();
        Ok(Self { samples, grid: Some((grid, sources)), ..self })
    }

    fn with_table(mut self, file: case::Source<'_>, path: &str, free: &[String]) -> Result<Self, Error> {
        let table = Table::read_for(&file.resolve(path), &self.columns, free)
            .map_err(|error| file.fault(&["sampling"], error))?;
        let fault = |message: String| file.fault(&["sampling"], format!("{path}: {message}"));
        for name in &table.variables {
            if !self.columns.contains(name) {
                self.declare(name, None).map_err(fault)?;
            }
        }
        let place = |name: &String| {
            let hint = || suggestion(name, table.variables.iter().map(String::as_str));
            let place = table.variables.iter().position(|column| column == name);
            place.ok_or_else(|| {
                fault(format!("there is no column for the random variable `{name}`{}", hint()))
            })
        };
        let places = self.columns.iter().map(place).collect::<Result<Vec<_>, _>>()?;
        let rows = table.values.chunks(places.len().max(1));
        let values = rows.flat_map(|row| places.iter().map(|&place| row[place])).collect();
        let samples =
            Samples::new(places.len(), values, table.weights).map_err(|error| fault(error.to_string()))?;
        Ok(Self { samples, ..self })
    }

    /// The sources that have a Sobol index, ascending.
    pub fn grid_sources(&self) -> Vec<usize> {
        let mut sources = self.grid.as_ref().map_or(Vec::new(), |(_, sources)| sources.clone());
        sources.dedup();
        sources
    }

    /// Gives each of some points the lowest member that is equal to it and still free.
    pub fn matcher(&self) -> impl FnMut(&[f64]) -> Option<usize> {
        let bits = |point: &[f64]| Vec::from_iter(point.iter().map(|value| (value + 0.0).to_bits()));
        let mut free = HashMap::<Vec<u64>, Vec<usize>>::new();
        for member in (0..self.samples.count()).rev() {
            free.entry(bits(self.samples.point(member))).or_default().push(member);
        }
        move |point| free.get_mut(&bits(point))?.pop()
    }

    pub fn has_equal_weights(&self) -> bool {
        self.grid.is_none()
            && self.samples.weights().iter().all(|weight| *weight == self.samples.weights()[0])
    }

    /// A sentence to add to a message about a member.
    pub fn describe(&self, member: usize, point: &[f64]) -> String {
        const MOST_SHOWN: usize = 12;
        let pairs = self.columns.iter().zip(point).take(MOST_SHOWN);
        let shown: Vec<String> =
            pairs.map(|(name, &value)| format!("{name} = {}", short_number(value, 6))).collect();
        match self.columns.len() {
            0 => String::new(),
            1..=MOST_SHOWN => format!(". The inputs of member {member} are {}", shown.join(", ")),
            _ => format!(
                ". The inputs of member {member} are {}, and the others in samples.csv",
                shown.join(", ")
            ),
        }
    }

    /// The text of `samples.csv`.
    pub fn rows(&self) -> Rows {
        let mut rows = Rows::default();
        rows.header(["member", "weight"].into_iter().chain(self.columns.iter().map(String::as_str)));
        for (member, (point, &weight)) in self.samples.points().zip(self.samples.weights()).enumerate() {
            rows.numbers([member as f64, weight]).numbers(point.iter().copied()).end();
        }
        rows
    }
}

/// The names that the formulas use, and that only a table can give a meaning.
pub(crate) fn free_names(case: &Case) -> Vec<String> {
    let names = case.references().free_names.into_iter();
    names.filter(|name| !RESERVED.contains(name)).map(String::from).collect()
}

/// For a field, that of each of its variables, which have unit variance.
fn distribution(random: &Random) -> Result<Result<Distribution, StochasticError>, Error> {
    Ok(match *random {
        Random::Uniform(low, high) => Distribution::uniform(low, high),
        Random::Normal(mean, std) => Distribution::normal(mean, std),
        Random::LogNormal(mu, sigma) => Distribution::log_normal(mu, sigma),
        Random::KarhunenLoeve { variables: Some(Variables::Uniform), .. }
        | Random::KarhunenLoeve { variables: None, covariance: Covariance::Trigonometric, .. } => {
            Distribution::uniform(-3f64.sqrt(), 3f64.sqrt())
        }
        Random::KarhunenLoeve { .. } => Distribution::normal(0.0, 1.0),
        _ => return Err(unsupported(random)),
    })
}
