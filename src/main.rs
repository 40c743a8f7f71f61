//! The `flog` command.

/// Short commands spend much of their time in the system allocator and its page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    flog::run_command_line()
}
