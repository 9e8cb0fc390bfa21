//! Addresses that were looked up, and those that a dispatcher has put on the map.

use serde::{Deserialize, Serialize};

use super::book::{Book, List, Term};
use super::booking::Booking;
use super::event::{Details, VisitKind};
use super::journey::Journey;
use super::order::Order;
use super::state::Day;
use crate::api::{LatLng, pb, quoted};

/// The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, prost::Enumeration)]
#[serde(rename_all = "lowercase")]
#[repr(i32)]
pub enum Precision {
    None = 0,
    Ambiguous = 1,
    Street = 2,
    House = 3,
}

/// What a map has for an address. It is stored and logged, so its fields are for good.
#[derive(Clone, PartialEq, Serialize, Deserialize, prost::Message)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct AddressMatch {
    #[prost(string, tag = "1")]
    pub address: String,
    #[prost(enumeration = "Precision", tag = "2")]
    #[serde(rename = "match", with = "by_name")]
    pub precision: i32,
    /// The best first.
    #[prost(message, repeated, tag = "3")]
    pub candidates: Vec<Candidate>,
    #[prost(bool, tag = "4")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_pickup: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize, prost::Message)]
#[serde(deny_unknown_fields)]
pub struct Candidate {
    #[prost(string, tag = "1")]
    pub label: String,
    #[prost(double, tag = "2")]
    pub latitude: f64,
    #[prost(double, tag = "3")]
    pub longitude: f64,
}

mod by_name {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Precision;

    pub fn serialize<S: Serializer>(number: &i32, out: S) -> Result<S::Ok, S::Error> {
        Precision::try_from(*number).unwrap_or_default().serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<i32, D::Error> {
        Precision::deserialize(from).map(i32::from)
    }
}

impl AddressMatch {
    pub fn new(address: &str, precision: Precision, candidates: Vec<Candidate>) -> Self {
        Self { address: address.into(), precision: precision.into(), candidates, is_pickup: false }
    }

    pub fn given(address: &str, LatLng { latitude, longitude }: LatLng) -> Self {
        Self::new(address, Precision::House, vec![Candidate { label: address.into(), latitude, longitude }])
    }

    /// Where it can be planned.
    pub fn location(&self) -> Option<LatLng> {
        let best = self.candidates.first().filter(|_| matches!(self.precision(), Precision::House | Precision::Street));
        best.map(|&Candidate { latitude, longitude, .. }| LatLng { latitude, longitude })
    }

    pub fn kind(&self) -> VisitKind {
        if self.is_pickup { VisitKind::Pickup } else { VisitKind::Delivery }
    }

    /// For people; nothing for a house.
    pub fn doubt(&self) -> Option<String> {
        let finding = match self.precision() {
            Precision::House => return None,
            Precision::Street => return Some(format!("the map has only the street of {}", quoted(&self.address))),
            Precision::Ambiguous => "is ambiguous",
            Precision::None => "is not on the map",
        };
        let nearest: Vec<_> = self.candidates.iter().take(3).map(|own| quoted(&own.label)).collect();
        let hint = if nearest.is_empty() { String::new() } else { format!("; it may be {}", nearest.join(" or ")) };
        Some(format!("the address {} {finding}{hint}", quoted(&self.address)))
    }

    /// Puts an order's last visit of its kind where it says. An order that it cannot place is ignored until it can, and
    /// that visit keeps its coordinates, since every visit of a request needs some.
    pub fn apply(self, shipment: &mut pb::Shipment, details: &mut Details) {
        let was_held_back = details.unlocated().is_some();
        if let Some((visit, location)) = self.kind().visits_mut(shipment).last_mut().zip(self.location()) {
            (visit.arrival_location, visit.arrival_waypoint) = (Some(location), None);
        }
        details.address_matches.retain(|own| own.is_pickup != self.is_pickup);
        details.address_matches.extend((self.precision() != Precision::House).then_some(self));
        shipment.ignore = details.unlocated().is_some() || (shipment.ignore && !was_held_back);
    }
}

impl Details {
    pub fn unlocated(&self) -> Option<&AddressMatch> {
        self.address_matches.iter().find(|own| own.location().is_none())
    }

    pub fn address_match(&self, kind: VisitKind) -> Option<&AddressMatch> {
        self.address_matches.iter().find(|own| own.kind() == kind)
    }
}

/// Equal for one address, whatever its case and punctuation.
pub fn address_key(address: &str) -> String {
    let words = address.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

impl Book {
    /// Where a dispatcher has put an address.
    pub fn located(&self, address: &str) -> Option<AddressMatch> {
        Some(AddressMatch::given(address, self.get(List::Addresses, Term::NextDay, &address_key(address))?.location?))
    }

    /// A booking with the addresses that have been put on the map since it was made.
    pub(super) fn with_known_addresses(&self, mut booking: Booking) -> Booking {
        if let Some((shipment, details)) = booking.shipment.as_mut().zip(booking.details.as_mut()) {
            for AddressMatch { address, is_pickup, .. } in details.address_matches.clone() {
                self.located(&address)
                    .into_iter()
                    .for_each(|own| AddressMatch { is_pickup, ..own }.apply(shipment, details));
            }
        }
        booking
    }
}

impl Day {
    /// The open visits at an address that are not known to be at `location`.
    pub(super) fn visits_to_move(&self, address: &str, location: LatLng) -> Vec<(String, VisitKind)> {
        let key = address_key(address);
        let is_there = |order: &Order, kind: VisitKind| match order.details.address_match(kind) {
            Some(own) => address_key(&own.address) == key,
            None => {
                matches!(kind.visits(&order.shipment), [own] if own.arrival_location.is_some_and(|own| own != location) && address_key(&own.label) == key)
            }
        };
        let orders = self.orders.iter().filter(|order| !order.is_cancelled && order.whole.is_none());
        let visits = orders.flat_map(|order| [VisitKind::Pickup, VisitKind::Delivery].map(|kind| (order, kind)));
        let open = visits.filter(|&(order, kind)| is_there(order, kind) && !Journey::of(self, order).is_served(order));
        open.map(|(order, kind)| (order.label().into(), kind)).collect()
    }
}
