//! The `eev` command.

mod arguments;
mod commands;
mod examples;
mod launch;
mod terminal;

use std::process::ExitCode;

use arguments::Arguments;
use clap::Parser;
use eev::Error;
use terminal::Terminal;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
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
        ExitCode::from(status[0] as u8)
    })
}
