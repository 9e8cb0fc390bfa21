//! The fuzzers' first inputs, all made here or taken from the manual. `REPLAN_CORPUS=DIR` writes them out.

use std::fs;
use std::path::Path;

use super::*;
use crate::roads::map_file::MapFile;
use crate::scenarios::{random_day, street};
use crate::sheets::writers::{self, Cell};

fn try_all(target: &str, read: fn(&[u8]) -> bool, seeds: impl IntoIterator<Item = impl Into<Vec<u8>>>) {
    let mut count = 0;
    for bytes in seeds.into_iter().map(Into::into) {
        assert!(read(&bytes), "{target} cannot read {}", String::from_utf8_lossy(&bytes));
        read(&bytes[..bytes.len() / 2]);
        if let Some(corpus) = std::env::var_os("REPLAN_CORPUS") {
            fs::create_dir_all(Path::new(&corpus).join(target)).unwrap();
            fs::write(Path::new(&corpus).join(target).join(count.to_string()), bytes).unwrap();
        }
        count += 1;
    }
    assert!(count > 0, "{target}");
}

fn examples(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("{}/docs/{page}.md", env!("CARGO_MANIFEST_DIR"))).unwrap();
    text.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

#[test]
fn requests_and_events_are_read() {
    let mut requests: Vec<_> = (0..60).map(random_day::request).collect();
    requests.sort_by_key(Message::encoded_len);
    requests.truncate(15);
    try_all("json", json, requests.iter().map(json::write));
    try_all("protobuf", protobuf, requests.iter().map(Message::encode_to_vec));
    try_all("text_format", text_format, requests.iter().map(textproto::write));
    let day = examples("events", "json");
    try_all("events", events, (1..=day.len()).map(|count| day[..count].concat()));
}

#[test]
fn tables_and_dates_are_read() {
    let texts = [examples("csv", "csv"), examples("week", "csv")].concat();
    let cell = |text: &str| text.parse().map_or(Cell::Text(text.into()), Cell::Number);
    let book = [("Day", texts[0].lines().map(|line| line.split(',').map(cell).collect()).collect())];
    let books = [writers::xlsx(&book), writers::xls(&book), writers::ods(&book)];
    try_all("tables", tables, texts.into_iter().map(String::into_bytes).chain(books));
    let cells = "2027-03-01T09:30:00.5+01:00|28.03.2027 03:30|3/28/27 9:15 PM|1 Mar 2027|46447.375|Mon-Fri|22:00-06:00|\
        8:00-10:00; 14:00-16:00|2027년 3월 1일 오후 2시|PT1H30M|90s";
    try_all("dates", dates, cells.split('|'));
}

#[test]
fn addresses_and_records_are_read() {
    let map = MapFile::default()
        .way(&[11, 21], "highway=residential|name=Mühlenstraße|maxspeed=30 mph|maxheight=9'6\"")
        .way(&[21, 22, 11], "highway=primary|oneway=yes|name=West 4th Avenue")
        .tag(22, "barrier=gate")
        .node(1.0, 1.0, "place=town|name=Oberdorf")
        .house(1.0, 1.0, "Mühlenstraße", "10 A;18-22", "addr:postcode=52062|addr:city=Oberdorf")
        .house(2.0, 2.0, "West 4th Avenue", "1340", "")
        .relation(&[("from", 1, 1), ("via", 0, 21), ("to", 1, 2)], "type=restriction|restriction=no_left_turn");
    let typed = ["Muhlenstr. 10a, 52062 Oberdorf\n", "Flat 2, 1340 W 4th Ave\n", "20 Mühlnestraße (rear), Germany\n"];
    try_all("addresses", addresses, typed.map(|line| [line.as_bytes(), &map.bytes()].concat()));

    let mut depot = street::two_vans();
    depot.complete("08:20", "van", "a");
    let booking = Booking { shipment: Some((*depot.day.orders[0].shipment).clone()), ..Booking::default() };
    // A whole plan of four bytes, and a survey with one link.
    let (pieces, survey) = (vec![1, 1, 4, 9, 9, 9, 9, 0, 0], [vec![2], vec![0; 49]].concat());
    let records = [depot.plan.to_chunks().concat(), depot.record().encode_to_vec(), booking.encode_to_vec()];
    try_all("store_records", store_records, records.into_iter().chain([pieces, survey]));
}

#[test]
fn a_plan_of_format_1_that_skips_a_shipment_which_it_lacks_is_refused() {
    let refusal = Plan::from_bytes(&[0x32, 2, 0x22, 0]).unwrap_err();
    assert_eq!(refusal.to_string(), "its response names a shipment that its request lacks");
}
