//! How what has been learned reads at a terminal.

use serde_json::Value;

use super::table::{Dial, items, table, text};
use crate::day::calendar::WEEKDAYS;

fn minutes(seconds: &Value) -> f64 {
    seconds.as_f64().unwrap_or(0.0) / 60.0
}

pub fn summary(answer: &Value, _: &Dial) -> String {
    if answer["days"] == 0 {
        return "Nothing has been learned yet. A day counts once the next has started.".into();
    }
    let state = |key: &str| format!("learn.{key} is {}", if answer["inUse"][key] == true { "on" } else { "off" });
    let mut parts = vec![format!("Days: {}. Stops with known times: {}.", answer["days"], answer["stops"])];
    if let Some(errors) = answer["etaErrorSeconds"].as_object() {
        let rows = [("stated times", "stated"), ("learn.pace", "pace"), ("learn.service", "service"), ("both", "both")];
        let rows = rows.map(|(name, key)| [name.to_owned(), format!("{:.1} min", minutes(&errors[key]))]);
        parts.push(table(["WITH", "ETAS ARE OFF BY"], rows));
    }
    let today =
        Some(&answer["todayPace"]).filter(|&pace| pace != 1.0).map(|pace| format!(", and today {pace} times that"));
    parts.push(format!(
        "Drives take {} times as long as stated{}; {}.",
        answer["pace"],
        today.unwrap_or_default(),
        state("pace")
    ));
    let paces = |hour: usize| WEEKDAYS.map(|weekday| answer["hours"][weekday][hour.to_string()].as_f64());
    if (0..24).flat_map(paces).flatten().any(|pace| answer["pace"] != pace) {
        let row = |hour: usize| {
            let cell = |weekday: usize| paces(hour)[weekday].map(|pace| format!("{pace:.2}")).unwrap_or_default();
            std::array::from_fn(|column| column.checked_sub(1).map_or(format!("{hour:02}:00"), cell))
        };
        let rows = (0..24).filter(|&hour| paces(hour) != [None; 7]).map(row);
        parts.push(table(["HOUR", "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"], rows));
    }
    parts.push(format!(
        "A visit takes {:+.1} min against its stated time; {}.",
        minutes(&answer["extraSeconds"]),
        state("service")
    ));
    if let doors @ [_, ..] = items(&answer["doors"]) {
        let row = |door: &Value| [text(&door["place"]), format!("{:+.1} min", minutes(&door["extraSeconds"]))];
        parts.push(table(["DOORS THAT DIFFER MOST", "EACH VISIT"], doors.iter().map(row)));
    }
    parts.push(format!("Orders that come while a day runs: {}; {}.", answer["ordersADay"], state("orders")));
    parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n")
}
