//! What is uncertain.

use eev_figure::Style;
use eev_io::case::Random;
use eev_io::{IoError, short_number};
use eev_stochastic::quantiles;

use super::sheet::{Sheet, plot};
use crate::inputs::RandomInput;

const MOST_PLOTS: usize = 8;

/// The outline of the density of some values.
pub(super) fn histogram(values: &[f64], weights: &[f64]) -> Vec<[f64; 2]> {
    let ([low, high], count) =
        (quantiles(values, [0.0, 1.0]), ((values.len() as f64).sqrt().ceil() as usize).clamp(3, 40));
    let (width, mut bars) = ((high - low) / count as f64, vec![0.0; count]);
    values.iter().zip(weights).for_each(|(value, weight)| {
        bars[(((value - low) / width) as usize).min(count - 1)] += weight / width
    });
    let tops = bars
        .iter()
        .enumerate()
        .flat_map(|(bar, &height)| [bar, bar + 1].map(|edge| [low + edge as f64 * width, height]));
    std::iter::once([low, 0.0]).chain(tops).chain([[high, 0.0]]).collect()
}

fn in_words(random: &Random, captured: Option<f64>) -> String {
    let number = |value: f64| short_number(value, 6);
    match *random {
        Random::Uniform(low, high) => format!("uniform from {} to {}", number(low), number(high)),
        Random::Normal(mean, std) => format!("normal, with mean {} and std {}", number(mean), number(std)),
        Random::LogNormal(mu, sigma) => {
            format!("log-normal; its logarithm has mean {} and std {}", number(mu), number(sigma))
        }
        Random::KarhunenLoeve { terms, .. } => {
            format!(
                "a field of {terms} terms, which capture {}% of its variance",
                short_number(100.0 * captured.unwrap_or(f64::NAN), 3)
            )
        }
        _ => format!("{random:?}"),
    }
}

impl Sheet<'_> {
    pub fn inputs(&mut self) -> Result<(), IoError> {
        let flow = &self.study.flow;
        let (inputs, declared) = (&flow.inputs, &flow.inputs.random.0);
        if inputs.sources.is_empty() {
            return Ok(());
        }
        let values = |source: &RandomInput| {
            Vec::from_iter(inputs.samples.points().flat_map(|point| &point[source.columns.clone()]).copied())
        };
        let row = |(index, source): (usize, &RandomInput)| {
            let [least, most] = quantiles(&values(source), [0.0, 1.0]).map(|value| short_number(value, 4));
            let captured =
                flow.captured_variance.iter().find(|(name, _)| *name == source.name).map(|pair| pair.1);
            [
                source.name.clone(),
                declared.get(index).map_or("from the table".into(), |(_, random)| in_words(random, captured)),
                least,
                most,
            ]
        };
        self.page.subheading("Uncertain inputs");
        self.table(
            ["input", "distribution", "least sample", "greatest sample"],
            inputs.sources.iter().enumerate().map(row),
        );
        for source in inputs
            .sources
            .iter()
            .filter(|source| inputs.columns[source.columns.start] == source.name)
            .take(MOST_PLOTS)
        {
            let (mut plot, values) = (
                plot(&format!("Distribution of {}", source.name), &source.name, "probability density"),
                values(source),
            );
            let outline = match inputs.laws.get(source.columns.start) {
                Some(law) => {
                    let density = |share: f64| {
                        [
                            law.quantile(share),
                            2e-5 / (law.quantile(share + 1e-5) - law.quantile(share - 1e-5)),
                        ]
                    };
                    let curve = Vec::from_iter(
                        (0..=80)
                            .map(|step| density(0.5 + 0.5 * (3.3 * (f64::from(step) / 40.0 - 1.0)).tanh())),
                    );
                    [&[[curve[0][0], 0.0]], &curve[..], &[[curve[80][0], 0.0]]].concat()
                }
                None if inputs.samples.weights().iter().all(|&weight| weight >= 0.0) => {
                    histogram(&values, inputs.samples.weights())
                }
                None => Vec::new(),
            };
            plot.add("", 0, Style::Band, outline);
            plot.add("members", 1, Style::Cloud, values.into_iter().take(300).map(|value| [value, 0.0]));
            self.plot(&format!("input-{}", source.name), &plot)?;
        }
        Ok(())
    }
}
