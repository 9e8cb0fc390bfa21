//! `replan config`.

use std::path::PathBuf;

use super::{Failure, Outcome, output};
use crate::config::Origin;
use crate::roads::Source;
use crate::server::Guard;

/// Check a config, or print a commented one
#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a config and the files that it names, and print the settings that result
    #[command(after_help = "Example:\n  replan config check /etc/replan/replan.toml && systemctl reload replan")]
    Check {
        /// The config [default: /etc/replan/replan.toml]
        file: Option<PathBuf>,
        /// The config, named as for `replan run`
        #[arg(long, value_name = "FILE", conflicts_with = "file")]
        config: Option<PathBuf>,
    },
    /// Print a config with every key, its default and its meaning
    #[command(after_help = "Example:\n  replan config sample > replan.toml")]
    Sample,
}

pub fn run(command: Command) -> Outcome {
    let Command::Check { file, config } = command else {
        return output::print(include_str!("../../config/replan.toml").trim_end());
    };
    let file = file.or(config).unwrap_or_else(|| "/etc/replan/replan.toml".into());
    let config = Origin { file: Some(file.clone()), dir: None }.load().map_err(Failure::Invalid)?;
    super::log::show_progress();
    Source::new(&config.travel).map_err(Failure::Invalid)?;
    config.read_secrets().map_err(Failure::Invalid)?;
    config.listen.map(|address| Guard::new(address, &config)).transpose().map_err(Failure::Invalid)?;
    let settings = toml::to_string(&config).map_err(|error| Failure::Failed(error.to_string()))?;
    output::print(&format!("# {} is valid.\n{}", file.display(), settings.trim_end()))
}
