//! A row's dates, times and windows.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::row::{Cell, Read, Row};
use super::words::Subject;
use super::{Context, dates};
use crate::api::time::{DAY_S, HOUR_S, time_text};
use crate::day::calendar::{Calendar, Weekdays};
use crate::day::{Body, Event, Source};

/// The first and the last second, either of which may be open.
pub type Span = (Option<i64>, Option<i64>);

/// An end before its start runs past midnight only if that makes a span this short. Longer ones are more often slips.
const LONGEST_NIGHT_S: i64 = 16 * HOUR_S;
const RANGE_MARKS: [&str; 9] = ["~", "–", "—", "～", " to ", " until ", "..", "-", "/"];
const LIST_MARKS: [&str; 8] = [";", "|", "\n", " and ", " or ", "&", ",", " / "];
const ANY_TIME: [&str; 7] = ["any", "anytime", "any time", "all day", "none", "종일", "상관없음"];
/// Words around a window that has only its start, and around one that has only its end.
const FROM: [&str; 6] = ["from", "after", "not before", "이후", "부터", ">"];
const UNTIL: [&str; 9] = ["before", "by", "until", "till", "not after", "이전", "까지", "<", "전"];
const MOST_WINDOW_BYTES: usize = 400;

impl Row<'_> {
    /// Runs `read` again with the order of day and month that the table shows, where the cell could be two dates.
    fn in_table_order<T>(&self, cell: Cell, read: impl Fn(Context) -> Result<T, String>) -> Result<T, String> {
        static UTC: TimeZone = TimeZone::UTC;
        let zone = if ["utc", "gmt"].contains(&&*cell.column.remark) { Some(&UTC) } else { self.table.context.zone };
        let context = Context { zone, ..self.table.context };
        read(context).or_else(|cause| {
            let order = (cause == dates::TWO_ORDERS).then(|| self.table.date_order()).flatten().ok_or(cause)?;
            cell.guess("order", || format!("{}, like the other dates of its table", order.words()));
            read(Context { date_order: Some(order), ..context })
        })
    }

    pub fn date(&self) -> Read<Option<Date>> {
        let own = self.parse("date", |cell| self.in_table_order(cell, |context| dates::date(cell.text, context)))?;
        let of_fleet =
            self.table.context.date.filter(|_| {
                own.is_none() && self.table.header.subject == Subject::Orders && self.text("days").is_none()
            });
        of_fleet.inspect(|date| {
            self.table.guess(usize::MAX, "date", || {
                format!("orders without a date are taken to be for {date}, like the fleet")
            })
        });
        Ok(own.or(of_fleet))
    }

    pub fn days(&self) -> Read<Option<Weekdays>> {
        self.parse("days", |cell| {
            Weekdays::parse(cell.text).ok_or_else(|| format!("is not understood; {}", Weekdays::EXPECTED))
        })
    }

    /// The event with the row's `date` and `days`.
    pub fn becomes_dated(&self, body: Body) -> Read<Event> {
        let event = Event { date: self.date()?, days: self.days()?, ..self.becomes(body) };
        let has_bare_times = event.date.is_none() && event.days.is_none() && self.has_times_for_any_day.get();
        Ok(Event { source: if has_bare_times { Source::RowForNextDay } else { event.source }, ..event })
    }

    fn today(&self) -> Date {
        Calendar(self.table.context.zone).date(self.table.context.now_s.max(2 * DAY_S))
    }

    fn date_of_times(&self) -> Read<Option<Date>> {
        let read = || {
            // The times of a weekly row can be written for any date.
            let today = self.days()?.map(|_| self.today());
            let is_tonight = |date: &Date| {
                self.table.header.subject == Subject::Orders && self.table.night_shift_date == Some(*date)
            };
            Ok(self.date()?.filter(|date| !is_tonight(date) || today.is_some()).or(today))
        };
        self.date_of_times.get_or_init(read).clone()
    }

    /// The time that is `part` of a cell. One without a date is read as past midnight if it would lie before `first_s`.
    fn time_in(&self, cell: Cell, part: &str, date: Option<Date>, first_s: Option<i64>) -> Result<i64, String> {
        let (text, is_guess) = dates::spelt_out(part, cell.is_number);
        let is_for_any_day = date.is_none()
            && self.table.context.day.is_none()
            && self.table.header.subject == Subject::Orders
            && dates::is_bare(&text);
        let date = date.or(is_for_any_day.then(|| self.today()));
        self.has_times_for_any_day.set(self.has_times_for_any_day.get() || is_for_any_day);
        let time_s = self.in_table_order(cell, |context| dates::unix_s(&text, date, context))?;
        if is_guess {
            cell.guess("time", || text.to_string());
        }
        let Some(first_s) = first_s.filter(|&first_s| time_s < first_s && dates::is_bare(&text)) else {
            return Ok(time_s);
        };
        let next_s = Calendar(self.table.context.zone).days_on_s(time_s, 1);
        Ok(if next_s - first_s <= LONGEST_NIGHT_S { next_s } else { time_s })
    }

    pub fn unix_s(&self, column: &str, first_s: Option<i64>) -> Read<Option<i64>> {
        let date = if self.text(column).is_some() { self.date_of_times()? } else { None };
        self.parse(column, |cell| self.time_in(cell, cell.text, date, first_s))
    }

    /// Two times, of which the second is not the earlier. They are meant to be after `from_s`.
    pub fn span(&self, first: &str, last: &str, from_s: Option<i64>) -> Read<Span> {
        let start_s = self.unix_s(first, from_s)?;
        match (start_s, self.unix_s(last, start_s.or(from_s))?) {
            (Some(start_s), Some(end_s)) if end_s < start_s => {
                Err(self.fault(last, format!("lies before {first}; past midnight, write the date as well")))
            }
            span => Ok(span),
        }
    }

    /// The spans in one cell, such as `8:00-10:00; after 14:00`.
    pub fn spans(&self, column: &str) -> Read<Vec<Span>> {
        let date = if self.text(column).is_some() { self.date_of_times()? } else { None };
        let spans = self.parse(column, |cell| {
            let text = cell.text.to_lowercase();
            if ANY_TIME.contains(&&*text) {
                return Ok(Vec::new());
            } else if text.len() > MOST_WINDOW_BYTES {
                return Err(format!("is longer than {MOST_WINDOW_BYTES} bytes"));
            }
            let marks = LIST_MARKS.iter().filter(|&mark| text.contains(mark));
            let listed = marks.fold(text.clone(), |all, mark| all.replace(mark, ";"));
            let one = |text: &str| self.span_in(cell, text.trim(), date);
            let each: Result<Vec<_>, _> = listed.split(';').filter(|part| !part.trim().is_empty()).map(one).collect();
            // A comma may also stand within a date.
            each.or_else(|cause| one(&text).map(|span| vec![span]).map_err(|_| cause))
        });
        Ok(spans?.unwrap_or_default())
    }

    fn span_in(&self, cell: Cell, text: &str, date: Option<Date>) -> Result<Span, String> {
        let time = |part: &str, date, first_s| self.time_in(cell, part.trim(), date, first_s);
        let without =
            |words: &[&str]| words.iter().find_map(|word| text.strip_prefix(word).or(text.strip_suffix(word)));
        let mut cause = "is not a window such as 08:00-12:00".to_owned();
        let ranged = text.strip_prefix("from ").unwrap_or(text);
        for (at, mark) in RANGE_MARKS.iter().flat_map(|mark| ranged.match_indices(mark)) {
            let (first, last) = (ranged[..at].trim(), ranged[at + mark.len()..].trim());
            if ![first, last].iter().all(|half| half.is_empty() || dates::is_time(half)) {
                continue;
            }
            // In "1-3pm" both hours are in the afternoon, and in "11-1pm" only the second.
            let hour = |half: &str| {
                half.split(|own: char| !own.is_ascii_digit()).next()?.parse::<u8>().ok().map(|own| own % 12)
            };
            let shares_half = last.ends_with("pm")
                && !first.ends_with('m')
                && first.len() <= 5
                && (Some(0)..=hour(last)).contains(&hour(first));
            let first = if shares_half && hour(first) == first.split(':').next().and_then(|own| own.parse().ok()) {
                &format!("{first}pm")
            } else {
                first
            };
            let read = || {
                let start_s = (!first.is_empty()).then(|| time(first, date, None)).transpose()?;
                let own_date = start_s
                    .filter(|_| !dates::is_bare(&dates::spelt_out(first, false).0))
                    .map(|start_s| Calendar(self.table.context.zone).date(start_s));
                let end_s = (!last.is_empty()).then(|| time(last, own_date.or(date), start_s)).transpose()?;
                let is_twelve_hour = first.len() <= 2
                    && last.len() <= 2
                    && hour(last) < hour(first)
                    && first.parse::<u8>().is_ok_and(|own| own <= 12);
                match (start_s, end_s) {
                    (Some(start_s), Some(end_s))
                        if end_s < start_s || (is_twelve_hour && end_s - start_s > 12 * HOUR_S) =>
                    {
                        Err(format!("ends before it starts, at {}; write both times in 24 hours", time_text(start_s)))
                    }
                    span => Ok(span),
                }
            };
            match read() {
                Ok(span) => return Ok(span),
                Err(own) => cause = own,
            }
        }
        match (without(&FROM), without(&UNTIL)) {
            (Some(part), _) => Ok((Some(time(part, date, None)?), None)),
            (_, Some(part)) => Ok((None, Some(time(part, date, None)?))),
            _ => Err(cause),
        }
    }
}
