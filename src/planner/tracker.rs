//! Positions as trackers send them: every few seconds, mostly with nothing new, and now and then far off.

use std::collections::HashMap;

use super::part::Part;
use super::plan::Plan;
use crate::api::time::{seconds, unix_s};
use crate::day::{Body, Context, Day, Departure, Event, Site};
use crate::travel::Place;

/// Two fixes of one spot lie at most so far apart.
const JITTER_M: f64 = 100.0;
const TOP_SPEED_M_PER_S: f64 = 45.0;
const TOP_ACCELERATION_M_PER_S2: f64 = 2.0;
/// A tracker that is heard this often will soon confirm that its vehicle has left.
const STEADY_INTERVAL_S: i64 = 120;
/// A fix is news if it moves the next ETA by this much.
const LEAST_SHIFT_S: i64 = 60;
/// So is a fix from elsewhere that comes this long after the last that counted.
const REFRESH_S: i64 = 180;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    News,
    /// It does not count until another confirms it.
    Doubtful,
    /// The plan has the vehicle there, or near enough.
    Known,
}

/// The latest fixes of each vehicle, most of which are never logged. Losing it costs no more than a moment's caution.
#[derive(Clone, Default)]
pub struct Tracker {
    first_event: u64,
    tracks: HashMap<usize, Track>,
}

#[derive(Clone, Default)]
struct Track {
    trusted: Option<Fix>,
    doubtful: Option<Fix>,
}

#[derive(Clone)]
struct Fix {
    time_s: i64,
    site: Site,
    is_standing: bool,
}

impl Fix {
    fn reaches(&self, other: &Self) -> bool {
        let span_s = (other.time_s - self.time_s).abs() as f64;
        let mean_speed = if self.is_standing { TOP_ACCELERATION_M_PER_S2 * span_s / 2.0 } else { f64::INFINITY };
        self.site.meters_to(&other.site) <= JITTER_M + span_s * mean_speed.min(TOP_SPEED_M_PER_S)
    }
}

impl Tracker {
    /// Every other kind of event is news, and so is a position that the day will refuse.
    pub fn judge(&mut self, event: &Event, day: &Day, plan: &Plan, context: Context) -> Verdict {
        let (Body::VehiclePosition { vehicle, site }, None) = (&event.body, &event.resolved) else {
            return Verdict::News;
        };
        let is_readable = site.point().is_some() == day.matrix_tags().is_none() && day.is_planned_by(plan);
        let found = day.vehicle_indices.get(vehicle.as_str()).and_then(|&id| Some((id, plan.part(id)?)));
        let Some((id, part)) = found.filter(|_| is_readable) else { return Verdict::News };
        if std::mem::replace(&mut self.first_event, day.first_event) != day.first_event {
            self.tracks.clear();
        }
        let (state, start, track) = (&day.vehicles[id], day.start_site(id), self.tracks.entry(id).or_default());
        let is_in_yard = state.departure.is_none() && !part.note.has_left && state.halted().is_none();
        let left_s = if let Some(Departure::Reported(time_s)) = state.departure { Some(time_s) } else { None };
        let seen_s = state.position.as_ref().map(|own| own.0);
        let heard_s = seen_s.max(state.reported_s.map(|own| own.1)).max(left_s);
        let known = Fix { time_s: heard_s.unwrap_or(0), site: day.halt_site(id), is_standing: false };
        let time_s = event.time_s.unwrap_or(day.now_s(context));
        let mut fix = Fix { time_s, site: site.clone(), is_standing: is_in_yard && site.is_near(&start) };
        if Some(time_s) < seen_s {
            return Verdict::Known;
        }
        if site.point().is_some() {
            let last = track.trusted.as_ref().unwrap_or(&known);
            let is_leaving = is_in_yard && !fix.is_standing && time_s - last.time_s <= STEADY_INTERVAL_S;
            let is_doubtful = is_leaving || (!last.site.is_nowhere() && !last.reaches(&fix));
            if is_doubtful && !track.doubtful.as_ref().is_some_and(|other| other.reaches(&fix)) {
                track.doubtful = Some(fix);
                return Verdict::Doubtful;
            }
            // Slower than a walk.
            fix.is_standing |= last.site.meters_to(site) < JITTER_M.min((time_s - last.time_s) as f64);
            *track = Track { trusted: Some(fix.clone()), doubtful: None };
        }
        let has_moved = known.site.meters_to(site) > JITTER_M;
        let is_news = match state.halted() {
            Some(halt) => has_moved && (seen_s <= Some(halt.time_s) || time_s - known.time_s >= REFRESH_S),
            None if is_in_yard => !site.is_near(&start),
            None if state.changed_event > plan.last_event => !site.is_near(&known.site),
            None => is_news_on_the_road(part, &known, &fix),
        };
        if is_news { Verdict::News } else { Verdict::Known }
    }
}

/// `known` is where `part` has the vehicle set off for its next stop.
fn is_news_on_the_road(part: &Part, known: &Fix, fix: &Fix) -> bool {
    let moved_m = known.site.meters_to(&fix.site);
    let is_refresh = moved_m > JITTER_M && (fix.time_s - known.time_s >= REFRESH_S || fix.site.point().is_none());
    let Some((visit, entry)) = part.open().next().filter(|_| !part.note.is_serving) else { return is_refresh };
    let door = Site::of(Place::arrival(entry.asked(visit)));
    if known.site.is_near(&door) {
        // It is parking, waiting or serving, and the clock of that goes on.
        return !fix.site.is_near(&door) && !fix.site.is_near(&known.site);
    }
    let leg = &part.route.transitions[part.note.facts as usize];
    let share_left = Some(fix.site.meters_to(&door) / known.site.meters_to(&door)).filter(|own| own.is_finite());
    let drive_s = seconds(leg.travel_duration);
    let left_s = (drive_s as f64 * share_left.filter(|_| moved_m > JITTER_M).unwrap_or(1.0)) as i64;
    // Between these two moments it can be here as planned; it rests or waits for the difference.
    let earliest_s = unix_s(leg.start_time).unwrap_or(0) + drive_s - left_s;
    let latest_s = unix_s(visit.start_time).unwrap_or(0) - seconds(leg.delay_duration) - left_s;
    let is_early = moved_m > JITTER_M && fix.time_s <= earliest_s - LEAST_SHIFT_S;
    is_refresh || is_early || fix.time_s >= latest_s + LEAST_SHIFT_S || fix.site.is_near(&door)
}
