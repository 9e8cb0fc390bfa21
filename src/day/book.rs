//! The order book: orders and vehicles that wait for their dates, and orders that days have left behind.
//!
//! It can be far larger than a day, so it stays in the store and is read a page at a time.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use jiff::civil::Date;
use prost::Message;

use super::booking::Booking;
use super::calendar::{Calendar, WEEKDAYS, weekday};

/// The rows on disk. A key is a list, a term and a label, with spaces between them.
pub trait StoredBook: Send + Sync {
    /// The first `most` rows from key `from` up to, but without, key `to`.
    fn rows(&self, from: &str, to: &str, most: usize) -> Vec<(String, Vec<u8>)>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    Orders,
    Fleet,
    LeftBehind,
    /// Under [`DRAFT_ROUTES`] a date's draft, and then its locks and its pins, in the order in which they take effect.
    Drafts,
    /// Where dispatchers have put addresses. They hold for every day to come, under [`Term::NextDay`].
    Addresses,
}

pub const DRAFT_ROUTES: &str = "draft";

/// When a booking applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Date(Date),
    /// Monday is 0.
    Weekly(usize),
    /// Whichever day starts next.
    NextDay,
}

/// A booking to write, or with `None` to take out.
pub type Edit = (List, Term, String, Option<Booking>);

#[derive(Clone, Default)]
pub struct Book {
    stored: Option<Arc<dyn StoredBook>>,
    /// By key, what has changed since it was read from the store.
    pub changes: BTreeMap<String, Option<Vec<u8>>>,
}

impl List {
    /// The keys of its rows lie from the first of these up to the second.
    pub fn keys(self) -> [String; 2] {
        [' ', '!'].map(|after| format!("{}{after}", ["orders", "fleet", "left", "drafts", "addresses"][self as usize]))
    }

    fn key(self, term: Term, label: &str) -> String {
        format!("{}{term} {label}", self.keys()[0])
    }

    /// The least key after those of a page.
    fn key_after(self, term: Term) -> String {
        format!("{}{term}!", self.keys()[0])
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Date(date) => date.fmt(out),
            Self::Weekly(weekday) => out.write_str(WEEKDAYS[weekday]),
            Self::NextDay => out.write_str("next"),
        }
    }
}

impl Term {
    fn of_key(key: &str) -> Self {
        let word = key.split(' ').nth(1).unwrap_or_default();
        let weekly = WEEKDAYS.iter().position(|name| *name == word).map(Self::Weekly);
        weekly.or(word.parse().ok().map(Self::Date)).unwrap_or(Self::NextDay)
    }
}

impl Book {
    pub fn new(stored: Arc<dyn StoredBook>) -> Self {
        Self { stored: Some(stored), changes: BTreeMap::new() }
    }

    pub fn edit(&mut self, edits: Vec<Edit>) {
        let row = |(list, term, label, booking): Edit| (list.key(term, &label), booking.map(|own| own.encode_to_vec()));
        self.changes.extend(edits.into_iter().map(row));
    }

    fn between(&self, from: String, to: String) -> impl Iterator<Item = (String, Booking)> + use<> {
        let stored = self.stored.iter().flat_map(|stored| stored.rows(&from, &to, usize::MAX));
        let mut rows: BTreeMap<_, _> = stored.map(|(key, bytes)| (key, Some(bytes))).collect();
        rows.extend(self.changes.range(from..to).map(|(key, bytes)| (key.clone(), bytes.clone())));
        rows.into_iter().filter_map(|(key, bytes)| {
            let booking =
                Booking::decode(&*bytes?).expect("the store verifies its pages, and holds only bookings here");
            Some((key.splitn(3, ' ').nth(2)?.to_owned(), booking))
        })
    }

    pub fn get(&self, list: List, term: Term, label: &str) -> Option<Booking> {
        let key = list.key(term, label);
        self.between(key.clone(), key + "\0").next().map(|(_, booking)| booking)
    }

    /// The bookings of one term, by label.
    pub fn page(&self, list: List, term: Term) -> impl Iterator<Item = (String, Booking)> + use<> {
        self.between(list.key(term, ""), list.key_after(term))
    }

    /// The terms that may have bookings, dates first and in their order.
    pub fn terms(&self, list: List) -> Vec<Term> {
        let ([mut from, to], mut terms) = (list.keys(), Vec::new());
        loop {
            let stored = self.stored.iter().flat_map(|stored| stored.rows(&from, &to, 1)).map(|(key, _)| key);
            let changed = self.changes.range(from.clone()..to.clone()).next().map(|(key, _)| key.clone());
            let Some(term) = stored.chain(changed).min().map(|key| Term::of_key(&key)) else { return terms };
            terms.push(term);
            from = list.key_after(term);
        }
    }

    /// The first few bookings of a list.
    pub fn sample(&self, list: List) -> impl Iterator<Item = Booking> {
        const SIZE: usize = 200;
        let [from, to] = list.keys();
        let stored: Vec<_> =
            self.stored.iter().flat_map(|stored| stored.rows(&from, &to, SIZE)).map(|(_, bytes)| bytes).collect();
        let changed = self.changes.range(from..to).filter_map(|(_, bytes)| bytes.clone()).take(SIZE);
        stored.into_iter().chain(changed).filter_map(|bytes| Booking::decode(&*bytes).ok())
    }

    /// The first booking with this label.
    pub fn find(&self, list: List, label: &str) -> Option<(Term, Booking)> {
        let found = self.terms(list).into_iter().filter_map(|term| Some((term, self.get(list, term, label)?)));
        found.into_iter().find(|(_, booking)| !booking.is_cancellation())
    }

    /// What is booked for a date, by label: the weekly bookings, unless the date has its own with their labels.
    pub fn on(&self, list: List, date: Date, calendar: Calendar) -> BTreeMap<String, Booking> {
        let has_begun = |own: &Booking| !own.starts_on_date || own.date.parse().is_ok_and(|first: Date| first <= date);
        let weekly = self.page(list, Term::Weekly(weekday(date))).filter(|(_, own)| has_begun(own));
        let mut all: BTreeMap<_, _> = weekly.map(|(label, own)| (label, own.moved_to(date, calendar))).collect();
        all.extend(self.page(list, Term::Date(date)));
        all.retain(|_, booking| !booking.is_cancellation());
        all
    }
}
