//! Every order that is known: in the day, waiting in the book, or left behind.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::Serialize;

use super::shipments::{ShipmentView, state_of};
use crate::day::calendar::{Calendar, Weekdays};
use crate::day::{Book, Booking, Day, List, Term};
use crate::planner::Plan;

pub const ORDER_STATES: [&str; 9] =
    ["planned", "on_board", "done", "unplanned", "stranded", "returning", "failed", "cancelled", "left_behind"];

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct OrderView {
    pub shipment: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub display_name: String,
    /// `None` for one that repeats, or waits for whichever day starts next.
    pub date: Option<Date>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<String>,
    /// One of [`ORDER_STATES`].
    pub state: &'static str,
}

impl OrderView {
    fn of_booking(list: List, term: Term, shipment: String, booking: Booking) -> Self {
        let state = match list {
            List::LeftBehind => "left_behind",
            _ if booking.is_cancellation() => "cancelled",
            _ => "unplanned",
        };
        let date = if let Term::Date(date) = term { Some(date) } else { None };
        let name = booking.details.map(|own| own.name).filter(|name| !name.is_empty());
        Self {
            shipment,
            display_name: name.unwrap_or(booking.shipment.unwrap_or_default().display_name),
            date,
            days: None,
            state,
        }
    }
}

/// With a `date`, the orders of that date alone, weekly ones among them. `current` is the day with its plan.
pub fn orders(current: Option<(&Day, &Plan)>, book: &Book, date: Option<Date>, calendar: Calendar) -> Vec<OrderView> {
    let today = current.and_then(|(day, _)| day.hours(calendar)).map(|hours| hours.date);
    let page =
        |list, term| book.page(list, term).map(move |(label, own)| OrderView::of_booking(list, term, label, own));
    let terms = |list| book.terms(list).into_iter().filter(|&term| date.is_none_or(|date| term == Term::Date(date)));
    let mut all: Vec<_> = terms(List::LeftBehind).flat_map(|term| page(List::LeftBehind, term)).collect();
    if let Some((day, plan)) = current.filter(|_| date.is_none() || date == today) {
        all.extend(day.orders.iter().enumerate().filter(|own| !own.1.is_retracted).map(|(index, order)| OrderView {
            shipment: order.label().into(),
            display_name: order.name().into(),
            date: today,
            days: None,
            state: state_of(day, plan, index),
        }));
    }
    if let Some(date) = date {
        let booked = book.on(List::Orders, date, calendar).into_iter().filter(|_| Some(date) > today);
        all.extend(booked.map(|(label, own)| OrderView::of_booking(List::Orders, Term::Date(date), label, own)));
        return all;
    }
    let mut weekly: BTreeMap<String, (u8, OrderView)> = BTreeMap::new();
    for (term, view) in terms(List::Orders).flat_map(|term| page(List::Orders, term).map(move |view| (term, view))) {
        match term {
            Term::Weekly(weekday) => weekly.entry(view.shipment.clone()).or_insert((0, view)).0 |= 1 << weekday,
            _ => all.push(view),
        }
    }
    all.extend(weekly.into_values().map(|(bits, view)| OrderView { days: Some(Weekdays(bits).text()), ..view }));
    all
}

/// An order that the day does not have.
pub fn booked_order(book: &Book, label: &str) -> Option<ShipmentView> {
    let found = [List::Orders, List::LeftBehind].into_iter().find_map(|list| Some((list, book.find(list, label)?)));
    let (list, (term, booking)) = found?;
    let OrderView { shipment, state, date, .. } = OrderView::of_booking(list, term, label.into(), booking);
    let days = Weekdays::ALL.indices().filter(|&weekday| book.get(list, Term::Weekly(weekday), label).is_some());
    let days = Weekdays(days.map(|weekday| 1 << weekday).sum());
    let reason = match term {
        Term::Date(date) if list == List::LeftBehind => format!("it was left open on {date}"),
        Term::Date(date) => format!("it waits for {date}"),
        Term::Weekly(_) => format!("it repeats on {}", days.text()),
        Term::NextDay => "it waits for the next day".into(),
    };
    Some(ShipmentView { shipment, state, date, reason: Some(reason), ..ShipmentView::default() })
}
