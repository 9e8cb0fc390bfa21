//! Orders as the request's shipments: those that no vehicle has yet, and the rides of those that one has had.

use super::route::{Fact, Item, ItemVisit, Origin, RouteBuilder, Sources};
use super::shipment::{Edits, Visits, alternative_in};
use crate::api::pb::shipment::VisitRequest;
use crate::api::{Shared, pb};
use crate::day::VisitKind::{Delivery, Pickup};
use crate::day::{
    Boarding, DepotCall, Ending, Journey, Order, PlannedVisit, Report, Ride, Site, Task, is_in_vain, tags,
};
use crate::engine::{Rank, ShipmentCommitment};
use crate::planner::part::{Entry, EntryNote, Role};
use crate::travel::Place;

/// What becomes of an order's pickups, and the place of a pickup that is none of its own.
type PickupsAndSite = (Visits, Option<Site>);

impl Sources<'_> {
    /// The shipment of an order whose goods are on no working vehicle; `None` for any other order.
    /// Goods that wait at the depot are loaded at one of `depots`, and collected ones unloaded there, if there are any.
    pub fn open_item(self, index: usize, rank: Rank, depots: &[Site]) -> Option<Item> {
        let (day, order) = (self.day, &*self.day.orders[index]);
        let journey = Journey::of(day, order);
        let (mut edits, mut note) =
            (Edits { retry: journey.retry, ..Edits::default() }, note(Role::Order, index, order));
        let mut commitment = ShipmentCommitment { rank, may_be_late: journey.retry.is_some(), ..Default::default() };
        if let Some(vehicle) = day.pin_in_force(order) {
            (edits.only_vehicle, edits.is_mandatory, commitment.rank) = (Some(vehicle), true, Rank::Planned);
            commitment.may_be_late |= day.set_on(order).is_some();
        }
        if [Pickup, Delivery].into_iter().any(|kind| order.promise_s(kind).is_some()) {
            (edits.is_mandatory, commitment.may_be_late, commitment.rank) = (true, true, Rank::Planned);
        }
        match journey.task {
            Task::Fetch { from, delivers } => {
                edits.helper_pickups = vec![self.tagged(day.halt_site(from), tags::LOADING)];
                (edits.is_mandatory, edits.is_heeded, note.is_from_vehicle) = (true, true, true);
                (commitment.rank, commitment.may_be_late) = (Rank::Planned, true);
                if !delivers {
                    edits.visits[Delivery as usize] = Visits::Dropped;
                }
                if !delivers && order.has(Delivery) || order.is_cancelled {
                    (edits.label, note.role) = (Some(helper_label("return", 0, order.label())), Role::Return.into());
                }
            }
            Task::Whole if order.is_depot_load() => {
                edits.helper_pickups = self.all_tagged(depots, tags::LOADING);
                note.needs_vehicle_in_yard = depots.is_empty();
            }
            Task::Whole => edits.helper_deliveries = self.all_tagged(depots, tags::UNLOADING),
            Task::Nothing | Task::Deliver { .. } => return None,
        }
        note.has_helper_pickup = !edits.helper_pickups.is_empty();
        note.has_helper_delivery = !edits.helper_deliveries.is_empty();
        edits.is_one_load = note.has_helper_pickup || note.has_helper_delivery;
        let (shipment, is_possible) = edits.shipment_of(self, order);
        note.is_excluded = !is_possible && (!commitment.may_be_late || order.opens_s() > Some(day.opening.horizon_s.1));
        let awaits =
            [Pickup, Delivery].map(|kind| !note.is_excluded && !shipment.ignore && !kind.visits(&shipment).is_empty());
        Some(Item { entry: Entry { shipment, note }, commitment, awaits })
    }

    fn all_tagged(self, depots: &[Site], prefix: &str) -> Vec<Site> {
        depots.iter().map(|site| self.tagged(site.clone(), prefix)).collect()
    }
}

impl RouteBuilder<'_> {
    /// Adds every ride that goods have had or are having on this vehicle, and its visits in vain.
    /// Goods that only ride back are unloaded on the way if the `starting` visits say so.
    pub fn add_rides(&mut self, starting: &[PlannedVisit]) {
        let unloadings: Vec<_> = starting.iter().filter(|visit| visit.is_unloading).map(|visit| visit.order).collect();
        let (day, id) = (self.sources.day, self.id);
        for &index in &self.state.orders {
            let order = &*day.orders[index];
            let journey = Journey::of(day, order);
            for position in (0..journey.rides.len()).filter(|&position| journey.rides[position].vehicle == id) {
                self.add_ride(index, &journey, position, unloadings.contains(&index));
            }
            let in_vain = order.reports.iter().filter(|report| is_in_vain(order, report)).enumerate();
            for (count, report) in in_vain.filter(|(_, report)| report.vehicle == id) {
                let mut shipment =
                    pb::Shipment { label: helper_label("failed", count, order.label()), ..Default::default() };
                let mut visit = VisitRequest { load_demands: Default::default(), ..report.visit.clone() };
                if day.has_stop_times(self.sources.settings) && report.alternative.is_some() {
                    day.tag_stop(&mut visit, self.sources.settings);
                }
                report.kind.visits_mut(&mut shipment).push(visit);
                let item =
                    self.add_promised(Entry { shipment: shipment.into(), note: note(Role::Failed, index, order) });
                self.facts.push(reported(
                    self.sources,
                    ItemVisit { item, kind: report.kind, alternative: 0 },
                    index,
                    order,
                    report,
                ));
            }
        }
    }

    /// Returns the new item's index.
    pub fn add_promised(&mut self, entry: Entry) -> usize {
        let commitment = ShipmentCommitment { rank: Rank::Promised, ..Default::default() };
        self.items.push(Item { entry, commitment, awaits: [false; 2] });
        self.items.len() - 1
    }

    fn add_ride(&mut self, index: usize, journey: &Journey, position: usize, is_to_unload: bool) {
        let (day, item) = (self.sources.day, self.items.len());
        let (order, Ride { vehicle, boarding, ending }) = (&*day.orders[index], journey.rides[position]);
        let is_last = position + 1 == journey.rides.len() && !matches!(journey.task, Task::Fetch { .. });
        let is_open = is_last && journey.task == Task::Deliver { vehicle };
        let mut edits =
            Edits { is_heeded: true, has_no_ride_limits: !is_open, retry: journey.retry, ..Edits::default() };
        edits.only_vehicle = (is_open || !order.shipment.allowed_vehicle_indices.is_empty()).then_some(vehicle);
        let mut note = note(Role::Order, index, order);
        let is_unloaded = is_open || !is_last || matches!(ending, Ending::Delivered(_));
        let (pickups, helper) = self.add_boarding(index, journey, position, is_unloaded);
        (note.has_helper_pickup, note.is_from_vehicle) = (helper.is_some(), position > 0);
        note.is_pickup_inferred = matches!(boarding, Boarding::InferredFrom(_) | Boarding::AtDepot);
        note.is_on_board_from_start = note.has_helper_pickup && boarding == Boarding::AtStart;
        (edits.helper_pickups, edits.is_one_load) = (Vec::from_iter(helper), note.has_helper_pickup || !is_last);
        let delivery = ItemVisit { item, kind: Delivery, alternative: 0 };
        let deliveries = match ending {
            _ if !is_last => {
                (edits.label, note.role) =
                    (Some(helper_label("handover", position, order.label())), Role::Handover.into());
                match ending {
                    Ending::HandedOver(time_s) if self.state.halted().is_none() => {
                        self.facts.push(Fact::new(delivery, Origin::Handover, (time_s, u64::MAX, 0)));
                    }
                    _ => self.left_behind.push(delivery),
                }
                Visits::Handover
            }
            Ending::Delivered(number) => {
                let alternative = alternative_in(order, &order.reports[number]).unwrap_or(0);
                self.facts.push(reported(
                    self.sources,
                    ItemVisit { alternative, ..delivery },
                    index,
                    order,
                    &order.reports[number],
                ));
                Visits::Reported(number)
            }
            _ if is_open => Visits::Open,
            _ => {
                let depots = match &order.depot_calls[Delivery as usize] {
                    Some(call) if ending == Ending::Unloaded => {
                        self.facts.push(at_depot(delivery, index, call));
                        vec![call.site.clone()]
                    }
                    _ if is_to_unload && self.state.halted().is_none() => day.depots(self.sources.settings),
                    _ => Vec::new(),
                };
                edits.helper_deliveries = self.sources.all_tagged(&depots, tags::UNLOADING);
                note.has_helper_delivery = !depots.is_empty();
                edits.is_one_load |= note.has_helper_delivery;
                let is_return = note.has_helper_pickup || (note.has_helper_delivery && order.has(Delivery));
                if (order.is_cancelled || journey.is_given_up) && is_return {
                    (edits.label, note.role) = (Some(helper_label("return", 0, order.label())), Role::Return.into());
                }
                Visits::Dropped
            }
        };
        edits.visits = [pickups, deliveries];
        let is_plain = journey.rides.len() == 1
            && journey.retry.is_none()
            && !note.has_helper_delivery
            && (!note.has_helper_pickup || boarding == Boarding::AtDepot);
        let known = is_plain.then(|| self.known_shipment(index, note)).flatten();
        self.add_promised(Entry { shipment: known.unwrap_or_else(|| edits.shipment_of(self.sources, order).0), note });
        if is_open || (note.has_helper_delivery && ending == Ending::StillAboard) {
            self.items[item].awaits[Delivery as usize] = true;
            self.item_of.insert(index, item);
        }
    }

    /// The shipment of a ride as the vehicle's part has it, if nothing has changed or widened it since. Sharing it
    /// spares copying and encoding it again.
    fn known_shipment(&self, order: usize, note: EntryNote) -> Option<Shared<pb::Shipment>> {
        let (day, before) = (self.sources.day, self.before?);
        let is_as_built = before.late.is_empty() && before.note.delays.is_empty() && before.note.last_resort.is_empty();
        let is_current = day.order_events[order].max(day.recounted_event) < before.note.last_event
            && before.note.learned_day == self.note.learned_day
            && day.orders[order].cost_on_new_vehicle() == 0.0
            // The window that stands for a promise depends on the clock.
            && day.orders[order].promise_s(Delivery).is_none();
        let is_on_the_road = before.note.has_left && !before.note.relaxations.is_empty() && self.state.halt.is_none();
        // The time to stop at a place depends on other orders, and on the settings.
        if !(is_as_built && is_current && is_on_the_road) || day.has_stop_times(self.sources.settings) {
            return None;
        }
        let shipment = &before.entries.iter().find(|entry| entry.note == note)?.shipment;
        let mut own_tags = shipment.pickups.iter().chain(&shipment.deliveries).flat_map(|visit| &visit.tags);
        (!own_tags.any(|tag| tag.starts_with(tags::STOP))).then(|| shipment.clone())
    }

    /// Adds the fact by which the goods of the next item came on board, if it takes one.
    fn add_boarding(&mut self, index: usize, journey: &Journey, ride: usize, is_unloaded: bool) -> PickupsAndSite {
        let (day, order) = (self.sources.day, &*self.sources.day.orders[index]);
        let pickup = ItemVisit { item: self.items.len(), kind: Pickup, alternative: 0 };
        let place_of = |report: &Report| Site::of(Place::arrival(&report.visit));
        match journey.rides[ride].boarding {
            Boarding::AtStart if is_unloaded => (Visits::Presumed, None),
            Boarding::AtStart => {
                self.facts.push(Fact::new(pickup, Origin::AtStart, (i64::MIN, 0, 0)));
                (Visits::Presumed, Some(day.start_site(self.id)))
            }
            Boarding::AtDepot => {
                let call = order.depot_calls[Pickup as usize].as_ref().expect("the journey has it from there");
                self.facts.push(at_depot(pickup, index, call));
                (Visits::Presumed, Some(call.site.clone()))
            }
            Boarding::Reported(number) => {
                let (report, alternative) = (&order.reports[number], alternative_in(order, &order.reports[number]));
                let visit = ItemVisit { alternative: alternative.unwrap_or(0), ..pickup };
                self.facts.push(reported(self.sources, visit, index, order, report));
                (
                    Visits::Reported(number),
                    alternative.is_none().then(|| self.sources.tagged(place_of(report), tags::LOADING)),
                )
            }
            Boarding::InferredFrom(number) => {
                let report = &order.reports[number];
                let (time_s, turn, _) = key(order, report);
                self.facts.push(Fact::new(pickup, Origin::Inferred, (time_s, turn, 0)));
                let helper = match ride.checked_sub(1).map(|previous| journey.rides[previous].vehicle) {
                    Some(from) if day.vehicles[from].halt.is_some() => Some(day.halt_site(from)),
                    Some(_) => Some(place_of(report)),
                    None if order.has(Pickup) => None,
                    None => {
                        Some(day.depots(self.sources.settings).into_iter().next().unwrap_or_else(|| place_of(report)))
                    }
                };
                (Visits::Presumed, helper)
            }
        }
    }
}

fn reported(sources: Sources, visit: ItemVisit, index: usize, order: &Order, report: &Report) -> Fact {
    let &Report { event, start_s, end_s, planned_s, .. } = report;
    let lessons = sources.learned.service.filter(|_| end_s.is_none() && report.alternative.is_some());
    let planned_s = lessons.map_or(planned_s, |lessons| lessons.service_s(sources.day, &report.visit, planned_s));
    Fact::new(visit, Origin::Report { order: index, event, start_s, end_s, planned_s }, key(order, report))
}

/// Where nobody reported the call, it lies just before the report that shows it, and unloading comes first.
fn at_depot(visit: ItemVisit, order: usize, call: &DepotCall) -> Fact {
    let &DepotCall { time_s, event, .. } = call;
    match call.is_reported {
        true => Fact::new(
            visit,
            Origin::Report { order, event, start_s: None, end_s: Some(time_s), planned_s: 0 },
            (time_s, event, 2),
        ),
        false => Fact::new(visit, Origin::Inferred, (time_s, event, u8::from(visit.kind == Pickup))),
    }
}

/// Of visits at one second, those that end then come first, and those that end later last. Other ties go as reported,
/// but a pickup never follows its delivery.
fn key(order: &Order, report: &Report) -> (i64, u64, u8) {
    let turn = |own: &Report| own.event | own.end_s.map_or(1, |end_s| 2 * u64::from(end_s > own.time_s())) << 62;
    let is_tied = |own: &&Report| (report.kind, own.kind, own.time_s()) == (Pickup, Delivery, report.time_s());
    (
        report.time_s(),
        order.reports.iter().filter(is_tied).map(turn).fold(turn(report), u64::min),
        1 + report.kind as u8,
    )
}

fn note(role: Role, index: usize, order: &Order) -> EntryNote {
    EntryNote { role: role.into(), order: Some(index as u32), revision: order.revision, ..Default::default() }
}

/// `~failed:order-7`, then `~failed2:order-7`.
pub fn helper_label(what: &str, earlier: usize, label: &str) -> String {
    if earlier == 0 { format!("~{what}:{label}") } else { format!("~{what}{}:{label}", earlier + 1) }
}
