//! The `replan` command.

fn main() -> std::process::ExitCode {
    replan::cli::main()
}
