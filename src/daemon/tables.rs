//! What the daemon can tell the reader of a table.

use std::collections::BTreeSet;

use super::Setup;
use super::intake::MAX_EVENTS;
use crate::api::json::ReadError;
use crate::api::pb;
use crate::day::loads::base_type;
use crate::day::{Book, Day, List};
use crate::sheets::{Context, Converted};

pub(super) fn read(
    convert: impl FnOnce(Context) -> Result<Converted, ReadError>,
    setup: &Setup,
    day: &Day,
    book: &Book,
) -> Result<Converted, ReadError> {
    let (config, fleet) = (&setup.config, day.fleet());
    let locate = setup.source.map().map(|map| move |address: &str| super::look_up(map, book, address));
    convert(Context {
        locate: locate.as_ref().map(|own| own as _),
        zone: config.time_zone.as_ref(),
        date_order: config.inbox.date_order,
        columns: Some(&config.columns),
        service_s: config.day.service_time.as_secs(),
        day: fleet.as_ref(),
        load_types: &Vec::from_iter(load_types(day, book)),
        date: None,
        is_under_way: day.has_any_left(),
        now_s: day.now_s(setup.context(day, None)),
        most_rows: MAX_EVENTS,
    })
}

fn load_types(day: &Day, book: &Book) -> BTreeSet<String> {
    let of_vehicle =
        |own: &pb::Vehicle| own.load_limits.keys().map(|name| base_type(name).to_owned()).collect::<Vec<_>>();
    let mut types: BTreeSet<_> = day.model.vehicles.iter().flat_map(of_vehicle).collect();
    if types.is_empty() {
        types.extend(book.sample(List::Fleet).filter_map(|own| own.vehicle).flat_map(|own| of_vehicle(&own)));
    }
    for shipment in
        book.sample(List::Orders).filter_map(|own| own.shipment).take(if types.is_empty() { usize::MAX } else { 0 })
    {
        types.extend(shipment.load_demands.keys().map(|name| base_type(name).to_owned()));
    }
    types
}
