//! The days that start by themselves, from the fleet in the book.

use jiff::civil::{Date, Time};

use super::book::{Book, List};
use super::calendar::{Calendar, WorkingHours, days_on};
use super::event::{Body, Event, Source};
use super::settings::Context;
use super::state::Day;
use super::windows::last_second;
use crate::api::pb;
use crate::api::time::timestamp;

impl Book {
    /// The event that starts a date's day, and its hours; nothing if it has no fleet. Its orders join on acceptance.
    pub fn opening(&self, date: Date, calendar: Calendar) -> Option<(Event, WorkingHours)> {
        let vehicles: Vec<_> =
            self.on(List::Fleet, date, calendar).into_values().filter_map(|own| own.vehicle).collect();
        let last_end_s = vehicles.iter().map(|vehicle| last_second(&vehicle.end_time_windows)).max()?;
        let last_date = last_end_s.map_or(date, |end_s| calendar.date(end_s)).max(date);
        let horizon_s = (calendar.unix_s(date, Time::MIN), calendar.unix_s(days_on(last_date, 1), Time::MIN));
        let hours = WorkingHours::of(&vehicles, horizon_s, calendar);
        let (global_start_time, global_end_time) = (timestamp(horizon_s.0), timestamp(horizon_s.1));
        let model = Some(pb::ShipmentModel { global_start_time, global_end_time, vehicles, ..Default::default() });
        let request = Box::new(pb::OptimizeToursRequest { label: date.to_string(), model, ..Default::default() });
        let body = Body::DayStarted { request, carry_over: None };
        Some((Event { id: Some(format!("~day:{date}")), source: Source::Row, ..Event::new(body) }, hours))
    }

    /// The day that should start now, with its date. A night shift that began yesterday still counts.
    pub fn due_opening(&self, day: &Day, context: Context) -> Option<(Event, Date)> {
        let (calendar, now_s) = (context.calendar, Some(day.now_s(context)).filter(|&now_s| now_s > 0)?);
        let (today, running) = (calendar.date(now_s), day.hours(calendar));
        let is_next = |&date: &Date| running.is_none_or(|own| own.date < date && own.last_end_s <= now_s);
        [days_on(today, -1), today].into_iter().filter(is_next).find_map(|date| {
            let (event, hours) = self.opening(date, calendar)?;
            let starts_s = calendar.unix_s(date, context.settings.turnover).min(hours.first_start_s);
            let is_due = starts_s <= now_s && (date == today || now_s < hours.last_end_s);
            is_due.then_some((Event { time_s: Some(now_s), ..event }, date))
        })
    }
}
