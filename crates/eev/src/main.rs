//! The `eev` command.

fn main() -> std::process::ExitCode {
    eev::cli::main(std::env::args_os()).into()
}
