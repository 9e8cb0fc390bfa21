//! The day: what was ordered and what has happened. It holds nothing that a solver decided, and nothing inferred,
//! so the order in which reports arrive does not show in it.

use std::sync::Arc;

use compact_str::CompactString;

use super::changes::Cause;
use super::event::{Kind, Level, Outcome};
use super::gist::Gist;
use super::recipe::LastMade;
use super::rejection::Rejection;
use super::settings::{Context, Settings};
use super::site::Site;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{seconds, timestamp, unix_s};
use crate::api::validate::MatrixTags;
use crate::api::{Shared, pb};
use crate::travel::{Coverage, Place, Travel};

pub(super) const HOUR_S: i64 = 3_600;
pub(super) const DAY_S: i64 = 24 * HOUR_S;

/// With more starts than this, vehicles start from their drivers' homes, and only the commonest count as depots.
const MOST_DEPOTS: usize = 8;

/// By label. Each new order copies it, which for short labels allocates nothing.
type Indices = foldhash::HashMap<CompactString, usize>;

/// One day of one depot; the default is the time before the first. A clone shares all that it does not change.
#[derive(Clone, Debug, Default)]
pub struct Day {
    pub(super) first_event: u64,
    pub(super) last_event: u64,
    pub(super) clock_s: i64,
    pub(super) opening: Arc<Opening>,
    /// The rules and the vehicles. Its horizon is that in which a new order's windows must lie, and its one
    /// shipment shows validation whether the day is on a map.
    pub(super) model: Arc<pb::ShipmentModel>,
    /// Never removed, so an index names an order for the whole day.
    pub(super) orders: Vec<Arc<Order>>,
    /// In step with the model's vehicles.
    pub(super) vans: Vec<Arc<Van>>,
    pub(super) order_indices: Arc<Indices>,
    pub(super) van_indices: Arc<Indices>,
    pub(super) latest: Arc<Cause>,
}

/// What the day's request settles for good.
#[derive(Debug, Default)]
pub(super) struct Opening {
    pub label: String,
    pub horizon_s: (i64, i64),
    pub travel: Option<Travel>,
    /// The request's objectives have become the costs of its vehicles, and new vehicles get the same.
    pub has_objectives: bool,
    /// `populatePolylines` and `populateTransitionPolylines`.
    pub polylines: (bool, bool),
    /// The routes that it injects, by vehicle.
    pub routes: Vec<Vec<Stop>>,
}

/// A visit that is still to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stop {
    pub order: usize,
    pub kind: Kind,
    pub alternative: usize,
    /// The order's revision when it was planned.
    pub revision: u32,
    /// Its planned start.
    pub time_s: Option<i64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Order {
    /// As ordered: lateness is measured against this.
    pub shipment: Shared<pb::Shipment>,
    /// Of `shipment`.
    pub gist: Gist,
    /// `None` for an order of the day's request.
    pub added_s: Option<i64>,
    /// Goes up when a planned stop stops being the same stop: a new address, a failed attempt.
    pub revision: u32,
    pub is_cancelled: bool,
    /// Failures that were reported before this event say nothing about the present terms.
    pub renewed_at_event: u64,
    pub pinned_to: Option<usize>,
    /// The vehicle that left with it.
    pub loaded_on: Option<usize>,
    /// In time order, a pickup before a delivery of the same second.
    pub reports: Vec<Report>,
    pub history: Vec<Arc<Cause>>,
    pub last_made: LastMade,
}

/// A reported visit.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Report {
    pub van: usize,
    pub kind: Kind,
    pub is_kind_guessed: bool,
    pub outcome: Outcome,
    /// `None` for a pickup that the order itself does not have.
    pub alternative: Option<usize>,
    /// As it stood then; the order may change later.
    pub visit: VisitRequest,
    pub planned_s: i64,
    /// At least one of the two is known.
    pub start_s: Option<i64>,
    pub end_s: Option<i64>,
    /// The event that first told of it.
    pub event: u64,
}

impl Report {
    /// The time by which visits are put in order.
    pub fn time_s(&self) -> i64 {
        self.start_s.or(self.end_s).unwrap_or_default()
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.outcome, Outcome::Failed { .. })
    }
}

/// What has happened to a vehicle.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Van {
    pub departure: Option<Departure>,
    /// The earliest and the latest time in its reports of visits.
    pub reported_s: Option<(i64, i64)>,
    /// The latest only.
    pub position: Option<(i64, Site)>,
    pub delay: Option<Delay>,
    /// Start and end, in time order.
    pub breaks: Vec<(i64, i64)>,
    /// The latest, even if it is over: another vehicle may yet report that it fetched goods there.
    pub halt: Option<Halt>,
    /// When an event last described it.
    pub described_s: Option<i64>,
    pub lock: Lock,
    pub latest: Arc<Cause>,
}

impl Van {
    /// Why it takes no work.
    pub fn halted(&self) -> Option<&Halt> {
        self.halt.as_ref().filter(|halt| !halt.is_over)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Departure {
    Reported(i64),
    /// Its planned start has passed.
    Presumed(i64),
    /// It has been seen on the road.
    Inferred,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delay {
    pub reported_s: i64,
    pub length_s: i64,
    /// The stop that it was heading for.
    pub next: Option<(usize, Kind)>,
    pub until_s: i64,
}

/// A breakdown, or the end of duty.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Halt {
    pub time_s: i64,
    pub is_breakdown: bool,
    /// `None` is the vehicle's last known place.
    pub site: Option<Site>,
    pub is_over: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Lock {
    pub level: Level,
    pub stops: Vec<(usize, Kind)>,
    /// The whole route was locked, rather than a count of visits.
    pub is_whole: bool,
}

impl Day {
    pub fn is_started(&self) -> bool {
        self.first_event > 0
    }

    /// The number of its `day_started`.
    pub fn first_event(&self) -> u64 {
        self.first_event
    }

    /// Numbers run on from one day to the next.
    pub fn last_event(&self) -> u64 {
        self.last_event
    }

    /// Its request's label.
    pub fn label(&self) -> &str {
        &self.opening.label
    }

    /// Now never goes back, even if the system clock does.
    pub fn now_s(&self, context: Context) -> i64 {
        context.wall_s.map_or(self.clock_s, |wall_s| wall_s.max(self.clock_s))
    }

    pub fn order_count(&self) -> usize {
        self.orders.iter().filter(|order| !order.is_cancelled).count()
    }

    /// A pin has no effect while its vehicle is out of service.
    pub(super) fn pin_in_force(&self, order: &Order) -> Option<usize> {
        order.pinned_to.filter(|&van| self.vans[van].halted().is_none())
    }

    /// The day's vehicles and its horizon; nothing before the first day.
    pub fn fleet(&self) -> Option<pb::ShipmentModel> {
        self.is_started().then(|| pb::ShipmentModel {
            global_start_time: timestamp(self.opening.horizon_s.0),
            global_end_time: timestamp(self.opening.horizon_s.1),
            vehicles: self.model.vehicles.clone(),
            ..Default::default()
        })
    }

    pub fn vehicle_count(&self) -> usize {
        self.vans.len()
    }

    /// Whether its request asks for the polylines of routes, and for those of transitions.
    pub fn polylines(&self) -> (bool, bool) {
        self.opening.polylines
    }

    /// The travel that its request defines, if any.
    pub fn travel(&self) -> Option<&Travel> {
        self.opening.travel.as_ref()
    }

    /// Every place that a plan may drive to.
    pub fn needs(&self, settings: &Settings) -> Coverage {
        let mut needs = Coverage::default();
        let mut stood_at: Vec<_> = self.depots(settings).iter().map(Site::point).collect();
        for (vehicle, van) in self.model.vehicles.iter().zip(&self.vans) {
            needs.add_vehicle(vehicle);
            if van.departure.is_some() {
                stood_at.extend([Place::start(vehicle).point, Place::end(vehicle).point]);
            }
            let halt_site = van.halt.as_ref().and_then(|halt| halt.site.as_ref());
            stood_at.extend(van.position.iter().map(|(_, site)| site).chain(halt_site).map(Site::point));
        }
        for order in &self.orders {
            needs.add_shipment(&order.shipment);
            let is_under_way = order.loaded_on.is_some() || !order.reports.is_empty();
            let bound_for = order.shipment.deliveries.iter().filter(|_| is_under_way);
            for visit in order.reports.iter().map(|report| &report.visit).chain(bound_for) {
                stood_at.extend([Place::arrival(visit).point, Place::departure(visit).point]);
            }
        }
        stood_at.dedup();
        stood_at.into_iter().flatten().for_each(|point| needs.add_stood_at(point));
        needs
    }

    pub(super) fn matrix_tags(&self) -> Option<&dyn MatrixTags> {
        self.travel().and_then(Travel::matrix_tags)
    }

    /// Where goods that are not on board are fetched.
    pub(super) fn depots(&self, settings: &Settings) -> Vec<Site> {
        let configured = settings.depot.as_ref().and_then(|depot| match self.matrix_tags() {
            Some(_) => self.site_of_tag(depot.0.tags.first()?),
            None => depot.0.point().map(|_| Site { tags: Vec::new(), ..depot.0.clone() }),
        });
        if let Some(depot) = configured {
            return vec![depot];
        }
        let commonest = |site_of: fn(&Self, usize) -> Site| {
            let mut counted: Vec<(Site, usize)> = Vec::new();
            for site in (0..self.vans.len()).map(|van| site_of(self, van)).filter(|site| !site.is_nowhere()) {
                match counted.iter_mut().find(|(known, _)| *known == site) {
                    Some((_, count)) => *count += 1,
                    None => counted.push((site, 1)),
                }
            }
            counted.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
            counted.into_iter().take(MOST_DEPOTS).map(|(site, _)| site).collect::<Vec<_>>()
        };
        Some(commonest(Self::start_site))
            .filter(|starts| !starts.is_empty())
            .unwrap_or_else(|| commonest(Self::end_site))
    }

    pub(super) fn start_site(&self, van: usize) -> Site {
        let vehicle = &self.model.vehicles[van];
        Site::of_terminal(Place::start(vehicle), Place::end(vehicle), self.matrix_tags())
    }

    pub(super) fn end_site(&self, van: usize) -> Site {
        let vehicle = &self.model.vehicles[van];
        Site::of_terminal(Place::end(vehicle), Place::start(vehicle), self.matrix_tags())
    }

    /// Where a matrix has separate tags for leaving and reaching a place, some visit or vehicle shows their pairing.
    pub(super) fn site_of_tag(&self, tag: &String) -> Option<Site> {
        let matrix = self.matrix_tags()?;
        match (matrix.is_source(tag), matrix.is_destination(tag)) {
            (true, true) => Some(Site { tags: vec![tag.clone()], ..Site::default() }),
            (false, false) => None,
            _ => {
                let visits =
                    self.orders.iter().flat_map(|order| order.visits()).filter(|visit| visit.tags.contains(tag));
                let visited =
                    visits.map(|visit| Site::of_terminal(Place::arrival(visit), Place::default(), Some(matrix)));
                let terminals = (0..self.vans.len()).flat_map(|van| [self.start_site(van), self.end_site(van)]);
                visited.chain(terminals).find(|site| site.tags.contains(tag))
            }
        }
    }

    /// Where a vehicle came to its latest halt: as reported, or else where it was last seen before.
    pub(super) fn halt_site(&self, van: usize) -> Site {
        let Van { halt, position, .. } = &*self.vans[van];
        if let Some(site) = halt.as_ref().and_then(|halt| halt.site.clone()) {
            return site;
        }
        let until_s = halt.as_ref().filter(|halt| halt.is_over).map_or(i64::MAX, |halt| halt.time_s);
        let reports = self.orders.iter().flat_map(|order| &order.reports).filter(|report| report.van == van);
        let last =
            reports.filter(|report| report.time_s() <= until_s).max_by_key(|report| (report.time_s(), report.event));
        let left_s = last.map(|report| report.end_s.unwrap_or(report.time_s()));
        match (position.as_ref().filter(|(seen_s, _)| Some(*seen_s) > left_s && *seen_s <= until_s), last) {
            (Some((_, site)), _) => site.clone(),
            (None, Some(report)) => {
                Site::of_terminal(Place::departure(&report.visit), Place::default(), self.matrix_tags())
            }
            (None, None) => self.start_site(van),
        }
    }

    /// The last second at which a vehicle may end its route.
    pub(super) fn shift_end_s(&self, van: usize) -> i64 {
        last_second(&self.model.vehicles[van].end_time_windows).unwrap_or(self.opening.horizon_s.1)
    }

    pub(super) fn van_label(&self, van: usize) -> &str {
        &self.model.vehicles[van].label
    }

    pub(super) fn find_van(&self, field: &str, label: &str) -> Result<usize, Rejection> {
        let known = self.model.vehicles.iter().map(|vehicle| vehicle.label.as_str());
        self.van_indices.get(label).copied().ok_or_else(|| Rejection::unknown(field, "vehicle", label, known))
    }

    /// The label of a helper leg, such as `~handover:order-7`, stands for its order.
    pub(super) fn find_order(&self, field: &str, label: &str) -> Result<usize, Rejection> {
        let own = label.strip_prefix('~').and_then(|helper| helper.split_once(':')).map_or(label, |(_, own)| own);
        let known = self.orders.iter().map(|order| order.label());
        self.order_indices.get(own).copied().ok_or_else(|| Rejection::unknown(field, "shipment", label, known))
    }
}

impl Order {
    pub fn new(shipment: Shared<pb::Shipment>) -> Self {
        Self { gist: Gist::of(&shipment), shipment, ..Self::default() }
    }

    pub fn label(&self) -> &str {
        &self.shipment.label
    }

    pub fn visits(&self) -> impl Iterator<Item = &VisitRequest> {
        self.shipment.pickups.iter().chain(&self.shipment.deliveries)
    }

    /// Its goods start the day at the depot.
    pub fn is_depot_load(&self) -> bool {
        self.gist.pickups == 0 && self.gist.has_load
    }
}

/// When the last of some windows closes, unless it is open-ended.
pub(super) fn last_second(windows: &[pb::TimeWindow]) -> Option<i64> {
    unix_s(windows.last()?.end_time)
}

/// How long a vehicle spends on a visit.
pub(super) fn service_s(vehicle: &pb::Vehicle, visit: &VisitRequest) -> i64 {
    let extras = visit.visit_types.iter().filter_map(|name| vehicle.extra_visit_duration_for_visit_type.get(name));
    seconds(visit.duration) + extras.map(|extra| extra.seconds).sum::<i64>()
}
