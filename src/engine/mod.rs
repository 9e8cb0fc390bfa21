//! Request in, response out. No I/O and no clock: travel and the stop signal are handed in.

pub use crate::model::{Rank, Standing};

use crate::api::fault::Fault;
use crate::api::{Reading, pb};
use crate::travel::Travel;

/// A request with all that is needed to read it.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// Valid, with `objectives` already turned into costs. Its matrices and travel flags are not looked at.
    pub request: &'a pb::OptimizeToursRequest,
    pub travel: &'a Travel,
    pub reading: Reading,
    pub standing: &'a Standing,
}

/// How much search follows the first complete plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// None: injected routes are mended and what is unplanned is inserted.
    Repair,
    /// A number of iterations that suits the request's size: `RETURN_FAST`.
    Fast,
    /// This many iterations. With one thread, the result depends on the seed alone.
    Iterations(u64),
    /// Until the time is used up.
    AllTheTime,
}

/// How to search.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub effort: Effort,
    pub seed: u64,
    pub threads: usize,
    /// The share of the allowed time that has passed, asked thousands of times a second. At 1 or more the best
    /// plan so far is returned within a millisecond or so, which is also how a search is cancelled.
    pub time_used: &'a (dyn Fn() -> f64 + Sync),
}

/// A plan, and the work that went into it.
#[derive(Clone, Debug)]
pub struct Solved {
    /// Complete but for polylines, traffic, `processedRequest` and the warnings of validation.
    pub response: pb::OptimizeToursResponse,
    pub iterations: u64,
}

/// Solves a problem. A feasible injected plan is never made worse. Injected visits that are free to move and no
/// longer fit are placed anew, lowest rank first; a held part that is infeasible is error 2010.
pub fn solve(_problem: Problem, _search: Search) -> Result<Solved, Vec<Fault>> {
    unimplemented!()
}

/// The answer to `DETECT_SOME_INFEASIBLE_SHIPMENTS`: the shipments that no vehicle can perform even alone.
pub fn detect_infeasible(_problem: Problem) -> Result<Vec<pb::SkippedShipment>, Vec<Fault>> {
    unimplemented!()
}

/// The result of trying one shipment on one vehicle.
#[derive(Clone, Debug, PartialEq)]
pub enum Attempt {
    /// Its cheapest place. `visits` are the shipment's own, pickup first, with their start times.
    Fits { added_cost: f64, visits: Vec<pb::shipment_route::Visit> },
    /// It would fit if the vehicle had no other open work; the text names the rule in the way.
    NoRoom(&'static str),
    /// It does not fit even then; the text names the rule.
    Impossible(&'static str),
}

/// Tries to insert a shipment into each injected route as it stands; the result is by vehicle index.
pub fn attempts(_problem: Problem, _shipment: usize) -> Result<Vec<Attempt>, Vec<Fault>> {
    unimplemented!()
}
