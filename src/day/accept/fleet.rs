//! Events about a vehicle.

use super::intake::{Intake, Judged, News, heed, require_label};
use crate::api::pb;
use crate::api::time::{seconds, time_text, timestamp, unix_s};
use crate::api::validate::validate_vehicle;
use crate::day::assignment::Assignment;
use crate::day::event::LockLevel;
use crate::day::journey::{Journey, Task};
use crate::day::published::PlannedVisit;
use crate::day::rejection::{Rejection, quoted, reject};
use crate::day::site::Site;
use crate::day::vehicle::{Delay, Departure};

impl Intake<'_> {
    pub fn departure(&mut self, vehicle: usize) -> Judged {
        let (state, label) = (&self.day.vehicles[vehicle], quoted(self.day.vehicle_label(vehicle)));
        match (state.departure, state.reported_s, state.halted()) {
            (Some(Departure::Reported(known_s)), ..) if known_s == self.time_s => return Ok(News::Known),
            (Some(Departure::Reported(known_s)), ..) => reject!("time", "{label} has left at {}", time_text(known_s)),
            (_, Some((first_s, _)), _) if first_s < self.time_s => {
                reject!("time", "{label} was at a stop before that, at {}", time_text(first_s))
            }
            (.., Some(halt)) if halt.time_s < self.time_s => self.require_working(vehicle)?,
            _ => {}
        }
        let planned_s = self.plan.and_then(|plan| plan.start_s(vehicle));
        self.log_departure(vehicle, planned_s.map_or(0, |planned_s| (self.time_s - planned_s).max(0)));
        Ok(News::Fresh)
    }

    pub fn finish(&mut self, vehicle: usize) -> Judged {
        let (state, label) = (&self.day.vehicles[vehicle], quoted(self.day.vehicle_label(vehicle)));
        if state.halted().is_some_and(|halt| !halt.is_breakdown) {
            return Ok(News::Known);
        }
        if let Some((_, last_s)) = state.reported_s.filter(|&(_, last_s)| last_s > self.time_s) {
            reject!("time", "{label} was at a stop after that, at {}", time_text(last_s));
        }
        Ok(News::Fresh)
    }

    pub fn breakdown(&mut self, vehicle: usize, site: Option<&Site>) -> Judged {
        if let Some(site) = site {
            self.sighting(vehicle, site)?;
        }
        let halt = self.day.vehicles[vehicle].halt.as_ref();
        match halt.filter(|halt| !halt.is_over || halt.time_s == self.time_s) {
            Some(halt) if halt.is_breakdown && halt.is_at(site) => Ok(News::Known),
            Some(halt) if !halt.is_breakdown && !halt.is_over => self.require_working(vehicle).map(|()| News::Known),
            _ => Ok(News::Fresh),
        }
    }

    pub fn position(&mut self, vehicle: usize, site: &Site) -> Judged {
        if !self.is_logged {
            self.infer_call_from_position(vehicle, site);
        }
        self.sighting(vehicle, site).map(|()| News::Fresh)
    }

    /// Checks a reported place. Anywhere but at its start, a working vehicle has left.
    fn sighting(&mut self, vehicle: usize, site: &Site) -> Result<(), Rejection> {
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
        let is_away = !self.resolved.is_held && !site.is_near(&self.day.start_site(vehicle));
        if is_away && self.day.vehicles[vehicle].halted().is_none() {
            self.infer_departure(vehicle);
        }
        Ok(())
    }

    pub fn pause(&mut self, vehicle: usize, start_s: &mut Option<i64>) -> Judged {
        let (taken, end_s) = (&self.day.vehicles[vehicle].breaks, self.time_s);
        if taken.iter().any(|known| known.1 == end_s && start_s.is_none_or(|start_s| start_s == known.0)) {
            return Ok(News::Known);
        }
        let asked = self.day.model.vehicles[vehicle].break_rule.iter().flat_map(|rule| &rule.break_requests);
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

    pub fn delay(&mut self, vehicle: usize, delay_s: i64) -> Judged {
        let state = &self.day.vehicles[vehicle];
        let is_same = |known: Delay| (known.reported_s, known.length_s) == (self.time_s, delay_s);
        if self.is_timed && state.delay.is_some_and(is_same) {
            return Ok(News::Known);
        }
        if state.halted().is_some_and(|halt| halt.time_s <= self.time_s) {
            self.require_working(vehicle)?;
        }
        if self.is_logged {
            return Ok(News::Fresh);
        }
        let next = self.open_stops(vehicle).next().filter(|_| state.departure.is_some());
        let planned_s = match next {
            Some(stop) => stop.time_s,
            None if state.departure.is_some() => None,
            None => self.plan.and_then(|plan| plan.start_s(vehicle)),
        };
        // An earlier delay that the plan has yet to take in counts as if it had.
        let is_same_leg = |next_known| next_known == next.map(|stop| (stop.order, stop.kind));
        let known_s = state.delay.filter(|known| is_same_leg(known.next)).map(|known| known.until_s);
        self.resolved.until = Some(self.time_s.max(planned_s.max(known_s).unwrap_or(0)) + delay_s);
        self.resolved.stops = next.iter().map(|stop| (self.day.orders[stop.order].label().into(), stop.kind)).collect();
        Ok(News::Fresh)
    }

    pub fn lock(&mut self, label: Option<&str>, level: LockLevel, visits: Option<usize>) -> Judged {
        let Some(label) = label else {
            let working = (0..self.day.vehicles.len()).filter(|&id| self.day.vehicles[id].halted().is_none());
            if !self.is_logged {
                let lock = |id| Assignment::draft(self.day, id, self.open_stops(id)).locked(level, visits);
                self.resolved.assignments = working.map(lock).collect();
            }
            return Ok(News::Fresh);
        };
        let vehicle = self.day.find_vehicle("vehicle", label)?;
        if level != LockLevel::None && !self.is_logged {
            self.require_working(vehicle)?;
            let stops = self.open_stops(vehicle).take(visits.unwrap_or(usize::MAX));
            self.resolved.stops = stops.map(|stop| (self.day.orders[stop.order].label().into(), stop.kind)).collect();
            if self.resolved.stops.is_empty() {
                self.notes.push(format!("{} has no open stop to lock", quoted(label)));
            }
        }
        Ok(News::Fresh)
    }

    pub fn vehicle(&mut self, vehicle: &mut pb::Vehicle, is_added: bool) -> Judged {
        require_label("vehicle.label", &vehicle.label)?;
        if let Some(cause) = crate::day::tags::fault(vehicle.end_tags.iter()) {
            reject!("vehicle.endTags", "{cause}");
        }
        let known = match is_added {
            true => self.day.vehicle_indices.get(vehicle.label.as_str()).copied(),
            false => Some(self.day.find_vehicle("vehicle.label", &vehicle.label)?),
        };
        self.require_latest(known.and_then(|vehicle| self.day.vehicles[vehicle].described_s))?;
        if let Some(peer) = self.day.model.vehicles.first().filter(|_| self.day.opening.has_objectives) {
            (vehicle.fixed_cost, vehicle.cost_per_kilometer) = (peer.fixed_cost, peer.cost_per_kilometer);
            (vehicle.cost_per_hour, vehicle.cost_per_traveled_hour) = (peer.cost_per_hour, peer.cost_per_traveled_hour);
            self.notes.push("the day has objectives, which set this vehicle's costs".into());
        }
        let (first_s, last_s) = self.day.opening.horizon_s;
        let (global_start_time, global_end_time) = (timestamp(first_s), timestamp(last_s));
        let today = pb::ShipmentModel { global_start_time, global_end_time, ..(*self.day.model).clone() };
        heed(validate_vehicle(&today, self.day.matrix_tags(), vehicle, known), "vehicle", &mut self.notes)?;
        match known.filter(|&vehicle| is_added && self.day.vehicles[vehicle].halted().is_none()) {
            Some(index) if self.day.model.vehicles[index] == *vehicle => Ok(News::Known),
            Some(_) => {
                reject!("vehicle.label", "{} exists already; use vehicle_changed to change it", quoted(&vehicle.label))
            }
            None => Ok(News::Fresh),
        }
    }

    pub fn require_working(&self, vehicle: usize) -> Result<(), Rejection> {
        let Some(halt) = self.day.vehicles[vehicle].halted() else { return Ok(()) };
        let (label, at) = (quoted(self.day.vehicle_label(vehicle)), time_text(halt.time_s));
        let what = if halt.is_breakdown { "broke down" } else { "finished" };
        reject!("vehicle", "{label} {what} at {at}; vehicle_added brings it back")
    }

    /// The plan's stops on `vehicle` that events since have left open.
    pub fn open_stops(&self, vehicle: usize) -> impl Iterator<Item = PlannedVisit> + use<'_> {
        self.plan.into_iter().flat_map(move |plan| plan.open_visits(vehicle)).filter(move |stop| {
            let order = &self.day.orders[stop.order];
            let journey = Journey::of(self.day, order);
            let is_elsewhere = matches!(journey.task, Task::Deliver { vehicle: carrier } if carrier != vehicle);
            let is_awaited = match stop.is_unloading {
                true => journey.task == Task::Whole || journey.only_rides_on(order, vehicle),
                false => journey.awaits(order, stop.kind),
            };
            order.revision == stop.revision && is_awaited && !is_elsewhere
        })
    }
}
