//! What is kept of one day. It is stored, so the field numbers are for good.

use prost::Message;
use prost::bytes::Bytes;

use super::{arrivals, steps};
use crate::day::{Context, Day, Site};
use crate::travel::{Place, Travel};

#[derive(Clone, PartialEq, Message)]
pub struct DayRecord {
    /// See [`super::History::legs`].
    #[prost(string, tag = "1")]
    pub legs: String,
    #[prost(string, repeated, tag = "2")]
    pub doors: Vec<String>,
    /// Route by route, as they were driven.
    #[prost(message, repeated, tag = "3")]
    pub steps: Vec<Step>,
    /// Monday is 0.
    #[prost(uint32, tag = "4")]
    pub weekday: u32,
    /// Every so-manieth of the orders that came while the day ran.
    #[prost(uint32, tag = "5")]
    pub arrival_step: u32,
    #[prost(message, repeated, tag = "6")]
    pub arrivals: Vec<Arrival>,
}

/// From leaving one door to leaving the next; or only the time at the door, where the drive is not known.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Step {
    /// Into [`DayRecord::doors`].
    #[prost(uint32, tag = "1")]
    pub door: u32,
    /// Of the middle of the drive, from Monday 00:00.
    #[prost(uint32, tag = "2")]
    pub hour_of_week: u32,
    #[prost(int32, tag = "3")]
    pub stated_drive_s: i32,
    /// Of all visits at the door.
    #[prost(int32, tag = "4")]
    pub stated_service_s: i32,
    #[prost(uint32, tag = "5")]
    pub visits: u32,
    #[prost(int32, tag = "6")]
    pub real_s: i32,
    /// Known only where the start of the visit was reported.
    #[prost(int32, optional, tag = "7")]
    pub real_drive_s: Option<i32>,
    /// It begins a route or follows a wait, so no error of an earlier step reaches it.
    #[prost(bool, tag = "8")]
    pub begins_run: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct Arrival {
    /// From the start of its day's date, as are the windows of its shipment.
    #[prost(sint64, tag = "1")]
    pub time_s: i64,
    /// A `Shipment` with only its places, times, loads and penalty. It is decoded when it is needed.
    #[prost(bytes = "bytes", tag = "2")]
    pub shipment: Bytes,
}

impl DayRecord {
    /// Nothing if no vehicle left. Without `travel` it has no steps.
    pub fn of(day: &Day, travel: Option<&Travel>, context: Context, legs: &str) -> Option<Self> {
        day.has_any_left().then(|| {
            let driven = travel.map(|travel| steps::of_day(day, travel, context, i64::MIN)).unwrap_or_default();
            arrivals::add(Self { legs: legs.into(), ..driven }, day, context.calendar)
        })
    }
}

/// Coordinates to about ten metres, or the tags of a matrix.
pub fn door_name(day: &Day, place: Place) -> String {
    match place.point {
        Some(point) => format!("{:.4},{:.4}", point.latitude, point.longitude),
        None => Site::of_terminal(place, Place::default(), day.matrix_tags()).name(),
    }
}
