//! The habits of OSRM and of the proxies before it.

use std::sync::Arc;

use super::feed::{PATIENCE, assert_exact, feed, leg, needs, settings, town, towns};
use super::mock_osrm::{MockOsrm, Mood, drive};
use crate::roads::Settings;
use crate::travel::UNREACHABLE_S;

#[test]
fn a_heading_that_no_nearby_road_has_is_dropped() {
    for heading in [0, 180] {
        let (mock, mut needs) = (MockOsrm::start(100), needs(&towns(2)));
        needs.points[1].heading_degrees = Some(heading);
        let supply = feed(&settings(&mock), &Arc::default()).supply_within(&needs, PATIENCE);
        let (urls, _) = mock.take_calls();
        assert!(!supply.estimated && !urls.last().unwrap().contains("bearings"), "{urls:?}");
    }
}

#[test]
fn a_place_on_the_mainland_does_not_take_the_roads_of_an_islet_away() {
    let (mock, islet) = (MockOsrm::start(100), [(5.0, 7.0), (5.001, 7.0), (5.0, 7.002)]);
    let supply =
        feed(&settings(&mock), &Arc::default()).supply_within(&needs(&[&islet[..], &[town(0)]].concat()), PATIENCE);
    assert_exact(&supply, &islet);
    assert_eq!(leg(&supply, islet[0], town(0)).0, i64::from(UNREACHABLE_S));
}

#[test]
fn a_short_outage_is_waited_out() {
    let mock = MockOsrm::start(100);
    mock.set(Mood::Overloaded(3));
    assert_exact(&feed(&settings(&mock), &Arc::default()).supply_within(&needs(&towns(3)), PATIENCE), &towns(3));
}

#[test]
fn tables_shrink_until_their_urls_fit() {
    for mood in [Mood::Up, Mood::BehindStrictProxy] {
        let (mock, mut needs) = (MockOsrm::start(100), needs(&towns(99)));
        mock.set(mood);
        needs.points[2..].iter_mut().for_each(|point| (point.heading_degrees, point.side_of_road) = (Some(270), true));
        let supply = feed(&settings(&mock), &Arc::default()).supply_within(&needs, PATIENCE);
        assert_eq!((supply.estimated, leg(&supply, town(0), town(1))), (false, drive(town(0), town(1))));
    }
}

#[test]
fn a_new_day_fetches_again_what_has_outlived_its_days() {
    for (cache_days, cells) in [(30, 0), (0, 25)] {
        let mock = MockOsrm::start(100);
        let mut feed = feed(&Settings { cache_days, ..settings(&mock) }, &Arc::default());
        feed.supply_within(&needs(&towns(5)), PATIENCE);
        mock.take_calls();
        feed.renew_for_a_new_day();
        assert_exact(&feed.supply_within(&needs(&towns(5)), PATIENCE), &towns(5));
        assert_eq!(mock.take_calls().1, cells);
    }
}
