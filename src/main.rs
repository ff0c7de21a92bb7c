//! The `active` program.

fn main() -> std::process::ExitCode {
    active_ais::cli::main()
}
