//! A table of orders or visits as events. The rows of one order are its line items, and make one event.

use std::collections::hash_map::Entry;

use csv::StringRecord;

use super::row::{Read, Row};
use super::table::Table;
use super::words::{ACTIONS, KINDS, Subject};
use super::{google, orders, visits};
use crate::api::json::ReadError;
use crate::api::pb::shipment::Load;
use crate::api::quoted;
use crate::api::table::plain;
use crate::day::loads::counted;
use crate::day::{Body, Event};

/// Columns in which the items of one order may differ.
const FREE_COLUMNS: [&str; 6] = ["status", "notes", "name", "phone", "kind", "action"];
const MOST_ITEMS: usize = 1000;

pub fn events(table: &Table) -> Vec<Read<Event>> {
    let subject = table.header.subject;
    let (mut groups, mut indices) = (Vec::<Read<Vec<Row>>>::new(), foldhash::HashMap::default());
    let mut above = None;
    for row in table.rows() {
        let is_order = |row: &Row| {
            let adds = row.choice("action", ACTIONS).is_ok_and(|action| action.is_none_or(|own| own == "add"));
            adds && (subject == Subject::Orders || (subject == Subject::Progress && row.text("completed at").is_none()))
        };
        above = match &row {
            // Under merged cells, only the first item has the order's own columns.
            Ok(row) if is_order(row) && row.text("order").is_none() && !row.has_place() && above.is_some() => {
                table.guess(usize::MAX, "item", || {
                    format!("line {}: the row has no order, and is taken as an item of the one above", row.line)
                });
                above
            }
            Ok(row) if is_order(row) && row.text("order").is_some() => {
                let is_bare = !row.has_place() && row.text("date").is_none() && row.text("days").is_none();
                let is_as_above = |&index: &usize| {
                    groups[index].as_ref().is_ok_and(|rows| rows[0].text("order") == row.text("order"))
                };
                let key = (row.text("order"), row.date().ok().flatten(), row.text("days"));
                above.filter(|index| is_bare && is_as_above(index)).or_else(|| match indices.entry(key) {
                    Entry::Occupied(known) => Some(*known.get()),
                    Entry::Vacant(new) => Some(*new.insert(groups.len())),
                })
            }
            _ => None,
        };
        match (above.and_then(|index| groups.get_mut(index)?.as_mut().ok()), row) {
            (Some(items), Ok(row)) => items.push(row),
            (_, row) => groups.push(row.map(|row| vec![row])),
        }
    }
    let event = |rows: Vec<Row>| match subject {
        Subject::GoogleOrders => google::order(&rows[0]),
        _ if subject == Subject::Visits || rows[0].text("completed at").is_some() => visits::event(&rows[0]),
        _ => order(rows),
    };
    groups.into_iter().map(|rows| rows.and_then(event)).collect()
}

/// One bad row refuses its whole order, which would otherwise be planned with a part of its load.
fn order(mut rows: Vec<Row>) -> Read<Event> {
    let (label, table) = (rows[0].label("order")?, rows[0].table);
    if let Some(row) = rows.get(MOST_ITEMS) {
        return Err(row.fault("order", format!("an order may have at most {MOST_ITEMS} rows")));
    } else if rows.len() == 1 {
        return with_loads(orders::event(&rows[0], label)?, &rows);
    }
    let mut seen = Vec::new();
    rows.retain(|row| {
        let is_repeat = seen.contains(&row.cells);
        seen.push(row.cells);
        if is_repeat {
            table.guess(usize::MAX, "repeat", || {
                format!("line {}: the row repeats an earlier one exactly, and counts once", row.line)
            });
        }
        !is_repeat
    });
    // Items that are cancelled or done leave their order, unless all are.
    let statuses: Vec<_> = rows.iter().map(|row| row.text("status").map(|_| orders::status(row))).collect();
    let mut statuses = statuses.iter().map(|own| own.or(statuses[0]).unwrap_or("open"));
    let wanted = ["open", "failed", "completed"]
        .into_iter()
        .find(|&own| statuses.clone().any(|status| status == own))
        .unwrap_or("cancelled");
    let (items, others): (Vec<_>, Vec<_>) = rows.into_iter().partition(|_| statuses.next() == Some(wanted));
    let (pickups, deliveries): (Vec<_>, Vec<_>) =
        items.into_iter().partition(|row| row.choice("kind", KINDS) == Ok(Some("pickup")));
    let is_pair = !pickups.is_empty() && deliveries.iter().any(Row::has_place);
    let (items, pickups) =
        if is_pair { (deliveries, pickups) } else { (pickups.into_iter().chain(deliveries).collect(), Vec::new()) };
    let read = |rows: &[Row]| orders::event(&Row::new(table, rows[0].line, &merged(rows, &others)?), label);
    let mut event = with_loads(read(&items)?, &items)?;
    if let (true, Body::ShipmentAdded(terms)) = (is_pair, &mut event.body)
        && let Body::ShipmentAdded(first) = with_loads(read(&pickups)?, &pickups)?.body
    {
        table.guess(usize::MAX, "pair", || {
            format!(
                "line {}: {} is collected there, and delivered as line {} says",
                pickups[0].line,
                quoted(label),
                items[0].line
            )
        });
        if terms.shipment.load_demands.is_empty() {
            terms.shipment.load_demands = first.shipment.load_demands;
        }
        terms.shipment.pickups = first.shipment.pickups;
    }
    Ok(event)
}

/// The cells that some items agree on. Where all of them are empty, a cell of the `others` stands in.
fn merged(items: &[Row], others: &[Row]) -> Read<StringRecord> {
    let header = &items[0].table.header;
    let mut cells = vec![String::new(); header.headings.len()];
    let mut columns: Vec<_> = header.columns.iter().collect();
    columns.sort_by_key(|(name, column)| (column.position, *name));
    for (name, column) in columns {
        let filled = |row: &&Row| row.text(name).is_some();
        let mut stating = items.iter().filter(filled).chain(
            others.iter().filter(filled).take(usize::from(name != "status" && !items.iter().any(|own| filled(&own)))),
        );
        let Some(first) = stating.next() else { continue };
        cells[column.position] = first.cells[column.position].to_owned();
        for row in stating.filter(|row| row.text(name) != first.text(name) && name != "date") {
            if !FREE_COLUMNS.contains(&name.as_str()) {
                let cause = format!(
                    "differs from line {}, which is of the same order; give each stop a label of its own",
                    first.line
                );
                return Err(ReadError { line: row.line, ..row.fault(name, cause) });
            } else if name == "notes" && !cells[column.position].contains(&row.words(name)) {
                cells[column.position] += &format!("; {}", row.words(name));
            }
        }
    }
    Ok(cells.into())
}

fn with_loads(mut event: Event, items: &[Row]) -> Read<Event> {
    let (Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms)) = &mut event.body else { return Ok(event) };
    let (table, loads) = (items[0].table, items.iter().map(Row::loads).collect::<Read<Vec<_>>>()?);
    for (load_type, column) in &table.header.loads {
        let amounts: Vec<f64> = loads.iter().flatten().filter(|own| own.0 == load_type).map(|own| own.1).collect();
        let Some(&first) = amounts.first() else { continue };
        let heading = &table.header.headings[column.position];
        let is_repeated = amounts.len() > 1
            && amounts.iter().all(|&own| own == first)
            && ["order", "total", "총", "주문"].iter().any(|word| plain(heading).contains(word));
        if amounts.len() > 1 {
            let how = if is_repeated { "is the same in each, and counts once" } else { "is added up" };
            table.guess(column.position, how, || {
                format!(
                    "line {}: {} has {} rows; {heading} {how}",
                    event.line,
                    quoted(&terms.shipment.label),
                    items.len()
                )
            });
        }
        let (load_type, amount) = counted(load_type, if is_repeated { first } else { amounts.iter().sum() });
        terms.shipment.load_demands.insert(&load_type, Load { amount });
    }
    Ok(event)
}
