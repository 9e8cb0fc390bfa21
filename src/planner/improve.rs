//! The search for a better plan of the whole day.

use super::build::Scope;
use super::changes;
use super::inputs::{Planner, Withheld};
use super::plan::Plan;
use super::repair::Occasion;
use super::solve::REPAIR;
use crate::api::time::seconds;
use crate::engine::Search;

/// A saving below this share of the cost is not worth telling drivers about.
const LEAST_GAIN: f64 = 1e-4;

impl Planner<'_> {
    /// Searches at the time of `published`; `None` if it finds nothing that is worth a new version.
    /// Change is free while it `is_renewing`, unless the routes are those that the day's request brought.
    /// It goes on from `unpublished`, which an interrupted search had found, if that is still the better plan.
    pub fn improve(
        self,
        published: &Plan,
        unpublished: Option<&Plan>,
        is_renewing: bool,
        search: Search,
    ) -> Result<Option<Plan>, Withheld> {
        let context = crate::day::Context { wall_s: Some(published.time_s), ..self.context };
        let day = self.departed(Some(published), published.time_s);
        let planner = Planner { day: &day, context, ..self };
        let mut plan = published.clone();
        if unpublished.is_some() || published.as_stored.is_some() {
            let taken_up = planner.repair(Some(published), Occasion { unpublished, ..Occasion::default() })?;
            let displaces = taken_up.changes.iter().any(|change| change.kind == "displaced");
            if published.as_stored.is_some() || (!displaces && planner.is_better(&taken_up, published)?) {
                plan = Plan { warnings: plan.warnings, renewal: plan.renewal, ..taken_up };
            }
        }
        plan = planner.search(&plan, is_renewing, search)?;
        (plan.version, plan.changes) = (published.version + 1, changes::between(&day, Some(published), &plan, true));
        Ok((!plan.changes.is_empty() && planner.is_better(&plan, published)?).then_some(plan))
    }

    /// What a search from `start` finds, better or not, with its changes against that.
    pub fn search(self, start: &Plan, is_renewing: bool, search: Search) -> Result<Plan, Withheld> {
        let (day, mut plan) = (self.departed(Some(start), start.time_s), start.clone());
        let is_given =
            plan.renewal.event == day.first_event && day.opening.routes.iter().any(|route| !route.is_empty());
        let vehicles: Vec<_> = (0..day.vehicles.len()).collect();
        let offered: Vec<_> = plan.unplanned().iter().filter_map(|own| Some((own.entry.order()?, None))).collect();
        let free_after_event = (is_renewing && !is_given).then_some(plan.renewal.known_event);
        let scope = Scope { vehicles: &vehicles, offered: &offered, free_after_event, ..Scope::default() };
        Planner { day: &day, ..self }.solve(&mut plan, scope, search)?;
        plan.changes = changes::between(&day, Some(start), &plan, true);
        Ok(plan)
    }

    /// More orders served, else less lateness, else less cost, else less driving.
    fn is_better(self, new: &Plan, old: &Plan) -> Result<bool, Withheld> {
        // An idle vehicle's part may be from long ago, and lack the waiting since that a new part must pay for.
        let is_outdated = |&id: &usize| {
            let part = &old.parts[id];
            !part.is(&new.parts[id])
                && part.note.has_left
                && part.open().len() == 0
                && part.note.time_s < old.free_from_s()
        };
        let (outdated, mut old): (Vec<_>, _) = ((0..old.parts.len()).filter(is_outdated).collect(), old.clone());
        if !outdated.is_empty() {
            self.solve(&mut old, Scope { vehicles: &outdated, stale: &outdated, ..Scope::default() }, REPAIR)?;
        }
        let measures = |plan: &Plan| {
            let metrics = plan.metrics();
            let travel_s = seconds(metrics.aggregated_route_metrics.and_then(|own| own.travel_duration));
            let lateness = plan.late().map(|late| late.weight()).sum::<i64>();
            [f64::from(metrics.skipped_mandatory_shipment_count), lateness as f64, metrics.total_cost, travel_s as f64]
        };
        let mut pairs = measures(new).into_iter().zip(measures(&old));
        Ok(pairs.find(|&(new, old)| (new - old).abs() > LEAST_GAIN * old).is_some_and(|(new, old)| new < old))
    }
}
