//! `replan man` and `replan completions`, made from the same definitions as `--help`.

use std::path::PathBuf;

use clap::CommandFactory;

use super::{Cli, Failure, Outcome, output};

/// Write the manual pages into a folder
#[derive(clap::Args)]
#[command(after_help = "Example:\n  replan man ~/.local/share/man/man1")]
pub struct Man {
    /// Made if it does not exist
    folder: PathBuf,
}

/// Print completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  replan completions bash > ~/.local/share/bash-completion/completions/replan")]
pub struct Completions {
    /// The shell that is to load them
    shell: clap_complete::Shell,
}

pub fn man(Man { folder }: Man) -> Outcome {
    let written = std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
    written.map_err(|error| Failure::Failed(format!("cannot write to {}: {error}", folder.display())))
}

pub fn completions(Completions { shell }: Completions) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "replan", &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end())
}
