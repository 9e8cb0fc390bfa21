//! One vehicle's part of the request while it is built.

use std::collections::HashMap;

use crate::api::pb;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::relaxation::Level;
use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::shipment_route::{Break, Visit};
use crate::api::time::{duration, timestamp};
use crate::day::tags;
use crate::day::{Day, PlannedVisit, Settings, VehicleState, VisitKind};
use crate::engine::{Purpose, ShipmentCommitment};
use crate::history::Learned;
use crate::planner::assembly::relaxation;
use crate::planner::balance::Prices;
use crate::planner::part::{Entry, Part, RouteNote};
use crate::travel::Travel;

/// What every part of one request is built from.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    /// With the departures that the clock implies.
    pub day: &'a Day,
    pub travel: &'a Travel,
    pub settings: &'a Settings,
    pub prices: Prices,
    pub learned: Learned<'a>,
    pub now_s: i64,
}

/// A shipment of the request, with what the engine must know of it.
pub struct Item {
    pub entry: Entry,
    pub commitment: ShipmentCommitment,
    /// By kind of visit: it is still to be made, and on no route yet.
    pub awaits: [bool; 2],
}

impl Item {
    /// Whether this planned visit is one that it awaits.
    pub fn awaits(&self, visit: &PlannedVisit) -> bool {
        let note = self.entry.note;
        self.awaits[visit.kind as usize]
            && note.revision == visit.revision
            && visit.is_unloading == (note.purpose(visit.kind) == Purpose::Unloading)
    }
}

/// By order: the shipments of those whose goods are on no working vehicle, until a route claims them.
pub type Unclaimed = HashMap<usize, Item>;

/// A visit of a route's item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ItemVisit {
    pub item: usize,
    pub kind: VisitKind,
    pub alternative: usize,
}

/// A frozen visit.
#[derive(Clone, Copy, Debug)]
pub struct Fact {
    pub visit: ItemVisit,
    pub origin: Origin,
    /// Its time, its turn among the facts of that second, and its rank among those of that turn.
    pub key: (i64, u64, u8),
    pub start_s: i64,
    pub end_s: i64,
}

/// How a fact is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Report {
        order: usize,
        event: u64,
        start_s: Option<i64>,
        end_s: Option<i64>,
        planned_s: i64,
    },
    /// Goods that were on board from the start, and stay to the end.
    AtStart,
    /// A pickup that the report after it implies.
    Inferred,
    /// Goods leave the vehicle where it last stood.
    Handover,
    Position,
    /// It stays where it is, since no drive may start in the past.
    Wait,
}

impl Fact {
    pub fn new(visit: ItemVisit, origin: Origin, key: (i64, u64, u8)) -> Self {
        Self { visit, origin, key, start_s: key.0, end_s: key.0 }
    }

    pub fn has_own_time(&self) -> bool {
        matches!(self.origin, Origin::Report { .. } | Origin::Position)
    }
}

pub struct RouteBuilder<'a> {
    pub sources: Sources<'a>,
    /// The vehicle's index in the day, what has happened to it, and its part of the plan so far.
    pub id: usize,
    pub state: &'a VehicleState,
    pub before: Option<&'a Part>,
    pub vehicle: pb::Vehicle,
    pub items: Vec<Item>,
    /// By order: the item that has its open visits.
    pub item_of: HashMap<usize, usize>,
    pub note: RouteNote,
    /// When it left, or else the earliest that it may.
    pub start_s: i64,
    /// Frozen, for a vehicle that has come to a halt.
    pub end_s: Option<i64>,
    pub facts: Vec<Fact>,
    /// Goods that it gives up where it came to a halt.
    pub left_behind: Vec<ItemVisit>,
    /// Start and end of the breaks that are taken or under way.
    pub begun_breaks: Vec<(i64, i64)>,
    /// The visits still to be made. The first `note.held` keep their places.
    pub open: Vec<ItemVisit>,
    /// The first so many of `open` keep their order; and so many were held until now.
    pub ordered: usize,
    pub released: usize,
    /// No open visit starts earlier.
    pub floor_s: i64,
    /// It takes no visit beyond the held ones.
    pub is_closed: bool,
}

impl<'a> RouteBuilder<'a> {
    pub fn new(sources: Sources<'a>, id: usize, before: Option<&'a Part>) -> Self {
        let mut vehicle = sources.day.recounted_vehicle(id);
        sources.prices.apply(&mut vehicle);
        if let Some(pace) =
            sources.learned.pace.map(|(lessons, today)| lessons.multiple() * today).filter(|&pace| pace != 1.0)
        {
            let multiple = vehicle.travel_duration_multiple.unwrap_or(1.0) * pace;
            vehicle.travel_duration_multiple = Some((multiple * 1000.0).round().clamp(1.0, 1e6) / 1000.0);
        }
        let learned_day = sources.learned.service.map_or(0, |_| sources.learned.last_day);
        if !sources.settings.loading_time.is_zero() {
            vehicle.end_tags.extend(sources.place_tag(tags::DEPOT, &sources.day.end_site(id)));
        }
        Self {
            sources,
            id,
            state: &sources.day.vehicles[id],
            before,
            vehicle,
            items: Vec::new(),
            item_of: HashMap::new(),
            note: RouteNote {
                time_s: sources.now_s,
                last_event: sources.day.last_event,
                learned_day,
                ..RouteNote::default()
            },
            start_s: 0,
            end_s: None,
            facts: Vec::new(),
            left_behind: Vec::new(),
            begun_breaks: Vec::new(),
            open: Vec::new(),
            ordered: 0,
            released: 0,
            floor_s: 0,
            is_closed: false,
        }
    }

    pub fn is_working(&self) -> bool {
        self.end_s.is_none() && !self.vehicle.ignore
    }

    /// When the last fact ends.
    pub fn free_s(&self) -> i64 {
        self.facts.last().map_or(self.start_s, |fact| fact.end_s)
    }

    pub fn held(&self) -> usize {
        self.note.held as usize
    }

    /// Whether its part so far was built at this same moment, and the vehicle has had no news since.
    pub fn is_built_again(&self) -> bool {
        self.before.is_some_and(|part| {
            part.note.time_s == self.note.time_s && self.state.changed_event <= part.note.last_event
        })
    }

    pub fn asked(&self, visit: ItemVisit) -> &VisitRequest {
        &visit.kind.visits(&self.items[visit.item].entry.shipment)[visit.alternative]
    }

    pub fn asked_mut(&mut self, visit: ItemVisit) -> &mut VisitRequest {
        &mut visit.kind.visits_mut(&mut self.items[visit.item].entry.shipment)[visit.alternative]
    }

    /// Whether a planned visit is still to be made, and on no route yet.
    pub fn is_open(&self, visit: &PlannedVisit, unclaimed: &Unclaimed) -> bool {
        let own = self.item_of.get(&visit.order).map(|&item| &self.items[item]);
        own.or(unclaimed.get(&visit.order)).is_some_and(|item| item.awaits(visit))
    }

    /// Also gives the commitment of each entry.
    pub fn finish(mut self) -> (Part, Vec<ShipmentCommitment>) {
        (self.note.facts, self.note.begun_breaks) = (self.facts.len() as u32, self.begun_breaks.len() as u32);
        self.note.has_ended = self.end_s.is_some();
        if self.end_s.is_none() && (self.held() > 0 || self.is_closed) {
            let first = if self.note.has_left { self.facts.len() + 1 } else { 0 };
            self.note.relaxations.push(relaxation(Level::RelaxVisitTimesAfterThreshold, first, self.floor_s));
        }
        if !self.is_closed {
            let from_s = if self.held() > 0 { self.floor_s.max(self.sources.now_s) } else { self.floor_s };
            let first = self.facts.len() + self.held() + 1;
            self.note.relaxations.push(relaxation(Level::RelaxAllAfterThreshold, first, from_s));
        }
        let facts = self.facts.iter().map(|fact| (fact.visit, timestamp(fact.start_s)));
        let visits = facts.chain(self.open.iter().map(|&visit| (visit, None))).map(|(visit, start_time)| Visit {
            shipment_index: visit.item as i32,
            is_pickup: visit.kind == VisitKind::Pickup,
            visit_request_index: visit.alternative as i32,
            start_time,
            ..Default::default()
        });
        let begun = |&(start_s, end_s): &(i64, i64)| Break {
            start_time: timestamp(start_s),
            duration: duration(end_s - start_s),
        };
        let route = pb::ShipmentRoute {
            vehicle_start_time: timestamp(self.start_s).filter(|_| self.note.has_left),
            vehicle_end_time: self.end_s.and_then(timestamp),
            breaks: self.begun_breaks.iter().map(begun).collect(),
            visits: visits.collect(),
            ..Default::default()
        };
        let (entries, commitments) = self.items.into_iter().map(|item| (item.entry, item.commitment)).unzip();
        (Part { vehicle: self.vehicle, entries, route, note: self.note, late: Vec::new() }, commitments)
    }
}
