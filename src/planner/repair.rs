//! The quickest drivable plan after some events, at a cost that follows the routes which they touch.
//!
//! Stale routes are mended first. Then the orders that have lost their places get new ones, and only then new orders.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::build::{Holds, Scope};
use super::inputs::{Planner, Withheld};
use super::part::{Entry, Late, Part};
use super::plan::{Plan, Renewal};
use super::solve::REPAIR;
use super::{changes, stale, undone};
use crate::api::pb::shipment_route::Visit;
use crate::day::{Journey, PublishedPlan, Task, has_outgrown};

/// The most vehicles whose next stops are asked to yield for one group of orders.
const MOST_YIELD_TRIALS: usize = 8;

/// What a repair is told besides the day's events.
#[derive(Clone, Copy, Default)]
pub struct Occasion<'a> {
    /// An improvement of some earlier plan of the day, from a search that was cut short.
    pub unpublished: Option<&'a Plan>,
    /// Legs or settings may have changed, so no part can be kept.
    pub is_all_stale: bool,
    /// The search in which change is free has not had its time yet, and will see whatever is new.
    pub is_renewing: bool,
}

/// Orders, each with the vehicle that had it.
type Offers = Vec<(usize, Option<usize>)>;

impl Planner<'_> {
    pub fn repair(self, published: Option<&Plan>, occasion: Occasion) -> Result<Plan, Withheld> {
        let version = published.map_or(0, |plan| plan.version) + 1;
        let published = published.filter(|&plan| self.day.is_planned_by(plan));
        let time_s = self.now_s(published);
        let day = self.departed(published, time_s);
        let (planner, first_event, last_event) = (Planner { day: &day, ..self }, day.first_event, day.last_event);
        let renewal = planner.renewal(published, occasion.is_renewing);
        let mut plan = Plan { version, time_s, first_event, last_event, renewal, ..Plan::default() };
        if let Some(published) = published {
            (plan.frame, plan.parts, plan.unplanned) =
                (published.frame.clone(), published.parts.clone(), published.unplanned.clone());
            plan.fair_share_s = published.fair_share_s;
            planner.update(&mut plan, published, occasion)?;
        } else {
            plan.frame = planner.bare_frame().into();
            let (vehicles, offered): (Vec<_>, Offers) =
                ((0..day.vehicles.len()).collect(), (0..day.orders.len()).map(|order| (order, None)).collect());
            let scope = Scope { vehicles: &vehicles, stale: &vehicles, offered: &offered, ..Scope::default() };
            planner.mend(&mut plan, scope)?;
            planner.place_with_trips(&mut plan, 0..day.orders.len(), &vehicles);
        }
        plan.changes = changes::between(&day, published, &plan, false);
        Ok(plan)
    }

    fn renewal(self, published: Option<&Plan>, is_renewing: bool) -> Renewal {
        let (event, orders) = (self.day.last_event, self.day.orders.len() as u64);
        let Some(plan) = published else { return Renewal { event, orders, ..Renewal::default() } };
        let is_asked = self.day.renewed_event > plan.last_event;
        if is_asked || (has_outgrown(orders, plan.renewal.orders) && !self.day.has_any_left()) {
            let known_event = if is_renewing { plan.renewal.known_event } else { plan.last_event };
            let earlier_orders =
                self.day.orders.iter().filter(|own| own.added_event() <= Some(plan.last_event)).count();
            let is_filling = !is_asked && !has_outgrown(orders, earlier_orders as u64);
            return Renewal { event, known_event, orders, is_filling };
        }
        Renewal { orders: if is_renewing { orders } else { plan.renewal.orders }, ..plan.renewal }
    }

    /// `plan` starts as `published`, at the new time.
    fn update(self, plan: &mut Plan, published: &Plan, occasion: Occasion) -> Result<(), Withheld> {
        let day = self.day;
        let (mut stale, mut orders) = stale::find(day, published, plan.time_s);
        let retracted_event = day.log.retractions.last().map_or(0, |own| own.0);
        let unpublished =
            occasion.unpublished.filter(|&own| day.is_planned_by(own) && own.last_event >= retracted_event);
        let differs = |own: &Plan, id| own.part(id).zip(published.part(id)).is_none_or(|(a, b)| !a.has_same_visits(b));
        let is_all_stale =
            occasion.is_all_stale || published.as_stored.is_some() || day.recounted_event > published.last_event;
        if is_all_stale || unpublished.is_some() {
            stale.extend(
                (0..day.vehicles.len()).filter(|&id| is_all_stale || unpublished.is_some_and(|own| differs(own, id))),
            );
        }
        // Why an order has no place depends on the whole fleet.
        let is_described = |&id: &usize| day.vehicles[id].described_event > published.last_event;
        if is_all_stale || stale.iter().any(is_described) {
            orders.extend(published.unplanned().iter().filter_map(|own| own.entry.order()));
        }
        if orders.iter().any(|&order| plan.is_unplanned(order)) {
            plan.unplanned.orders.retain(|own| own.entry.order().is_none_or(|order| !orders.contains(&order)));
        }
        let waiting: Offers = plan.unplanned().iter().filter_map(|own| Some((own.entry.order()?, None))).collect();
        let stale: Vec<usize> = stale.into_iter().collect();
        let mut homes: BTreeMap<usize, Option<usize>> = orders.iter().map(|&order| (order, None)).collect();
        for &id in &stale {
            if let Some(part) = plan.part(id).and_then(|part| undone::reopened(day, id, part)) {
                plan.parts[id] = part.into();
            }
        }
        homes.extend(orders_on(plan, stale.iter().copied()));
        self.mend_routes(plan, &stale, &homes, unpublished)?;
        // Where a rule ties routes together, mending one may change any other.
        for (order, home) in orders_on(published, plan.vehicles_changed_since(published)) {
            homes.entry(order).or_insert(home);
        }

        let placed: HashSet<_> = orders_on(plan, plan.vehicles_changed_since(published)).map(|own| own.0).collect();
        let lacks_place = |&(order, _): &(usize, _)| {
            !placed.contains(&order)
                && matches!(Journey::of(day, &day.orders[order]).task, Task::Whole | Task::Fetch { .. })
        };
        let (displaced, new): (Offers, Offers) =
            homes.into_iter().filter(lacks_place).partition(|(_, home)| home.is_some());
        // What had no place before can only have gained one where something has changed.
        let waiting = if stale.is_empty() { Vec::new() } else { waiting };
        let retrying = if waiting.is_empty() { &[][..] } else { &stale };
        let is_promised = |&(order, _): &(usize, _)| day.orders[order].promised_s.iter().any(Option::is_some);
        let promised: Offers = waiting.iter().copied().filter(is_promised).collect();
        self.place(plan, &displaced, &promised, if promised.is_empty() { &[] } else { retrying })?;
        let is_late = |part: &Part| part.late.iter().any(|late| !late.done);
        let late: Vec<usize> = plan.vehicles_changed_since(published).filter(|&id| is_late(&plan.parts[id])).collect();
        self.yield_holds(plan, &late, &displaced, &[])?;
        self.place(plan, &new, &waiting, retrying)?;
        self.yield_holds(plan, retrying, &new, &waiting)
    }

    /// Builds each stale part again, by itself where it can be, so that no work moves to a vehicle for being stale too.
    fn mend_routes(
        self,
        plan: &mut Plan,
        stale: &[usize],
        homes: &BTreeMap<usize, Option<usize>>,
        unpublished: Option<&Plan>,
    ) -> Result<(), Withheld> {
        let has_moved = |order: usize, home| self.day.set_on(&self.day.orders[order]).is_some_and(|own| own != home);
        let homeless = homes.iter().filter(|&(&order, home)| home.is_none_or(|home| has_moved(order, home)));
        let mut homeless: BTreeSet<usize> = homeless.map(|(&order, _)| order).collect();
        let together = if unpublished.is_some() || self.ties_routes() { stale.len().max(1) } else { 1 };
        for vehicles in stale.chunks(together) {
            // An order that is placed anew goes back under the lock that names it.
            let locked = vehicles.iter().flat_map(|&id| &self.day.vehicles[id].lock.stops);
            let offered: Offers = locked.filter_map(|(order, _)| Some((homeless.take(order)?, None))).collect();
            let scope = Scope { vehicles, stale: vehicles, offered: &offered, ..Scope::default() };
            self.mend(plan, Scope { only_mends: true, unpublished, ..scope })?;
        }
        Ok(())
    }

    /// Tries `orders` on the vehicles near them, and then on all. `waiting` ones are only tried on `retrying` and those.
    fn place(
        self,
        plan: &mut Plan,
        orders: &[(usize, Option<usize>)],
        waiting: &[(usize, Option<usize>)],
        retrying: &[usize],
    ) -> Result<(), Withheld> {
        let waiting = waiting.iter().filter(|&&(order, _)| plan.is_unplanned(order) && self.is_in_time(plan, order));
        let offered: Offers = orders.iter().chain(waiting).copied().collect();
        if offered.is_empty() {
            return Ok(());
        }
        let mut near = self.nearby(plan, orders.iter().map(|&(order, _)| order));
        near.extend(retrying);
        let (near, before) = (Vec::from_iter(near), plan.clone());
        self.mend(plan, Scope { vehicles: &near, offered: &offered, ..Scope::default() })?;
        let others = orders_on(&before, near.iter().copied());
        let left: Offers =
            orders.iter().copied().chain(others).filter(|&(order, _)| plan.is_unplanned(order)).collect();
        let has_a_chance = left.iter().any(|&(order, home)| home.is_some() || self.is_in_time(plan, order));
        if has_a_chance && near.len() < plan.parts.len() && !self.ties_routes() {
            let all = Vec::from_iter(0..plan.parts.len());
            self.mend(plan, Scope { vehicles: &all, offered: &left, ..Scope::default() })?;
        }
        self.place_with_trips(
            plan,
            BTreeSet::from_iter(offered.iter().chain(&left).map(|own| own.0)).into_iter(),
            &near,
        );
        Ok(())
    }

    /// False once an order's windows have closed, unless it may be late.
    pub(super) fn is_in_time(self, plan: &Plan, order: usize) -> bool {
        let order = &self.day.orders[order];
        order.closes_s().is_none_or(|closes_s| closes_s >= plan.time_s)
            || !order.reports.is_empty()
            || order.loaded_on.is_some()
            || order.depot_calls[0].is_some()
    }

    /// Lets other stops go before the held ones, on `vehicles` and on those near `orders`, where that serves an order
    /// which has no place, or serves work less late.
    fn yield_holds(
        self,
        plan: &mut Plan,
        vehicles: &[usize],
        orders: &[(usize, Option<usize>)],
        waiting: &[(usize, Option<usize>)],
    ) -> Result<(), Withheld> {
        let late: HashSet<&str> =
            plan.late().filter(|late| !late.done).filter_map(|late| late.shipment.as_deref()).collect();
        let is_wanted =
            |&&(order, _): &&(usize, _)| plan.is_unplanned(order) || late.contains(self.day.orders[order].label());
        let orders: Offers = orders.iter().filter(is_wanted).copied().collect();
        let near = orders.iter().take(MOST_YIELD_TRIALS).flat_map(|&(order, _)| self.nearest(plan, order));
        let mut tried = HashSet::new();
        let is_holding = |part: &Part| part.note.has_left && part.note.held > 0 && part.note.last_resort.is_empty();
        let holding =
            vehicles.iter().copied().chain(near).filter(|&id| is_holding(&plan.parts[id]) && tried.insert(id));
        for id in holding.take(vehicles.len() + MOST_YIELD_TRIALS).collect::<Vec<_>>() {
            let is_waiting = |&&(order, _): &&(usize, _)| plan.is_unplanned(order) && self.is_in_time(plan, order);
            let mut offered: Offers = orders.iter().chain(waiting).filter(is_waiting).copied().collect();
            // An order that was just placed late gives that place up for the trial.
            let mut scope = BTreeSet::from([id]);
            for (home, part) in plan.parts().enumerate().filter(|(_, part)| !orders.is_empty() && !part.late.is_empty())
            {
                let placed = part.open_visits().filter(|visit| orders.iter().any(|&(order, _)| order == visit.order));
                placed.for_each(|visit| (offered.push((visit.order, Some(home))), _ = scope.insert(home)).0);
            }
            if offered.is_empty() && plan.parts[id].late.iter().all(|late| late.done) {
                continue;
            }
            let (mut trial, vehicles) = (plan.clone(), Vec::from_iter(scope));
            let scope = Scope { vehicles: &vehicles, stale: &vehicles, offered: &offered, ..Scope::default() };
            let solved = self.solve(&mut trial, Scope { holds: Holds::Yielding(Some(id)), ..scope }, REPAIR);
            let is_better = |trial: &Plan| self.is_worth_yielding(plan, trial, id, !offered.is_empty());
            match solved.and_then(|()| Ok(is_better(&trial) && self.stands_unheld(&trial, id)?)) {
                Ok(true) => *plan = trial,
                Ok(false) => {}
                Err(cause) => {
                    plan.failed_trial = Some(format!("a route could not be tried with another next stop: {cause}"))
                }
            }
        }
        Ok(())
    }

    /// Stops that have yielded are free from then on, and no rule of their vehicle may give way for free work.
    fn stands_unheld(self, trial: &Plan, id: usize) -> Result<bool, Withheld> {
        let mut again = trial.clone();
        self.solve(&mut again, Scope { vehicles: &[id], ..Scope::default() }, REPAIR)?;
        Ok(again.parts[id].has_same_visits(&trial.parts[id]))
    }

    fn is_worth_yielding(self, plan: &Plan, trial: &Plan, id: usize, is_for_orders: bool) -> bool {
        let (before, after) = (&plan.parts[id], &trial.parts[id]);
        let stop = |(visit, entry): (&Visit, &Entry)| (entry.order(), visit.is_pickup);
        let held: Vec<_> = before.open().take(before.note.held as usize).map(|(_, entry)| entry.order()).collect();
        let is_no_later = before.open().filter(|(_, entry)| held.contains(&entry.order())).all(|(visit, entry)| {
            // Once it is free, an order may only be late if its goods are on board.
            let is_on_board =
                |order: usize| matches!(Journey::of(self.day, &self.day.orders[order]).task, Task::Deliver { .. });
            let (hard_s, soft_s) = entry.lateness_s(self.day, visit);
            let hard_s = if entry.order().is_some_and(is_on_board) { hard_s } else { 0 };
            let same = after.open().find(|&own| stop(own) == stop((visit, entry)));
            same.map(|(visit, entry)| entry.lateness_s(self.day, visit))
                .is_some_and(|now| now.0 <= hard_s && now.1 <= soft_s)
        });
        let displaces =
            trial.unplanned().iter().filter_map(|own| own.entry.order()).any(|order| !plan.is_unplanned(order));
        // An order that had no place is better served late, so its own lateness does not count.
        let had_place = |label: &String| !plan.is_unplanned(self.day.order_indices[label.as_str()]);
        let counts = |late: &&Late| late.shipment.as_ref().is_none_or(had_place);
        let [was, is] = [plan, trial].map(|plan| plan.late().filter(counts).map(Late::weight).sum::<i64>());
        let gains = is < was || (is == was && trial.unplanned().len() < plan.unplanned().len());
        let broken_s = |plan: &Plan| {
            plan.late().filter(counts).filter(|late| late.rule == "promise").map(|late| late.seconds).sum::<i64>()
        };
        let harms = displaces || (is_for_orders && broken_s(trial) > broken_s(plan));
        gains && is_no_later && !harms && after.open().next().map(stop) != before.open().next().map(stop)
    }
}

/// The orders with open visits on these vehicles, each with its vehicle.
fn orders_on(plan: &Plan, vehicles: impl Iterator<Item = usize>) -> impl Iterator<Item = (usize, Option<usize>)> {
    vehicles.flat_map(|id| plan.open_visits(id).into_iter().map(move |visit| (visit.order, Some(id))))
}
