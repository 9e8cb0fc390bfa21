//! The `replan` command.

/// A re-plan builds and drops tens of thousands of small messages, which took the system's allocator a sixth of it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    replan::cli::main()
}
