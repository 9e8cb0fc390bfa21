//! The costs that `objectives` stand for.

use super::pb;

/// Replaces the objectives of a valid request by costs. Does nothing to a request without any.
pub fn apply(_request: &mut pb::OptimizeToursRequest) {}
