//! How each answer of the daemon reads at a terminal.

use std::collections::BTreeMap;

use serde_json::Value;

use super::table::{Dial, decimal, items, load, place, span, table, text, words};

/// Paragraphs, without the empty ones.
fn join(paragraphs: impl IntoIterator<Item = String>) -> String {
    paragraphs.into_iter().filter(|paragraph| !paragraph.is_empty()).collect::<Vec<_>>().join("\n\n")
}

/// Names and values, without those that have no value.
fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    table(
        ["", ""],
        facts.into_iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| [name.to_owned(), value]),
    )
}

pub fn status(status: &Value, dial: &Dial) -> String {
    let (day, count) = (&status["day"], |key: &str| text(&status[key]));
    let unless_zero =
        |key: &str, what: &str| if status[key] == 0 { String::new() } else { format!("{} {what}", count(key)) };
    let size = format!("{} vehicles, {} shipments", day["vehicles"], day["shipments"]);
    let (cost, late, unplanned) = (decimal(&status["cost"]), count("late"), count("unplanned"));
    let plan = format!("version {}: cost {cost}, {late} late, {unplanned} unplanned", count("planVersion"));
    let scheme = if status["tls"] == true { "https" } else { "http" };
    let main = [
        ("State", count("state")),
        ("Time", dial.now()),
        (
            "Day",
            if day.is_null() {
                "none yet".to_owned()
            } else {
                format!("{} ({size})", text(&day["label"])).trim().into()
            },
        ),
        ("Events", format!("{} on disk, {} in the plan", count("lastEvent"), count("plannedEvent"))),
        ("Plan", if status["planVersion"] == 0 { String::new() } else { plan }),
        ("Left behind", unless_zero("leftBehind", "orders; replan orders --state left_behind lists them")),
        ("Inbox", unless_zero("inboxFiles", "files waiting")),
        ("Rejected", unless_zero("rejections", "files with faults since the start")),
        ("Board", status["listen"].as_str().map(|_| format!("{scheme}://{}/", count("listen"))).unwrap_or_default()),
    ];
    let listed = |name, key: &str| items(&status[key]).iter().map(move |line| (name, text(line)));
    facts(
        main.into_iter()
            .chain(listed("File", "fileWarnings"))
            .chain(listed("Warning", "warnings"))
            .chain(listed("PROBLEM", "problems")),
    )
}

fn heading(answer: &Value, dial: &Dial) -> String {
    format!("Plan {}, {}", answer["version"], dial.now())
}

pub fn routes(fleet: &Value, dial: &Dial) -> String {
    let (unused, used): (Vec<_>, Vec<_>) = items(&fleet["routes"]).iter().partition(|route| route["state"] == "unused");
    let unused = unused.iter().map(|route| text(&route["vehicle"])).collect::<Vec<_>>().join(", ");
    let unplanned =
        items(&fleet["unplanned"]).iter().map(|order| ["shipment", "state", "reason"].map(|key| text(&order[key])));
    let rest = [facts([("Unused", unused)]), table(["WITHOUT A PLACE", "STATE", "REASON"], unplanned)];
    join([heading(fleet, dial)].into_iter().chain(used.into_iter().map(|used| route(used, dial))).chain(rest))
}

pub fn one_route(answer: &Value, dial: &Dial) -> String {
    join([heading(answer, dial), route(answer, dial)])
}

fn route(route: &Value, dial: &Dial) -> String {
    let kilometers = route["meters"].as_f64().unwrap_or(0.0) / 1000.0;
    let (vehicle, stops) = (text(&route["vehicle"]), items(&route["stops"]));
    let (count, trips) = (stops.last().and_then(|last| last["stop"].as_u64()).unwrap_or(0), items(&route["trips"]));
    let mut lines = vec![format!("{vehicle}: {}, {count} stops, {kilometers:.1} km", words(&route["state"]))];
    if trips.len() > 1 {
        lines[0] += &format!(", {} trips", trips.len());
    }
    if !route["loadBy"].is_null() {
        lines[0] += &format!(", load by {}", dial.time(&route["loadBy"]));
    }
    if !route["lock"].is_null() {
        lines[0] += &format!(", {} locked", text(&route["lock"]));
    }

    let other = |time: &Value, what: &str, state: String, load: String, at: &Value| {
        (
            text(time),
            [dial.time(time), what.into(), String::new(), state, String::new(), String::new(), load, place(at)],
        )
    };
    let moment =
        |name, load| route[name].as_object().map(|at| other(&at["time"], name, String::new(), load, &at["place"]));
    let mut rows = Vec::from_iter(moment("start", load(&route["startLoad"])));
    rows.extend(stops.iter().map(|stop| (text(&stop["eta"]), stop_row(stop, "shipment", dial))));
    let setting_out = |trip: &Value| {
        other(
            &trip["start"]["time"],
            &format!("trip {}", trip["trip"]),
            String::new(),
            String::new(),
            &trip["start"]["place"],
        )
    };
    rows.extend(trips.iter().skip(1).map(setting_out));
    rows.extend(moment("end", String::new()));
    let pause = |pause: &Value| other(&pause["startTime"], "break", text(&pause["state"]), String::new(), &Value::Null);
    rows.extend(items(&route["breaks"]).iter().map(pause));
    // These times are all in UTC, so they sort as text.
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    lines.push(stop_table("SHIPMENT", rows.into_iter().map(|(_, row)| row)));

    for trip in trips.iter().filter(|trip| trips.len() > 1 && !items(&trip["loading"]).is_empty()) {
        let labels = Vec::from_iter(items(&trip["loading"]).iter().map(|parcel| text(&parcel["shipment"])));
        lines.push(format!("Load for trip {}: {}", trip["trip"], labels.join(", ")));
    }
    for late in items(&route["late"]).iter().filter(|late| late["rule"] != "pickup" && late["rule"] != "delivery") {
        let by = format!("{}{} {}", span(&late["seconds"]), text(&late["amount"]), text(&late["loadType"]));
        let with = |word: &str, what: &str| if what.is_empty() { String::new() } else { format!(" {word} {what}") };
        let (by, at) = (with("by", by.trim_end()), with("at", &text(&late["shipment"])));
        lines.push(format!("Breaks the rule {}{by}{at}", text(&late["rule"])));
    }
    lines.join("\n")
}

fn stop_table(owner: &str, rows: impl IntoIterator<Item = [String; 8]>) -> String {
    table(["TIME", "STOP", owner, "STATE", "WINDOW", "LATE", "LOAD", "PLACE"], rows)
}

fn stop_row(stop: &Value, owner: &str, dial: &Dial) -> [String; 8] {
    let kind =
        text(&stop["kind"]) + &stop["note"].as_str().map(|_| format!(" ({})", text(&stop["note"]))).unwrap_or_default();
    let (window, late, state) = (dial.windows(stop), span(&stop["lateSeconds"]), text(&stop["state"]));
    [dial.time(&stop["eta"]), kind, text(&stop[owner]), state, window, late, load(&stop["load"]), place(&stop["place"])]
}

pub fn shipment(shipment: &Value, dial: &Dial) -> String {
    let summary = facts([
        ("Shipment", text(&shipment["shipment"])),
        ("State", words(&shipment["state"])),
        ("Vehicle", text(&shipment["vehicle"])),
        ("Pinned to", text(&shipment["pinnedTo"])),
        ("ETA", dial.time(&shipment["eta"])),
        ("Date", text(&shipment["date"])),
        ("Late", span(&shipment["lateSeconds"])),
        ("Reason", text(&shipment["reason"])),
    ]);
    let stops = stop_table("VEHICLE", items(&shipment["stops"]).iter().map(|stop| stop_row(stop, "vehicle", dial)));
    let event = |event: &Value| {
        [dial.time(&event["time"]), text(&event["event"]), text(&event["type"]), text(&event["vehicle"])]
    };
    let history = table(["TIME", "EVENT", "TYPE", "VEHICLE"], items(&shipment["history"]).iter().map(event));
    join([summary, stops, obstacles(shipment), history])
}

fn obstacles(answer: &Value) -> String {
    let row =
        |of: &Value| [text(&of["vehicle"]), words(&of["verdict"]), decimal(&of["addedCost"]), text(&of["reason"])];
    table(["VEHICLE", "VERDICT", "ADDED COST", "REASON"], items(&answer["reasons"]).iter().map(row))
}

pub fn quote(quote: &Value, dial: &Dial) -> String {
    let row = |of: &Value| {
        [text(&of["vehicle"]), dial.time(&of["pickupEta"]), dial.time(&of["eta"]), decimal(&of["addedCost"])]
    };
    match items(&quote["options"]) {
        [] => join(["No vehicle can take it.".to_owned(), obstacles(quote)]),
        options => table(["VEHICLE", "PICKUP", "ETA", "ADDED COST"], options.iter().map(row)),
    }
}

pub fn changes(answer: &Value, dial: &Dial) -> String {
    if items(&answer["changes"]).is_empty() {
        return format!("No changes up to plan {}.", answer["version"]);
    }
    change_lines(answer, dial)
}

pub fn change_lines(answer: &Value, dial: &Dial) -> String {
    let row = |change: &Value| {
        let cause = &change["cause"];
        let about = ["type", "vehicle", "shipment"].map(|key| text(&cause[key]));
        let about = about.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
        let cause = if cause["event"].is_null() { about } else { format!("event {}: {about}", cause["event"]) };
        let cause = if change["improved"] == true { format!("search after {cause}") } else { cause };
        [
            dial.time(&change["time"]),
            format!("plan {}", change["version"]),
            sentence(change, dial),
            format!("({cause})"),
        ]
    };
    table([""; 4], items(&answer["changes"]).iter().map(row))
}

fn sentence(change: &Value, dial: &Dial) -> String {
    let [shipment, vehicle, from] = ["shipment", "vehicle", "fromVehicle"].map(|key| text(&change[key]));
    let (eta, by) = (dial.time(&change["eta"]), span(&change["seconds"]));
    match change["kind"].as_str().unwrap_or_default() {
        "planned" => format!("{shipment} goes to {vehicle}, ETA {eta}"),
        "moved" => format!("{shipment} moves from {from} to {vehicle}, ETA {eta}"),
        "displaced" => format!("{shipment} has lost its place on {from}"),
        "late" => format!("{shipment} is {by} late on {vehicle}"),
        "retimed" if change["seconds"].as_i64() < Some(0) => format!("{vehicle} is up to {by} earlier"),
        "retimed" => format!("{vehicle} is up to {by} later"),
        "new_day" => "a new day".to_owned(),
        _ => format!("{} is {}", if shipment.is_empty() { vehicle } else { shipment }, words(&change["kind"])),
    }
}

pub fn orders(answer: &Value, _: &Dial) -> String {
    let row = |order: &Value| {
        let when = Some(text(&order["date"]) + &text(&order["days"])).filter(|when| !when.is_empty());
        [
            when.unwrap_or("next day".into()),
            text(&order["shipment"]),
            words(&order["state"]),
            text(&order["displayName"]),
        ]
    };
    match items(&answer["orders"]) {
        [] => "There are no such orders.".to_owned(),
        orders => table(["DATE", "ORDER", "STATE", "NAME"], orders.iter().map(row)),
    }
}

/// How each column of a file is read, and what its events would change.
pub fn dry_run(receipt: &Value) -> String {
    const LABELS_SHOWN: usize = 10;
    let tables = items(&receipt["tables"]).iter().map(|own| {
        let row = |column: &Value| {
            [
                text(&column["heading"]),
                Some(text(&column["meaning"])).filter(|own| !own.is_empty()).unwrap_or("(not read)".into()),
            ]
        };
        let title = format!("{} {}", text(&own["sheet"]), format_args!("({})", text(&own["lists"])));
        format!("{}\n{}", title.trim_start(), table(["COLUMN", "READ AS"], items(&own["columns"]).iter().map(row)))
    });
    let mut labels: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for result in items(&receipt["results"]).iter().filter(|result| result["status"] == "applied") {
        labels.entry(words(&result["type"])).or_default().push(text(&result["label"]));
    }
    let row = |(kind, labels): (String, Vec<String>)| {
        let more = if labels.len() > LABELS_SHOWN { ", …" } else { "" };
        [kind, labels.len().to_string(), labels[..labels.len().min(LABELS_SHOWN)].join(", ") + more]
    };
    join(tables.chain([table(["WOULD HAPPEN", "TIMES", "TO"], labels.into_iter().map(row))]))
}
