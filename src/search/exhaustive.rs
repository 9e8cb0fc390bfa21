//! Tries every plan of a request with only a few visits left to place.
//!
//! Insertion cannot reach a plan whose parts are infeasible alone, and at this size certainty is cheap.

use super::Search;
use super::draft::Draft;
use super::solution::{Score, Solution};
use crate::model::{Freedom, JobId, Model, NodeId, NodeKind, VehicleId};
use crate::schedule::{Care, Pricer, Route};

const MOST_VISITS: usize = 6;
/// Orders of visits, times choices of alternatives, times vehicles.
const MOST_ROUTES: f64 = 200_000.0;
/// The search runs first: its plan bounds the enumeration, and stands if time runs out.
pub const WARM_UP_ITERATIONS: u64 = 200;

pub fn is_feasible_for(model: &Model) -> bool {
    let (mut visits, mut routes) = (0, model.vehicles.iter().filter(|vehicle| vehicle.takes_work()).count() as f64);
    for job in model.jobs.iter().filter(|job| job.is_movable()).take(MOST_VISITS + 1) {
        let open_pickups = if job.freedom == Freedom::Free { job.nodes(NodeKind::Pickup).len() } else { 0 };
        for alternatives in [open_pickups, job.nodes(NodeKind::Delivery).len()].into_iter().filter(|&count| count > 0) {
            visits += 1;
            routes *= (visits * alternatives) as f64;
        }
    }
    let is_movable = |node: &NodeId| model.jobs[model.nodes[*node].job].is_movable();
    let has_no_ordered_visits =
        model.vehicles.iter().all(|vehicle| vehicle.injected.visits[vehicle.injected.held..].iter().all(is_movable));
    visits <= MOST_VISITS && routes <= MOST_ROUTES && has_no_ordered_visits
}

/// A feasible route, and the set of movable shipments that it serves.
type Choice = (u32, Route);

struct Enumeration<'a, 'b> {
    model: &'a Model<'a>,
    search: Search<'b>,
    jobs: Vec<JobId>,
    pricer: Pricer,
    /// By vehicle, cheapest first.
    choices: Vec<Vec<Choice>>,
    /// By vehicle, then set of shipments still unserved: the least score from that vehicle on, timed route by route.
    least: Vec<Vec<Option<Score>>>,
    best: Option<Solution>,
    best_score: Score,
}

pub fn improve<'a>(draft: Draft<'a>, search: Search) -> Draft<'a> {
    let model = draft.model;
    let impossible = Score { missing: u128::MAX, cost: 0.0 };
    let mut all = Enumeration {
        model,
        search,
        jobs: model.job_ids().filter(|&job| model.jobs[job].is_movable()).collect(),
        pricer: Pricer::default(),
        choices: Vec::new(),
        least: Vec::new(),
        best: None,
        best_score: Draft::new(model, draft.solution.clone(), 0).finish().map_or(impossible, |(_, score)| score),
    };
    for vehicle in model.vehicle_ids() {
        let injected = &model.vehicles[vehicle].injected;
        let mut choices = Vec::new();
        all.extend(vehicle, &mut injected.visits[..injected.held].to_vec(), (0, 0), &mut choices);
        choices.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
        if !model.needs.fleet_timing {
            let mut seen = [false; 1 << MOST_VISITS];
            choices.retain(|&(served, _)| !std::mem::replace(&mut seen[served as usize], true));
        }
        all.choices.push(choices);
    }
    all.bound();
    all.combine(&mut Vec::new(), (1 << all.jobs.len()) - 1, 0.0);
    all.best.map_or(draft, |solution| Draft::new(model, solution, search.seed))
}

impl Enumeration<'_, '_> {
    /// Collects `visits` and all their continuations. The two sets are of shipments served and on board.
    fn extend(
        &mut self,
        id: VehicleId,
        visits: &mut Vec<NodeId>,
        (served, on_board): (u32, u32),
        choices: &mut Vec<Choice>,
    ) {
        let (model, vehicle) = (self.model, &self.model.vehicles[id]);
        let mut route = Route::new(model, id, visits);
        if self.search.is_over() || route.is_late_before_its_end(model) {
            return;
        }
        if on_board == 0 && self.pricer.refresh(model, &mut route, Care::Final).is_ok() {
            choices.push((served, route));
        }
        for index in 0..if vehicle.takes_work() { self.jobs.len() } else { 0 } {
            let (job, bit) = (&model.jobs[self.jobs[index]], 1 << index);
            if served & bit != 0 || !job.allows(id) {
                continue;
            }
            let boards = job.is_open_pair() && on_board & bit == 0;
            let sets = if boards { (served, on_board | bit) } else { (served | bit, on_board & !bit) };
            for node in job
                .open_nodes()
                .filter(|&node| !job.is_open_pair() || (model.nodes[node].kind == NodeKind::Pickup) == boards)
            {
                visits.push(node);
                self.extend(id, visits, sets, choices);
                visits.pop();
            }
        }
    }

    fn absent(&self, unserved: u32) -> impl Iterator<Item = JobId> {
        self.jobs.iter().zip(0..).filter(move |(_, index)| unserved >> index & 1 == 1).map(|(&job, _)| job)
    }

    fn bound(&mut self) {
        let sets = 0..1u32 << self.jobs.len();
        let left_out = |unserved| {
            Some(Solution { routes: Vec::new(), absent: self.absent(unserved).collect() }.absence_score(self.model))
        };
        let mut least = vec![sets.clone().map(left_out).collect::<Vec<_>>()];
        for choices in self.choices.iter().rev() {
            let later = &least[least.len() - 1];
            let cheapest = |unserved: u32| {
                let fitting = choices.iter().filter(|(served, _)| served & !unserved == 0);
                let scores = fitting
                    .filter_map(|(served, route)| Some(later[(unserved ^ served) as usize]?.plus_cost(route.cost)));
                scores.reduce(|a, b| if b < a { b } else { a })
            };
            least.push(sets.clone().map(cheapest).collect());
        }
        least.reverse();
        self.least = least;
    }

    /// `chosen` indexes the choices of the first so many vehicles, which cost `cost`.
    fn combine(&mut self, chosen: &mut Vec<usize>, unserved: u32, cost: f64) {
        let routes = || chosen.iter().zip(&self.choices).map(|(&index, choices)| &choices[index].1);
        let used_spans_s = routes().filter(|route| route.is_used(self.model)).map(|route| route.totals.busy_s);
        let least_span_cost = self.model.span_per_s * f64::from(used_spans_s.max().unwrap_or(0));
        let least = self.least[chosen.len()][unserved as usize].map(|score| score.plus_cost(cost + least_span_cost));
        if least.is_none_or(|least| least.plus_cost(1e-12 * least.cost) >= self.best_score)
            || routes().filter(|route| !route.is_empty()).count() > self.model.max_active_vehicles
            || self.search.is_over()
        {
            return;
        }
        if chosen.len() == self.choices.len() {
            let solution = Solution { routes: routes().cloned().collect(), absent: self.absent(unserved).collect() };
            if let Some(score) =
                Draft::new(self.model, solution.clone(), 0).time_finally().filter(|&score| score < self.best_score)
            {
                (self.best, self.best_score) = (Some(solution), score);
            }
            return;
        }
        for index in 0..self.choices[chosen.len()].len() {
            let (served, ref route) = self.choices[chosen.len()][index];
            let cost = cost + route.cost;
            if served & !unserved == 0 {
                chosen.push(index);
                self.combine(chosen, unserved ^ served, cost);
                chosen.pop();
            }
        }
    }
}
