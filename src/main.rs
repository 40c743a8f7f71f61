//! The `flog` command.

fn main() -> std::process::ExitCode {
    flog::run_command_line()
}
