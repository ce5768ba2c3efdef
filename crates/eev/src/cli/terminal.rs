//! Results go to standard output; progress, warnings and errors to standard error.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::Error;
use eev_io::short_number;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

/// Users' names may hold control codes, which must not reach the terminal.
pub fn plain(text: &str) -> String {
    text.chars()
        .map(|character| if character.is_control() && character != '\n' { '?' } else { character })
        .collect()
}

/// Prints what was asked for. A reader that has seen enough, like `head`, is no error.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}

fn report(text: &str) {
    // With standard error gone there is nobody left to tell, and the run should go on.
    let _ = io::stderr().write_all(plain(text).as_bytes());
}

pub fn warning(message: &str) {
    report(&format!("warning: {message}\n"));
}

pub fn error(error: &Error) {
    report(&format!("error: {error}\n"));
}

/// The output that `--quiet` turns off.
pub struct Terminal {
    quiet: bool,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        Self { quiet }
    }

    pub fn note(&self, text: &str) {
        if !self.quiet {
            report(text);
        }
    }

    /// What says which stage of a run comes next.
    pub fn announcer(&self) -> fn(&str) {
        // On a terminal it takes the line of the bar, which the next step draws again.
        match (self.quiet, io::stderr().is_terminal()) {
            (true, _) => |_| {},
            (_, true) => |stage| _ = writeln!(io::stderr(), "\r\x1b[2K{stage}"),
            (_, false) => |stage| report(&format!("{stage}\n")),
        }
    }

    pub fn result(&self, text: &str) -> Result<(), Error> {
        if self.quiet { Ok(()) } else { print(&plain(text)) }
    }

    pub fn progress(&self, end: f64) -> Progress<'_> {
        let style = ProgressStyle::with_template("{wide_bar} {msg}");
        let bar = style.ok().filter(|_| !self.quiet && io::stderr().is_terminal());
        let bar = bar.map(|style| ProgressBar::new(BAR as u64).with_style(style));
        Progress { terminal: self, bar, end, start: None, time: 0.0, last_line: Instant::now() }
    }
}

/// The positions of a bar.
const BAR: f64 = 1000.0;

/// A bar on a terminal, and an occasional line in a log.
pub struct Progress<'a> {
    terminal: &'a Terminal,
    bar: Option<ProgressBar>,
    end: f64,
    /// The time of the flow at which this run began, and that of the clock.
    start: Option<(f64, Instant)>,
    time: f64,
    last_line: Instant,
}

impl Progress<'_> {
    pub fn show(&mut self, step: usize, time: f64) {
        // Each batch begins anew.
        self.start.take_if(|_| time < std::mem::replace(&mut self.time, time));
        let (first, began) = *self.start.get_or_insert((time, Instant::now()));
        let left =
            Duration::try_from_secs_f64(began.elapsed().as_secs_f64() * (self.end - time) / (time - first));
        let left = left.map_or(String::new(), |left| format!(", {} left", HumanDuration(left)));
        let message =
            format!("step {step}, t = {} of {}{left}", short_number(time, 6), short_number(self.end, 6));
        if let Some(bar) = &self.bar {
            bar.set_position((BAR * time / self.end) as u64);
            bar.set_message(message);
        } else if self.last_line.elapsed() > Duration::from_secs(5).max(began.elapsed() / 10) {
            self.terminal.note(&format!("{message}\n"));
            self.last_line = Instant::now();
        }
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
