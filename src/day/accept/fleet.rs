//! Events about a vehicle.

use super::{Intake, Judged, News, heed, require_label};
use crate::api::pb;
use crate::api::time::{seconds, time_text, timestamp, unix_s};
use crate::api::validate::validate_vehicle;
use crate::day::event::Level;
use crate::day::journey::{Journey, Task};
use crate::day::rejection::{Rejection, quoted, reject};
use crate::day::site::Site;
use crate::day::state::{Departure, Stop};

impl Intake<'_> {
    pub(super) fn departure(&mut self, van: usize) -> Judged {
        let (state, label) = (&self.day.vans[van], quoted(self.day.van_label(van)));
        match (state.departure, state.reported_s, state.halted()) {
            (Some(Departure::Reported(known_s)), ..) if known_s == self.time_s => return Ok(News::Known),
            (Some(Departure::Reported(known_s)), ..) => reject!("time", "{label} has left at {}", time_text(known_s)),
            (_, Some((first_s, _)), _) if first_s < self.time_s => {
                reject!("time", "{label} was at a stop before that, at {}", time_text(first_s))
            }
            (.., Some(halt)) if halt.time_s < self.time_s => self.require_working(van)?,
            _ => {}
        }
        self.infer_departure(van);
        Ok(News::Fresh)
    }

    pub(super) fn finish(&mut self, van: usize) -> Judged {
        let (state, label) = (&self.day.vans[van], quoted(self.day.van_label(van)));
        if state.halted().is_some_and(|halt| !halt.is_breakdown) {
            return Ok(News::Known);
        }
        if let Some((_, last_s)) = state.reported_s.filter(|&(_, last_s)| last_s > self.time_s) {
            reject!("time", "{label} was at a stop after that, at {}", time_text(last_s));
        }
        Ok(News::Fresh)
    }

    pub(super) fn breakdown(&mut self, van: usize, site: Option<&Site>) -> Judged {
        if let Some(site) = site {
            self.sighting(van, site)?;
        }
        let halt = self.day.vans[van].halt.as_ref();
        let is_same_place =
            |known: &Option<Site>| site.is_none_or(|site| known.as_ref().is_some_and(|own| own.is_near(site)));
        match halt.filter(|halt| !halt.is_over || halt.time_s == self.time_s) {
            Some(halt) if halt.is_breakdown && is_same_place(&halt.site) => Ok(News::Known),
            Some(halt) if !halt.is_breakdown && !halt.is_over => self.require_working(van).map(|()| News::Known),
            _ => Ok(News::Fresh),
        }
    }

    pub(super) fn position(&mut self, van: usize, site: &Site) -> Judged {
        self.sighting(van, site).map(|()| News::Fresh)
    }

    /// Checks a reported place. Anywhere but at its start, a working vehicle has left.
    fn sighting(&mut self, van: usize, site: &Site) -> Result<(), Rejection> {
        match (self.day.matrix_tags(), site.tags.first()) {
            (Some(_), None) => reject!("location", "this day's travel comes from a matrix; give a tag"),
            (None, Some(_)) => reject!("tag", "this day has no matrix; give a location"),
            (Some(_), Some(tag)) if self.day.site_of_tag(tag).is_none() => {
                let visits = self.day.orders.iter().flat_map(|order| order.visits()).map(|visit| &visit.tags);
                let tags = visits.chain(self.day.model.vehicles.iter().map(|vehicle| &vehicle.start_tags)).flatten();
                return Err(Rejection::unknown("tag", "place in the matrix", tag, tags.map(String::as_str)));
            }
            _ => {}
        }
        if self.day.vans[van].halted().is_none() && !site.is_near(&self.day.start_site(van)) {
            self.infer_departure(van);
        }
        Ok(())
    }

    pub(super) fn pause(&mut self, van: usize, start_s: &mut Option<i64>) -> Judged {
        let (taken, end_s) = (&self.day.vans[van].breaks, self.time_s);
        if taken.iter().any(|known| known.1 == end_s && start_s.is_none_or(|start_s| start_s == known.0)) {
            return Ok(News::Known);
        }
        let asked = self.day.model.vehicles[van].break_rule.iter().flat_map(|rule| &rule.break_requests);
        let nearest = asked.min_by_key(|asked| (unix_s(asked.latest_start_time).unwrap_or(0) - end_s).abs());
        let Some(from_s) = start_s.or(nearest.map(|asked| end_s - seconds(asked.min_duration))) else {
            reject!("startTime", "this field is missing, and the vehicle has no break whose length could stand in")
        };
        self.require_start(from_s)?;
        if let Some(&(known_s, until_s)) = taken.iter().find(|known| known.0 < end_s && from_s < known.1) {
            reject!("startTime", "this overlaps the break from {} to {}", time_text(known_s), time_text(until_s));
        }
        if taken.len() >= 50 {
            reject!("vehicle", "a vehicle takes at most 50 breaks a day");
        }
        *start_s = Some(from_s);
        Ok(News::Fresh)
    }

    pub(super) fn delay(&mut self, van: usize, delay_s: i64) -> Judged {
        let state = &self.day.vans[van];
        if state
            .delay
            .is_some_and(|known| known.reported_s == self.time_s && known.length_s == delay_s && self.is_timed)
        {
            return Ok(News::Known);
        }
        if state.halted().is_some_and(|halt| halt.time_s <= self.time_s) {
            self.require_working(van)?;
        }
        if self.is_logged {
            return Ok(News::Fresh);
        }
        let next = self.open_stops(van).next().filter(|_| state.departure.is_some());
        let planned_s = match next {
            Some(stop) => stop.time_s,
            None if state.departure.is_some() => None,
            None => self.plan.and_then(|plan| unix_s(plan.response.routes.get(van)?.vehicle_start_time)),
        };
        // An earlier delay that the plan has yet to take in counts as if it had.
        let is_same_leg = |next_known| next_known == next.map(|stop| (stop.order, stop.kind));
        let known_s = state.delay.filter(|known| is_same_leg(known.next)).map(|known| known.until_s);
        self.resolved.until = Some(self.time_s.max(planned_s.max(known_s).unwrap_or(0)) + delay_s);
        self.resolved.stops = next.iter().map(|stop| (self.day.orders[stop.order].label().into(), stop.kind)).collect();
        Ok(News::Fresh)
    }

    pub(super) fn lock(&mut self, label: &str, level: Level, visits: Option<usize>) -> Judged {
        let van = self.day.find_van("vehicle", label)?;
        if level != Level::None && !self.is_logged {
            self.require_working(van)?;
            let stops = self.open_stops(van).take(visits.unwrap_or(usize::MAX));
            self.resolved.stops = stops.map(|stop| (self.day.orders[stop.order].label().into(), stop.kind)).collect();
            if self.resolved.stops.is_empty() {
                self.notes.push(format!("{} has no open stop to lock", quoted(label)));
            }
        }
        Ok(News::Fresh)
    }

    pub(super) fn vehicle(&mut self, vehicle: &mut pb::Vehicle, is_added: bool) -> Judged {
        require_label("vehicle.label", &vehicle.label)?;
        let known = match is_added {
            true => self.day.van_indices.get(vehicle.label.as_str()).copied(),
            false => Some(self.day.find_van("vehicle.label", &vehicle.label)?),
        };
        self.require_latest(known.and_then(|van| self.day.vans[van].described_s))?;
        if let Some(peer) = self.day.model.vehicles.first().filter(|_| self.day.opening.has_objectives) {
            (vehicle.fixed_cost, vehicle.cost_per_kilometer) = (peer.fixed_cost, peer.cost_per_kilometer);
            (vehicle.cost_per_hour, vehicle.cost_per_traveled_hour) = (peer.cost_per_hour, peer.cost_per_traveled_hour);
            self.notes.push("the day has objectives, which set this vehicle's costs".into());
        }
        let (first_s, last_s) = self.day.opening.horizon_s;
        let (global_start_time, global_end_time) = (timestamp(first_s), timestamp(last_s));
        let today = pb::ShipmentModel { global_start_time, global_end_time, ..(*self.day.model).clone() };
        heed(validate_vehicle(&today, self.day.matrix_tags(), vehicle, known), "vehicle", &mut self.notes)?;
        match known.filter(|&van| is_added && self.day.vans[van].halted().is_none()) {
            Some(van) if self.day.model.vehicles[van] == *vehicle => Ok(News::Known),
            Some(_) => {
                reject!("vehicle.label", "{} exists already; use vehicle_changed to change it", quoted(&vehicle.label))
            }
            None => Ok(News::Fresh),
        }
    }

    pub(super) fn require_working(&self, van: usize) -> Result<(), Rejection> {
        let Some(halt) = self.day.vans[van].halted() else { return Ok(()) };
        let (label, at) = (quoted(self.day.van_label(van)), time_text(halt.time_s));
        let what = if halt.is_breakdown { "broke down" } else { "finished" };
        reject!("vehicle", "{label} {what} at {at}; vehicle_added brings it back")
    }

    /// The plan's stops on `van` that events since have left open.
    fn open_stops(&self, van: usize) -> impl Iterator<Item = Stop> + use<'_> {
        self.plan.into_iter().flat_map(move |plan| plan.stops(van)).filter(move |stop| {
            let order = &self.day.orders[stop.order];
            let journey = Journey::of(self.day, order);
            let is_elsewhere = matches!(journey.task, Task::Deliver { van: carrier } if carrier != van);
            order.revision == stop.revision && journey.awaits(order, stop.kind) && !is_elsewhere
        })
    }
}
