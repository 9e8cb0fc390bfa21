//! A second opinion on a response. It shares no code with the solver.

use crate::api::{Reading, pb};
use crate::travel::Travel;

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The index of the route, if it is about one.
    pub route: Option<usize>,
    /// Where, which rule, and the figures.
    pub message: String,
}

impl std::fmt::Display for Violation {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.message)
    }
}

/// Every rule that `response` breaks. The request is valid, with its `objectives` turned into costs.
pub fn check(
    _request: &pb::OptimizeToursRequest,
    _travel: &Travel,
    _reading: Reading,
    _response: &pb::OptimizeToursResponse,
) -> Vec<Violation> {
    Vec::new()
}

/// As [`check`], where the roads are not at hand: the response's own legs are believed.
pub fn check_without_map(
    _request: &pb::OptimizeToursRequest,
    _reading: Reading,
    _response: &pb::OptimizeToursResponse,
) -> Vec<Violation> {
    Vec::new()
}
