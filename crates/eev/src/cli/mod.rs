//! The `eev` command, which the Python package has too.

mod arguments;
mod commands;
mod dakota;
mod describe;
mod examples;
mod launch;
mod terminal;

use std::ffi::OsString;

use arguments::Arguments;
use clap::Parser;
use terminal::Terminal;

use crate::Error;

/// Takes the program's name and its arguments, and returns the exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    launch::with_team(|team| {
        let terminal = Terminal::new(arguments.quiet || team.as_ref().is_ok_and(|team| team.rank() > 0));
        let outcome = match &team {
            Ok(team) => commands::execute(arguments.command, team, &terminal),
            Err(message) => Err(Error::Input(message.clone())),
        };
        let mut status = [match outcome {
            Ok(()) | Err(Error::Elsewhere) => 0.0,
            Err(error) => {
                terminal::error(&error);
                if matches!(error, Error::Input(_)) { 2.0 } else { 1.0 }
            }
        }];
        team.iter().for_each(|team| team.max(&mut status));
        status[0] as u8
    })
}
