//! What a depot can choose about its day.

use jiff::SignedDuration;
use jiff::civil::Time;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::calendar::Calendar;
use super::site::Site;
use crate::travel::{Traffic, Travel};

/// The `[day]` table of the config.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// This many next stops of a vehicle on the road keep their order, from the one that it is heading for.
    pub commit_stops: usize,
    /// So do the stops that are due within this time.
    #[serde(deserialize_with = "span")]
    pub commit_time: SignedDuration,
    /// The time at a stop, for a row of a table that states none.
    #[serde(deserialize_with = "span")]
    pub service_time: SignedDuration,
    /// Paid once on arriving at a place whose orders state no such time.
    #[serde(deserialize_with = "span")]
    pub stop_time: SignedDuration,
    /// For a vehicle that states none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_trips: Option<std::num::NonZeroU16>,
    /// From 0 to 1: how much even working times count against cost.
    #[serde(deserialize_with = "share")]
    pub balance: f64,
    /// When a vehicle leaves, each of its customers is promised their ETA plus this.
    #[serde(deserialize_with = "some_span", skip_serializing_if = "Option::is_none")]
    pub promise: Option<SignedDuration>,
    pub leave: Leave,
    /// A vehicle that waits in the yard leaves this long before it must.
    #[serde(deserialize_with = "span")]
    pub leave_margin: SignedDuration,
    /// Paid once each time a vehicle on the road stops to load or unload.
    #[serde(deserialize_with = "span")]
    pub loading_time: SignedDuration,
    /// Where goods that are not on board are fetched; by default, where the vehicles start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub depot: Option<Depot>,
    /// The driving that it must save to give a shipment to another vehicle.
    #[serde(deserialize_with = "span")]
    pub vehicle_change: SignedDuration,
    /// The driving that it must save to change a route's order in one place.
    #[serde(deserialize_with = "span")]
    pub order_change: SignedDuration,
    /// The driving that it must save to move one customer's ETA by an hour.
    #[serde(deserialize_with = "span")]
    pub eta_change: SignedDuration,
    /// Whether a new day takes over open orders, where its event does not say.
    pub carry_over: bool,
    /// The time of day at which a date that has a fleet in the book starts by itself.
    pub turnover: Time,
    /// The least time between two plans that only the clock calls for.
    #[serde(deserialize_with = "span")]
    pub refresh: SignedDuration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            commit_stops: 1,
            commit_time: SignedDuration::ZERO,
            service_time: SignedDuration::ZERO,
            stop_time: SignedDuration::ZERO,
            max_trips: None,
            balance: 0.0,
            promise: None,
            leave: Leave::Earliest,
            leave_margin: SignedDuration::from_mins(5),
            loading_time: SignedDuration::ZERO,
            depot: None,
            vehicle_change: SignedDuration::from_mins(5),
            order_change: SignedDuration::from_mins(1),
            eta_change: SignedDuration::from_mins(1),
            carry_over: false,
            turnover: jiff::civil::time(3, 0, 0, 0),
            refresh: SignedDuration::from_secs(10),
        }
    }
}

fn span<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SignedDuration, D::Error> {
    let span = SignedDuration::deserialize(deserializer)?;
    let is_sound = (SignedDuration::ZERO..=SignedDuration::from_hours(24)).contains(&span);
    if is_sound { Ok(span) } else { Err(de::Error::custom("expected a duration from \"0s\" to \"24h\"")) }
}

fn some_span<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<SignedDuration>, D::Error> {
    span(deserializer).map(Some)
}

fn share<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let share = Some(f64::deserialize(deserializer)?).filter(|share| (0.0..=1.0).contains(share));
    share.ok_or_else(|| de::Error::custom("expected a number from 0 to 1"))
}

/// A depot by coordinates, by matrix tag, or both: each day uses the one that its travel understands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "DepotKeys", into = "DepotKeys")]
pub struct Depot(pub Site);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DepotKeys {
    latitude: Option<f64>,
    longitude: Option<f64>,
    tag: Option<String>,
}

impl TryFrom<DepotKeys> for Depot {
    type Error = &'static str;

    fn try_from(DepotKeys { latitude, longitude, tag }: DepotKeys) -> Result<Self, Self::Error> {
        let site = Site { latitude, longitude, tags: tag.into_iter().collect(), ..Site::default() };
        if latitude.is_some() != longitude.is_some() || site.is_nowhere() {
            return Err("a depot needs latitude and longitude, or a tag");
        }
        if site.is_on_the_globe() { Ok(Self(site)) } else { Err(Site::OFF_THE_GLOBE) }
    }
}

impl From<Depot> for DepotKeys {
    fn from(Depot(site): Depot) -> Self {
        Self { latitude: site.latitude, longitude: site.longitude, tag: site.tags.into_iter().next() }
    }
}

/// When a vehicle leaves the yard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Leave {
    Earliest,
    /// Once one of its orders must go.
    Latest,
}

/// How it becomes known that a vehicle has left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Departures {
    /// Once its planned start has passed, or an event says so.
    #[default]
    Planned,
    /// Only once an event says so.
    Reported,
}

/// All that the day is told of the world, apart from its events.
#[derive(Clone, Copy, Debug)]
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub departures: Departures,
    pub calendar: Calendar<'a>,
    /// The system clock in Unix seconds; `None` where now is the latest event time seen.
    pub wall_s: Option<i64>,
    /// That of the published plan.
    pub travel: Option<&'a Travel>,
    /// For a day that asks for it.
    pub traffic: Option<Traffic<'a>>,
}
