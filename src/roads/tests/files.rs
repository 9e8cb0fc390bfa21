//! Settings, the file of places, and polylines.

use proptest::prelude::*;

use crate::api::fault::describe;
use crate::api::{json, pb};
use crate::roads::place_ids::PlaceIds;
use crate::roads::{Settings, polyline};
use crate::travel::Place;
use crate::travel::Survey;

fn locate(places: &PlaceIds, id: &str) -> Result<(f64, f64), String> {
    let text = format!(r#"{{"shipments": [{{"pickups": [{{"arrivalWaypoint": {{"placeId": "{id}"}}}}]}}]}}"#);
    let mut model: pb::ShipmentModel = json::read(&text).unwrap();
    let error = places.locate_model(&mut model).first().map(describe);
    let point = Place::arrival(&model.shipments[0].pickups[0]).point;
    point.map(|point| (point.latitude, point.longitude)).ok_or_else(|| error.unwrap())
}

#[test]
fn places_are_read_as_spreadsheets_save_them() {
    for text in [
        "placeId,latitude,longitude\nshop,43.5,7.25\n",
        "Our places\r\n\r\nName;LNG;Place ID;Lat\r\n;;;\r\nThe shop;7,25; shop ;43,5\r\n",
        "id\tlat\tlon\nshop\t43.5\t7.25\nshop\t43.5\t7.25",
    ] {
        assert_eq!(locate(&PlaceIds::parse(text).unwrap(), "shop"), Ok((43.5, 7.25)), "{text}");
    }
}

#[test]
fn a_broken_file_of_places_names_line_and_cause() {
    for (text, cause) in [
        ("name,x,y\n", "no header row with the columns placeId, latitude and longitude"),
        ("id,lat,lng\r\n\r\na,91,7\r\n", "line 3: latitude \"91\" is not a number from -90 to 90"),
        ("id,lat,lng\na,43,NaN\n", "line 2: longitude \"NaN\" is not a number from -180 to 180"),
        ("id,lat,lng\n,43,7\n", "line 2: the placeId is empty"),
        ("id,lat,lng\na,43,7\na,44,7\n", "line 3: \"a\" is listed before, with other coordinates"),
        ("id,lat,lng\na,43,5,7,25\n", "line 2: more fields than the header has; quote numbers with a decimal comma"),
    ] {
        assert_eq!(PlaceIds::parse(text).unwrap_err(), cause);
    }
}

#[test]
fn an_unknown_place_id_is_an_error_with_its_field() {
    let error = locate(&PlaceIds::parse("id,lat,lng\na,43,7").unwrap(), "b").unwrap_err();
    assert!(error.starts_with("shipments[0].pickups[0].arrivalWaypoint.placeId: the placeId is not in"), "{error}");
    assert!(error.contains("found \"b\""), "{error}");
    assert!(locate(&PlaceIds::default(), "b").unwrap_err().contains("needs a file of places"));
}

#[test]
fn unusable_settings_are_named() {
    for (text, key) in [
        ("osrm = '127.0.0.1:5000'", "travel.osrm:"),
        ("osrm_walking = 'https://localhost'", "travel.osrm_walking:"),
        ("speed_kmh = nan", "travel.speed_kmh:"),
        ("wait = '1h'", "travel.wait:"),
        ("traffic = { 24 = 1.5 }", "travel.traffic:"),
        ("traffic = { 8 = 0.0 }", "travel.traffic.8:"),
    ] {
        let error = toml::from_str::<Settings>(text).unwrap().check().unwrap_err();
        assert!(error.starts_with(key), "{error}");
    }
    assert_eq!(toml::from_str::<Settings>("wait = '50ms'\ntraffic = { 08 = 2 }").unwrap().check(), Ok(()));
}

#[test]
fn polylines_match_the_published_example() {
    let vertices = [[3_850_000, -12_020_000], [4_070_000, -12_095_000], [4_325_200, -12_645_300]];
    assert_eq!(polyline::encode(&vertices), "_p~iF~ps|U_ulLnnqC_mqNvxq`@");
    assert_eq!(polyline::decode("_p~iF~ps|U_ulLnnqC_mqNvxq`@").unwrap(), vertices);
    assert_eq!(polyline::decode("_p~iF~ps|"), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(7), ..ProptestConfig::default() })]

    #[test]
    fn whatever_decodes_survives_a_round_trip(text in "[>-~]{0,40}", tail in prop::collection::vec(any::<u8>(), 21..100)) {
        if let Some(vertices) = polyline::decode(&text) {
            prop_assert_eq!(polyline::decode(&polyline::encode(&vertices)), Some(vertices));
        }
        if let Some(survey) = Survey::decode(&[&[1], &tail[..]].concat()) {
            prop_assert_eq!(Survey::decode(&survey.encode()).map(|again| again.encode()), Some(survey.encode()));
        }
    }
}
