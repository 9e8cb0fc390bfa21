//! The search for a better plan of the whole day.

use super::balance::price_of;
use super::build::{DepotCalls, Scope, are_trips_priced};
use super::changes;
use super::inputs::{Planner, Withheld};
use super::part::Part;
use super::plan::Plan;
use super::repair::Occasion;
use super::solve::REPAIR;
use crate::api::time::seconds;
use crate::engine::{Effort, Search};

/// A saving below this share of the cost is not worth telling drivers about.
const LEAST_GAIN: f64 = 1e-4;
/// While a day fills up, a saving of this share is worth any change.
const LEAST_FREE_GAIN: f64 = 0.03;
/// The share of a search that is calm before it looks for such a saving.
const CALM_SHARE: f64 = 0.2;
/// The place of cost among the measures of a plan.
const COST: usize = 2;
/// Where a search goes in stages, the shares of its time at which they end.
const STAGE_ENDS: [f64; 4] = [0.08, 0.2, 0.45, 1.0];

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
            if published.as_stored.is_some() || (!displaces && planner.compare(&taken_up, published)?.gains(LEAST_GAIN))
            {
                plan = Plan { warnings: plan.warnings, renewal: plan.renewal, ..taken_up };
            }
        }
        let is_given =
            plan.renewal.event == day.first_event && day.opening.routes.iter().any(|route| !route.is_empty());
        let free_after_event = (is_renewing && !is_given).then_some(plan.renewal.known_event);
        let is_filling = plan.renewal.is_filling && !is_renewing && !day.has_any_left();
        let looks_ahead;
        (plan, looks_ahead) = match planner.lookahead(&plan) {
            Some(lookahead) => lookahead.search(&plan, free_after_event, search)?,
            None if is_filling => (planner.search_while_filling(&plan, search)?, false),
            None => (planner.search(&plan, free_after_event, search)?, false),
        };
        (plan.version, plan.changes) = (published.version + 1, changes::between(&day, Some(published), &plan, true));
        let gains = || match planner.compare(&plan, published)?.first_difference(LEAST_GAIN) {
            // What other departures save on the orders to come does not show in today's costs.
            Some((measure, is_less)) => Ok(is_less || (looks_ahead && measure >= COST)),
            None => Ok(false),
        };
        Ok((!plan.changes.is_empty() && gains()?).then_some(plan))
    }

    /// Calm insertions into full vehicles add up, and no single change that pays its price undoes that.
    fn search_while_filling(self, start: &Plan, search: Search) -> Result<Plan, Withheld> {
        let calm = search.stage(CALM_SHARE, CALM_SHARE, |search| self.search(start, None, search))?;
        if (search.time_used)() >= 1.0 {
            return Ok(calm);
        }
        let free = search.stage(1.0, 1.0 - CALM_SHARE, |search| self.search(&calm, Some(calm.last_event), search))?;
        // Where fixed costs and service make up most of the cost, a large saving shows in the driving alone.
        let measures = self.compare(&free, &calm)?;
        Ok(if measures.gains(LEAST_GAIN) && measures.gains(LEAST_FREE_GAIN) { free } else { calm })
    }

    /// What a search from `start` finds, better or not, with its changes against that. See [`Scope::free_after_event`].
    pub fn search(self, start: &Plan, free_after_event: Option<u64>, search: Search) -> Result<Plan, Withheld> {
        let (day, mut plan) = (self.departed(Some(start), start.time_s), start.clone());
        let vehicles: Vec<_> = (0..day.vehicles.len()).collect();
        let (planner, settings) = (Planner { day: &day, ..self }, self.context.settings);
        let needs_trips = (!day.has_any_left() || !plan.unplanned().is_empty()) && planner.is_overbooked(&plan);
        let has_trips = planner.allows_trips() && (needs_trips || are_trips_priced(&day, settings));
        // A fair share follows from the plan, and a search without trips is the quicker way to a good one.
        let has_stages = free_after_event.is_some() && (settings.balance > 0.0 || (has_trips && !needs_trips));
        for &until in &STAGE_ENDS[if has_stages { 0 } else { STAGE_ENDS.len() - 1 }..] {
            if settings.balance > 0.0 && search.effort != Effort::Repair {
                plan.renew_fair_share();
            }
            let offered: Vec<_> = plan.unplanned().iter().filter_map(|own| Some((own.entry.order()?, None))).collect();
            let is_open = has_trips && (needs_trips || until == 1.0);
            let depot_calls = if is_open { DepotCalls::ForAll } else { DepotCalls::AsPlanned };
            let scope =
                Scope { vehicles: &vehicles, offered: &offered, free_after_event, depot_calls, ..Scope::default() };
            match has_stages {
                true => search.stage(until, until, |search| planner.solve(&mut plan, scope, search))?,
                false => planner.solve(&mut plan, scope, search)?,
            }
            if (search.time_used)() >= 1.0 {
                break;
            }
        }
        plan.changes = changes::between(&day, Some(start), &plan, true);
        Ok(plan)
    }

    fn compare(self, new: &Plan, old: &Plan) -> Result<Comparison, Withheld> {
        // An idle vehicle's part may be from long ago, and lack the waiting since that a new part must pay for.
        let is_outdated = |&id: &usize| {
            let part = &old.parts[id];
            let has_waited = part.note.has_left && part.open().len() == 0 && part.note.time_s < old.free_from_s();
            !part.is(&new.parts[id]) && (has_waited || price_of(&part.vehicle) != price_of(&new.parts[id].vehicle))
        };
        let (outdated, mut old): (Vec<_>, _) = ((0..old.parts.len()).filter(is_outdated).collect(), old.clone());
        old.fair_share_s = new.fair_share_s;
        if !outdated.is_empty() {
            self.solve(&mut old, Scope { vehicles: &outdated, stale: &outdated, ..Scope::default() }, REPAIR)?;
        }
        let measures = |plan: &Plan| {
            let metrics = plan.metrics();
            let travel_s = seconds(metrics.aggregated_route_metrics.and_then(|own| own.travel_duration));
            let lateness = plan.late().map(|late| late.weight()).sum::<i64>();
            let stops = |part: &Part| {
                (0..part.route.visits.len()).skip(part.note.facts as usize).filter(|&own| !part.stays_for(own)).count()
            };
            let (missing, stops) = (metrics.skipped_mandatory_shipment_count, plan.parts().map(stops).sum::<usize>());
            [f64::from(missing), lateness as f64, metrics.total_cost, travel_s as f64, stops as f64]
        };
        Ok(Comparison { new: measures(new), old: measures(&old) })
    }
}

/// Two plans by their orders left out, lateness, cost, driving and stops.
struct Comparison {
    new: [f64; 5],
    old: [f64; 5],
}

impl Comparison {
    /// The first measure in which they differ by more than `least_share`, and whether the new plan has less.
    fn first_difference(&self, least_share: f64) -> Option<(usize, bool)> {
        let differs =
            |&measure: &usize| (self.new[measure] - self.old[measure]).abs() > least_share * self.old[measure];
        (0..self.new.len()).find(differs).map(|measure| (measure, self.new[measure] < self.old[measure]))
    }

    fn gains(&self, least_share: f64) -> bool {
        self.first_difference(least_share).is_some_and(|(_, is_less)| is_less)
    }
}
