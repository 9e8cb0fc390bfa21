//! Writing to a terminal or a pipe.

use std::io::{self, Write};

use super::{Failure, Outcome};
use crate::api::text::printable;

/// Writes `text` and a line end to stdout. A reader that has gone, as `head` does, ends the command without a word.
pub fn print(text: &str) -> Outcome {
    let mut stdout = io::stdout().lock();
    writeln!(stdout, "{text}").and_then(|()| stdout.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::Failed(String::new()),
        _ => Failure::Failed(format!("cannot write the output: {error}")),
    })
}

/// Writes each line of `message` to stderr, with control characters escaped.
pub fn complain(message: &str) {
    for line in message.lines() {
        // With stderr gone there is nobody left to tell.
        let _ = writeln!(io::stderr(), "replan: {}", printable(line));
    }
}

/// Writes `value` as one line. JSON lets some control characters stand raw; here none does.
pub fn print_json(value: &serde_json::Value) -> Outcome {
    print(&printable(&value.to_string()))
}
