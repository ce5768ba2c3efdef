//! The page under way, and what all its sections read.

use eev_figure::Page;
use eev_figure::{Figure, Plot, Scale};
use eev_io::{Folder, IoError, write_atomically};

use super::Answer;
use crate::quantities::Kind;
use crate::results::{Ending, names};
use crate::setup::Study;

pub(super) struct Sheet<'a> {
    pub page: Page,
    pub folder: &'a Folder,
    pub study: &'a Study,
    pub ending: &'a Ending,
    pub answer: &'a Answer,
    pub figures: usize,
}

impl Sheet<'_> {
    /// Each picture is also a file of its own.
    pub fn figure(&mut self, label: &str, figure: std::io::Result<Figure>) -> Result<(), IoError> {
        let figure = figure.map_err(IoError::writing(label.as_ref()))?;
        self.figures += 1;
        self.page.figure(&figure);
        figure.save(&self.folder.file(&names::figure_name(self.figures, label)))
    }

    pub fn plot(&mut self, label: &str, plot: &Plot) -> Result<(), IoError> {
        self.figure(label, Ok(plot.figure()))
    }

    pub fn table<const N: usize>(&mut self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        self.page
            .table(&Vec::from_iter(std::iter::once(header.map(String::from)).chain(rows).map(Vec::from)));
    }

    pub fn unit(&self, kind: Kind) -> String {
        kind.unit(self.study.flow.units())
    }

    /// A time, with its unit if that is known.
    pub fn time(&self, time: f64) -> String {
        if self.study.flow.units().system.is_some() {
            format!("{time} {}", self.unit(Kind::Time))
        } else {
            time.to_string()
        }
    }

    pub fn moment(&self) -> String {
        let moment = self.study.flow.timeline.moment(self.ending.facts.time);
        moment.map_or("in the steady state".into(), |time| format!("at t = {}", self.time(time)))
    }

    pub fn save(self) -> Result<(), IoError> {
        let html = self.page.html();
        write_atomically(&self.folder.file(names::REPORT), |writer| writer.write_all(html.as_bytes()))
    }
}

pub(super) fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} ({unit})") }
}

pub(super) fn plot(title: &str, across: &str, up: &str) -> Plot {
    Plot::new(title, (across, Scale::Linear), (up, Scale::Linear))
}
