//! The `replan` command.

fn main() {}
