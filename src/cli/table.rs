//! The daemon's answers, worded and aligned for people.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::api::text::printable;

/// Rows in columns as wide as their widest cell. A column with nothing under its heading is left out.
pub fn table<const N: usize>(headings: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = rows.into_iter().collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].width()).max().filter(|&width| width > 0);
    let widths: [_; N] = std::array::from_fn(|column| widest(column).map(|width| width.max(headings[column].len())));
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(widths)
            .filter_map(|(cell, width)| Some(cell.clone() + &" ".repeat(width? + 2 - cell.width())));
        cells.collect::<String>().trim_end().to_owned()
    };
    let lines = [line(&headings.map(str::to_owned))].into_iter().chain(rows.iter().map(line));
    lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}

pub fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

/// A label or a number, safe to print. Every value of an answer reaches the terminal through here.
pub fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text).into_owned(),
        other => printable(&other.to_string()).into_owned(),
    }
}

/// One of the daemon's own names, such as `on_the_road`, as words.
pub fn words(name: &Value) -> String {
    text(name).replace('_', " ")
}

/// Empty for none.
pub fn span(seconds: &Value) -> String {
    match seconds.as_i64().unwrap_or(0).unsigned_abs() {
        0 => String::new(),
        seconds @ ..60 => format!("{seconds} s"),
        seconds => format!("{} min", (seconds + 30) / 60),
    }
}

pub fn decimal(number: &Value) -> String {
    number.as_f64().map(|number| format!("{number:.2}")).unwrap_or_default()
}

pub fn load(amounts: &Value) -> String {
    let amounts = amounts.as_object().into_iter().flatten();
    amounts.map(|(kind, amount)| format!("{amount} {}", printable(kind))).collect::<Vec<_>>().join(", ")
}

pub fn place(place: &Value) -> String {
    match (&place["label"], place["latitude"].as_f64().zip(place["longitude"].as_f64())) {
        (Value::Null, Some((latitude, longitude))) => format!("{latitude:.5}, {longitude:.5}"),
        (Value::Null, None) => items(&place["tags"]).iter().map(text).collect::<Vec<_>>().join(" "),
        (label, _) => text(label),
    }
}

/// Shows times in the daemon's zone, with their date only if that is not the daemon's today.
pub struct Dial {
    zone: TimeZone,
    now: Timestamp,
}

impl Dial {
    pub fn of(status: &Value) -> Self {
        Self { zone: Self::zone_of(status).unwrap_or(TimeZone::UTC), now: instant(&status["time"]).unwrap_or_default() }
    }

    pub fn zone_of(status: &Value) -> Option<TimeZone> {
        TimeZone::get(status["timeZone"].as_str()?).ok()
    }

    pub fn formatted(&self, time: &Value, format: &str) -> String {
        instant(time).map(|time| self.zone.to_datetime(time).strftime(format).to_string()).unwrap_or_default()
    }

    pub fn now(&self) -> String {
        self.now.to_zoned_datetime(self.zone.clone()).strftime("%F %T %Z").to_string()
    }

    pub fn time(&self, time: &Value) -> String {
        let Some(local) = instant(time).map(|time| self.zone.to_datetime(time)) else { return String::new() };
        let is_today = local.date() == self.zone.to_datetime(self.now).date();
        local.strftime(if is_today { "%H:%M" } else { "%F %H:%M" }).to_string()
    }

    /// A stop's windows, as a table of orders would give them.
    pub fn windows(&self, stop: &Value) -> String {
        let all = stop["windows"].as_array().map_or(std::slice::from_ref(stop), Vec::as_slice);
        let spans = all.iter().map(|own| ["windowStart", "windowEnd"].map(|key| self.time(&own[key])).join("-"));
        Vec::from_iter(spans.filter(|span| span != "-")).join("; ")
    }
}

fn instant(time: &Value) -> Option<Timestamp> {
    time.as_str()?.parse().ok()
}
