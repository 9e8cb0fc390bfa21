//! Dates and times of day in their usual spellings. A refusal is worded to follow the cell's text.

use std::borrow::Cow;

use jiff::civil::{Date, Time};
use serde::{Deserialize, Serialize};

use super::Context;
use crate::api::quoted;
use crate::api::time::{horizon_s, parse_timestamp};
use crate::day::calendar::{Calendar, WorkingHours, days_on};

/// How to read a date such as 01/03/2027 in a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    pub fn words(self) -> &'static str {
        if self == Self::DayFirst { "day first" } else { "month first" }
    }
}

pub const TWO_ORDERS: &str = "could have its day or its month first; write the year first, as in 2027-03-01, \
    or set inbox.date_order in the config";
/// The numbers by which spreadsheets count the dates from 1970 to 2099, and the date that they count from.
const SERIAL_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;
const SERIAL_EPOCH: Date = jiff::civil::date(1899, 12, 30);
const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const NO_DATE: &str = "does not hold a date such as 2027-03-01";
const NO_TIME: &str = "is not a time such as 2027-03-01 08:30, or 08:30";

/// A time of day, as written.
struct Clock {
    time: Time,
    /// It was 24:00.
    is_next_day: bool,
    /// Such as `Z` or `+01:00`; empty for a local time.
    offset: String,
}

/// A cell of the `date` column. Databases add a midnight to it.
pub fn date(text: &str, context: Context) -> Result<Date, String> {
    if let Some(days) =
        text.replace(',', ".").parse::<f64>().ok().filter(|days| SERIAL_DAYS.contains(days) && days.fract() == 0.0)
    {
        return Ok(days_on(SERIAL_EPOCH, days as i64));
    }
    match split(&if text.contains([':', '시']) { spelt_out(text, false).0 } else { text.into() }) {
        Some((date, time)) if clock(time).is_some_and(|clock| clock.time == Time::MIN && !clock.is_next_day) => {
            calendar(date, context)
        }
        Some(_) => Err("has a time of day; this column takes only a date".to_owned()),
        None => calendar(text, context),
    }
}

/// A time with its date; or else on the row's date; or else within the current day.
pub fn unix_s(text: &str, row_date: Option<Date>, context: Context) -> Result<i64, String> {
    let Some((date, clock)) = split(text).and_then(|(date, time)| Some((date, clock(time)?))) else {
        return parse_timestamp(text, context.zone).map(|time| time.seconds).map_err(|_| NO_TIME.to_owned());
    };
    match (date, row_date) {
        ("", Some(date)) => on(date, &clock, context),
        ("", None) => within_day(&clock, context),
        (date, _) => on(calendar(date, context)?, &clock, context),
    }
}

/// Rewrites a time that has no colon, or has Korean words, or a spreadsheet's day zero. Also says whether that is a guess.
pub fn spelt_out(text: &str, is_number: bool) -> (Cow<'_, str>, bool) {
    let clock_of = |seconds: f64| {
        format!("{:02}:{:02}:{:02}", seconds as i64 / 3600, seconds as i64 / 60 % 60, seconds as i64 % 60)
    };
    if !text.is_ascii() && text.contains(['시', '오']) {
        let half = [("오전", " am"), ("오후", " pm")]
            .into_iter()
            .find(|(word, _)| text.contains(word))
            .unwrap_or(("오전", ""));
        let text = text.replace(half.0, "").replace('반', "30").replace('분', "");
        let (hour, minutes) = text
            .trim()
            .split_once('시')
            .map_or((text.trim(), String::new()), |(hour, rest)| (hour, format!(":{:0>2}", rest.trim())));
        return ([hour, &minutes, half.1].concat().into(), false);
    } else if let Some((date, time)) = split(text).filter(|_| text.contains(':')) {
        return (if date.contains("1899") || date.contains("1900") { time } else { text }.into(), false);
    }
    let lower = text.to_ascii_lowercase();
    let bare =
        ["uhr", "hrs", "h", "am", "pm"].iter().find_map(|word| lower.strip_suffix(word)).unwrap_or(&lower).trim_end();
    let half = if lower.ends_with('m') { &lower[lower.len().saturating_sub(2).max(bare.len())..] } else { "" };
    let (date, token) = bare.rsplit_once(' ').unwrap_or(("", bare));
    let (whole, fraction) = token.split_once(['.', ',', 'h']).unwrap_or((token, ""));
    let (Ok(number), true) = (
        format!("{whole}.{fraction}").parse::<f64>(),
        [whole, fraction].concat().bytes().all(|byte| byte.is_ascii_digit()),
    ) else {
        return (text.into(), false);
    };
    // With few decimals, a share of a day is only meant to the minute.
    let step_s = if fraction.len() < 6 { 60.0 } else { 1.0 };
    let into_day_s = (number.fract() * 86_400.0 / step_s).round() * step_s;
    // 8.25 and 8.50 are as likely to be a quarter and half past.
    let has_minutes =
        fraction.len() == 2 && (token.contains('h') || (!is_number && !["25", "50", "75"].contains(&fraction)));
    let time = match (whole.len(), fraction.len()) {
        (1 | 2, 2) if has_minutes => format!("{whole}:{fraction}"),
        (_, 1..) if number < 1.0 && bare == token => {
            return (clock_of(into_day_s).into(), fraction.len() < 3 && !is_number);
        }
        (_, 1..) if SERIAL_DAYS.contains(&number) && bare == token => {
            return (format!("{} {}", days_on(SERIAL_EPOCH, number as i64), clock_of(into_day_s)).into(), false);
        }
        (1 | 2, 0) if half.is_empty() => format!("{whole}:00"),
        (3 | 4, 0) if date.is_empty() || date.len() >= 8 && !date.contains(char::is_alphabetic) => {
            format!("{}:{}", &whole[..whole.len() - 2], &whole[whole.len() - 2..])
        }
        _ => return (text.into(), false),
    };
    (format!("{date} {time}{half}").trim_start().to_owned().into(), true)
}

/// Whether a text has the shape of a time, with a whole date or none.
pub fn is_time(text: &str) -> bool {
    let is_whole = |date: &str| date.is_empty() || date.len() >= 8;
    split(&spelt_out(text, false).0).is_some_and(|(date, time)| is_whole(date) && clock(time).is_some())
}

/// The order of day and month that a cell such as `13/03/2027` shows.
pub fn shown_order(text: &str) -> Option<DateOrder> {
    let mut numbers = text.split(' ').next()?.split(['/', '-']).filter(|part| part.len() <= 4).map(str::parse::<u16>);
    match [numbers.next()?.ok()?, numbers.next()?.ok()?, numbers.next()?.ok()?] {
        [13..=31, 1..=12, 1970..=9999] => Some(DateOrder::DayFirst),
        [1..=12, 13..=31, _] => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

fn on(date: Date, clock: &Clock, context: Context) -> Result<i64, String> {
    if clock.offset.is_empty() && context.zone.is_none() {
        return Err("has no UTC offset; add one, or set time_zone in the config".to_owned());
    }
    let date = if clock.is_next_day { date.tomorrow().map_err(|_| NO_DATE)? } else { date };
    let text = format!("{date}T{}{}", clock.time, clock.offset);
    parse_timestamp(&text, context.zone)
        .map(|time| time.seconds)
        .map_err(|cause| cause.strip_prefix(&quoted(&text)).map_or(NO_TIME, str::trim_start).to_owned())
}

fn within_day(clock: &Clock, context: Context) -> Result<i64, String> {
    let no_date = || "has no date, and the current day does not settle it; add the date, or a date column".to_owned();
    let (start_s, end_s) = context.day.map(horizon_s).ok_or_else(no_date)?;
    let (first, last) = (Calendar(context.zone).date(start_s), Calendar(context.zone).date(end_s - 1));
    let on_first_s = on(first, clock, context)?;
    if first == last {
        return Ok(on_first_s);
    }
    let on_second_s = on(first.tomorrow().map_err(|_| no_date())?, clock, context)?;
    match [on_first_s, on_second_s].map(|at_s| (start_s..=end_s).contains(&at_s)) {
        [true, false] => Ok(on_first_s),
        [false, true] if end_s - on_second_s < 86_400 => Ok(on_second_s),
        [true, true] => {
            let hours =
                working_hours(context).filter(|own| own.last_end_s - own.first_start_s < 86_400).ok_or_else(no_date)?;
            let off_duty_s = |at_s: i64| (hours.first_start_s - at_s).max(at_s - hours.last_end_s);
            Ok(if off_duty_s(on_second_s) < off_duty_s(on_first_s) { on_second_s } else { on_first_s })
        }
        _ => Err(no_date()),
    }
}

pub fn working_hours(context: Context) -> Option<WorkingHours> {
    context.day.map(|day| WorkingHours::of(&day.vehicles, horizon_s(day), Calendar(context.zone)))
}

/// The date of the current day, if that is one night.
pub fn night_shift_date(context: Context) -> Option<Date> {
    let hours = working_hours(context).filter(|own| own.last_end_s - own.first_start_s < 86_400)?;
    Some(hours.date).filter(|&date| Calendar(context.zone).date(hours.last_end_s - 1) > date)
}

/// Whether a cell has a time of day and no date.
pub fn is_bare(text: &str) -> bool {
    split(text).is_some_and(|(date, _)| date.is_empty())
}

/// Cuts ahead of the hour, which is the number before the first colon or before AM or PM.
fn split(text: &str) -> Option<(&str, &str)> {
    let lower = text.to_ascii_lowercase();
    let before_half = || Some(lower.strip_suffix("am").or(lower.strip_suffix("pm"))?.trim_end().len());
    let hour_end = text.find(':').or_else(before_half)?;
    let (date, time) = text.split_at(text[..hour_end].trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
    let before_t = date.strip_suffix(['T', 't']).filter(|rest| rest.ends_with(|letter: char| letter.is_ascii_digit()));
    Some((before_t.unwrap_or(date).trim_end(), time))
}

fn clock(text: &str) -> Option<Clock> {
    let text: String = text.chars().filter(|letter| !letter.is_whitespace()).collect::<String>().to_lowercase();
    let (digits, rest) =
        text.split_at(text.find(|letter| !matches!(letter, '0'..='9' | ':' | '.' | ',')).unwrap_or(text.len()));
    let (digits, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let numbers =
        digits.split(':').enumerate().map(|(index, part)| part.parse().ok().filter(|_| index == 0 || part.len() == 2));
    let (hour, minute, second): (i8, i8, i8) = match (numbers.collect::<Option<Vec<_>>>()?.as_slice(), fraction) {
        (&[hour], "") => (hour, 0, 0),
        (&[hour, minute], "") => (hour, minute, 0),
        (&[hour, minute, second], _) if fraction.bytes().all(|byte| byte.is_ascii_digit()) => (hour, minute, second),
        _ => return None,
    };
    let rest = rest.replace('.', "");
    let (hour, rest) = match rest.split_at_checked(2) {
        Some(("am" | "pm", _)) if !(1..=12).contains(&hour) => return None,
        Some(("am", rest)) => (hour % 12, rest),
        Some(("pm", rest)) => (hour % 12 + 12, rest),
        _ => (hour, rest.as_str()),
    };
    let offset = match rest {
        "z" | "utc" | "gmt" => "Z",
        _ => rest.trim_start_matches("utc").trim_start_matches("gmt"),
    };
    if !(offset.is_empty() || offset == "Z" || offset.starts_with(['+', '-'])) {
        return None;
    }
    let is_next_day = (hour, minute, second) == (24, 0, 0);
    let time = if is_next_day { Time::MIN } else { Time::new(hour, minute, second, 0).ok()? };
    Some(Clock { time, is_next_day, offset: offset.to_owned() })
}

fn calendar(text: &str, context: Context) -> Result<Date, String> {
    let text = text.to_lowercase();
    let position =
        |names: &str, word: &str| names.split(' ').position(|name| word.len() >= 3 && name.starts_with(word));
    let words = text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
    let is_filler = |word: &str| {
        ["st", "nd", "rd", "th", "of", "at"].contains(&word)
            || word.chars().all(|letter| "년월일화수목금토요年月日".contains(letter))
            || position(WEEKDAYS, word).is_some()
    };
    let months: Option<Vec<usize>> = words.filter(|word| !is_filler(word)).map(|word| position(MONTHS, word)).collect();
    let named = months.ok_or(NO_DATE)?.iter().map(|index| (index + 1).to_string()).collect::<Vec<_>>();
    let numbers: Vec<&str> =
        text.split(|letter: char| !letter.is_ascii_digit()).filter(|part| !part.is_empty()).collect();

    let (year, month, day) = match (named.as_slice(), numbers.as_slice()) {
        ([month], &[year, day]) if year.len() == 4 => (year, month.as_str(), day),
        ([month], &[day, year]) => (year, month.as_str(), day),
        ([], &[all]) if all.len() == 8 => (&all[..4], &all[4..6], &all[6..]),
        ([], &[year, month, day]) if year.len() == 4 => (year, month, day),
        ([], &[first, second, year]) => match order(first, second, text.contains('.'), context)? {
            DateOrder::DayFirst => (year, second, first),
            DateOrder::MonthFirst => (year, first, second),
        },
        _ => return Err(NO_DATE.to_owned()),
    };
    let full_year = match (year.len(), year.parse::<i16>()) {
        (4, Ok(year)) if year >= 1970 => year,
        (2, Ok(year)) => {
            // In 27/03/01 the year may be either end.
            let current = context.day.map(|day| horizon_s(day).0).or(Some(context.now_s).filter(|&now_s| now_s > 0));
            let current = current.map(|now_s| Calendar(context.zone).date(now_s));
            if current.is_none_or(|current| (current.year() - 2000 - year).abs() > 1) {
                return Err("needs its year in four digits".to_owned());
            }
            2000 + year
        }
        _ => return Err(NO_DATE.to_owned()),
    };
    let date = month.parse().ok().zip(day.parse().ok()).and_then(|(month, day)| Date::new(full_year, month, day).ok());
    date.ok_or_else(|| "is not a day of the calendar".to_owned())
}

fn order(first: &str, second: &str, is_dotted: bool, context: Context) -> Result<DateOrder, String> {
    let (first, second) = first.parse::<u8>().ok().zip(second.parse::<u8>().ok()).ok_or(NO_DATE)?;
    match context.date_order {
        Some(order) => Ok(order),
        // Wherever dates are written with dots, the day leads.
        None if is_dotted || first > 12 || first == second => Ok(DateOrder::DayFirst),
        None if second > 12 => Ok(DateOrder::MonthFirst),
        None => Err(TWO_ORDERS.to_owned()),
    }
}
