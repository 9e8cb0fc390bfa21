//! The orders that came while earlier days ran, or in today's last hour, as a picture of those to come.

use jiff::civil::Time;
use prost::Message;

use super::record::{Arrival, DayRecord};
use super::{History, fade};
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{HOUR_S, unix_s};
use crate::day::calendar::{Calendar, weekday};
use crate::day::{Day, Order, Site, windows};
use crate::travel::Place;

const MOST_ARRIVALS: usize = 1000;
/// Another weekday of the same kind, working day or weekend, counts this much against the same weekday.
const OTHER_WEEKDAY: f64 = 0.5;
/// Orders that come within this time of each other are taken as one wave, which is in when the last of them is.
const WAVE_S: i64 = 1800;
/// Orders are looked for until this long after the first that is to come.
const LOOKAHEAD_S: i64 = 9000;
/// Without earlier days, a stretch of today that is at least this long is taken to repeat, each order at one of so many places.
const STRETCH_S: i64 = HOUR_S;
const PLACES_AN_ORDER: usize = 4;

/// The orders that may come soon.
pub struct Outlook {
    /// When each wave is in, in rising order. There is at least one.
    pub waves_s: Vec<i64>,
    pub orders: Vec<Expected>,
}

pub struct Expected {
    /// How many like it come on an ordinary day; as a rule a fraction.
    pub count: f64,
    pub wave: usize,
    pub shipment: pb::Shipment,
}

/// When an order comes, its count, and its shipment.
type Coming = (i64, f64, pb::Shipment);

/// A day's weekday, and the start of its date.
fn origin(day: &Day, calendar: Calendar) -> (usize, i64) {
    let date = calendar.date(day.opening.horizon_s.0);
    (weekday(date), calendar.unix_s(date, Time::MIN))
}

/// The orders that came after the day had started, each with its time.
fn added(day: &Day) -> impl Iterator<Item = (i64, &Order)> + Clone {
    let counted =
        day.orders.iter().filter(|order| !order.is_cancelled && !order.shipment.ignore && order.parts.is_empty());
    counted.filter_map(|order| Some((order.added_s?, &**order)))
}

fn site(day: &Day, visit: &VisitRequest) -> Site {
    Site::of_terminal(Place::arrival(visit), Place::default(), day.matrix_tags())
}

/// With only its times, loads and penalty, and the places that `site` gives.
fn bare(shipment: &pb::Shipment, mut site: impl FnMut(&VisitRequest) -> Site) -> pb::Shipment {
    let [pickups, deliveries] = [&shipment.pickups, &shipment.deliveries].map(|visits| {
        let bare = |own: &VisitRequest| {
            let (time_windows, load_demands) = (own.time_windows.clone(), own.load_demands.clone());
            VisitRequest { duration: own.duration, time_windows, load_demands, ..site(own).visit() }
        };
        visits.iter().map(bare).collect()
    });
    let (load_demands, penalty_cost) = (shipment.load_demands.clone(), shipment.penalty_cost);
    pb::Shipment { pickups, deliveries, load_demands, penalty_cost, ..Default::default() }
}

fn shifted(mut shipment: pb::Shipment, by_s: i64) -> pb::Shipment {
    let visits = shipment.pickups.iter_mut().chain(&mut shipment.deliveries);
    visits.flat_map(|visit| windows::times_mut(&mut visit.time_windows)).for_each(|time| time.seconds += by_s);
    shipment
}

pub(super) fn add(record: DayRecord, day: &Day, calendar: Calendar) -> DayRecord {
    let ((weekday, origin_s), step) = (origin(day, calendar), added(day).count().div_ceil(MOST_ARRIVALS).max(1));
    let arrival = |(added_s, order): (i64, &Order)| {
        let shipment = shifted(bare(&order.shipment, |visit| site(day, visit)), -origin_s);
        Arrival { time_s: added_s - origin_s, shipment: shipment.encode_to_vec().into() }
    };
    let arrivals = added(day).step_by(step).map(arrival).collect();
    DayRecord { weekday: weekday as u32, arrival_step: step as u32, arrivals, ..record }
}

/// Nothing if no day of this kind is known.
fn like_earlier_days(history: &History, day: &Day, calendar: Calendar, now_s: i64) -> Option<Vec<Coming>> {
    let (weekday, origin_s) = origin(day, calendar);
    let alike = history.records.values().rev().filter(|record| (record.weekday < 5) == (weekday < 5)).enumerate();
    let weighted = alike.map(|(later, record)| {
        (record, fade(later) * if record.weekday as usize == weekday { 1.0 } else { OTHER_WEEKDAY })
    });
    let total = weighted.clone().map(|(_, weight)| weight).reduce(|a, b| a + b)?;
    let all = weighted.flat_map(|(record, weight)| {
        let count = weight / total * f64::from(record.arrival_step);
        record.arrivals.iter().map(move |own| (origin_s + own.time_s, count, &own.shipment))
    });
    let coming = all.filter(|&(time_s, ..)| time_s > now_s);
    let until_s = coming.clone().map(|(time_s, ..)| time_s + LOOKAHEAD_S).min();
    let soon = coming.filter(|&(time_s, ..)| Some(time_s) <= until_s).filter_map(|(time_s, count, bytes)| {
        Some((time_s, count, shifted(pb::Shipment::decode(bytes.clone()).ok()?, origin_s)))
    });
    Some(soon.collect())
}

/// The latest orders once more. They take the places of orders that have left, since a waiting order would gain
/// too much by a twin at its own door.
fn like_today(day: &Day) -> Vec<Coming> {
    let gone = day.orders.iter().filter(|order| order.loaded_on.is_some() || !order.reports.is_empty());
    let places: Vec<_> = gone.flat_map(|order| order.visits().last()).collect();
    let times_s = added(day).map(|(time_s, _)| time_s);
    let last_s = times_s.clone().max().unwrap_or(0);
    let Some(first_s) = times_s.filter(|&time_s| time_s <= last_s - STRETCH_S && !places.is_empty()).max() else {
        return Vec::new();
    };
    let (mut places, count) = (places.iter().rev().cycle(), 1.0 / PLACES_AN_ORDER as f64);
    let latest = added(day).filter(|&(time_s, _)| time_s > first_s);
    let again = (0..PLACES_AN_ORDER).flat_map(|_| latest.clone()).map(|(time_s, order)| {
        let shipment = bare(&order.shipment, |own| site(day, places.next().unwrap_or(&own)));
        (time_s + last_s - first_s, count, shifted(shipment, last_s - first_s))
    });
    again.collect()
}

impl Outlook {
    /// Nothing if no order is expected.
    pub fn new(day: &Day, history: Option<&History>, calendar: Calendar, now_s: i64) -> Option<Self> {
        let earlier = history.and_then(|history| like_earlier_days(history, day, calendar, now_s));
        let (mut coming, (first_s, last_s)) = (earlier.unwrap_or_else(|| like_today(day)), day.opening.horizon_s);
        coming.sort_by_key(|&(time_s, ..)| time_s);
        let (mut own, mut wave_began_s) = (Self { waves_s: Vec::new(), orders: Vec::new() }, i64::MIN);
        for (time_s, count, mut shipment) in
            coming.into_iter().filter(|&(time_s, ..)| now_s < time_s && time_s < last_s)
        {
            let fits = |visit: &mut VisitRequest| {
                !site(day, visit).is_nowhere() && windows::clip(&mut visit.time_windows, first_s, last_s)
            };
            if !shipment.pickups.iter_mut().chain(&mut shipment.deliveries).all(fits) {
                continue;
            }
            if own.waves_s.pop_if(|_| time_s < wave_began_s + WAVE_S).is_none() {
                wave_began_s = time_s;
            }
            own.waves_s.push(time_s);
            day.recount_demands(&mut shipment);
            own.orders.push(Expected { count, wave: own.waves_s.len() - 1, shipment });
        }
        Some(own).filter(|own| !own.orders.is_empty())
    }

    /// Whether a route starts before the next wave is in.
    pub fn is_before(&self, route: &pb::ShipmentRoute) -> bool {
        unix_s(route.vehicle_start_time).is_some_and(|start_s| start_s < self.waves_s[0])
    }
}
