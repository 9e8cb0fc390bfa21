//! Stops that are given to a vehicle by label: a draft's route, a lock or a pin. They wait in the book for their date,
//! and are logged with the event at which they take effect, so their fields are for good.

use serde::{Deserialize, Serialize};

use super::event::{LockLevel, VisitKind};
use super::published::PlannedVisit;
use super::state::Day;

#[derive(Clone, PartialEq, Serialize, Deserialize, prost::Message)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Assignment {
    #[prost(string, tag = "1")]
    pub vehicle: String,
    /// [`Self::DRAFT`], [`Self::PIN`] or the name of a lock's level.
    #[prost(string, tag = "2")]
    pub level: String,
    /// A lock is on the whole route, rather than on a count of visits.
    #[prost(bool, tag = "3")]
    pub is_whole: bool,
    #[prost(message, repeated, tag = "4")]
    pub stops: Vec<AssignedStop>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize, prost::Message)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct AssignedStop {
    #[prost(string, tag = "1")]
    pub shipment: String,
    #[prost(bool, tag = "2")]
    pub is_pickup: bool,
    #[prost(uint32, tag = "3")]
    pub alternative: u32,
}

impl Assignment {
    /// A route that the day's first plan starts from.
    pub const DRAFT: &str = "draft";
    pub const PIN: &str = "pin";

    pub fn draft(day: &Day, vehicle: usize, visits: impl Iterator<Item = PlannedVisit>) -> Self {
        let stop = |visit: PlannedVisit| AssignedStop {
            shipment: day.orders[visit.order].label().into(),
            is_pickup: visit.kind == VisitKind::Pickup,
            alternative: visit.alternative as u32,
        };
        let (vehicle, stops) = (day.vehicle_label(vehicle).into(), visits.map(stop).collect());
        Self { vehicle, level: Self::DRAFT.into(), is_whole: false, stops }
    }

    pub fn pin(shipment: &str, vehicle: &str) -> Self {
        let stops = vec![AssignedStop { shipment: shipment.into(), ..AssignedStop::default() }];
        Self { vehicle: vehicle.into(), level: Self::PIN.into(), is_whole: false, stops }
    }

    /// A lock on its first `visits` stops, or on all.
    pub fn locked(mut self, level: LockLevel, visits: Option<usize>) -> Self {
        self.stops.truncate(if level == LockLevel::None { 0 } else { visits.unwrap_or(usize::MAX) });
        Self { level: level.name().into(), is_whole: visits.is_none(), ..self }
    }

    /// Its stops that the day has.
    pub fn visits_in(&self, day: &Day) -> Vec<PlannedVisit> {
        let visit = |stop: &AssignedStop| {
            let order = *day.order_indices.get(stop.shipment.as_str())?;
            let kind = if stop.is_pickup { VisitKind::Pickup } else { VisitKind::Delivery };
            let (alternative, revision) = (stop.alternative as usize, day.orders[order].revision);
            let is_unloading = !stop.is_pickup && !day.orders[order].has(kind);
            Some(PlannedVisit { order, kind, alternative, revision, is_unloading, time_s: None })
        };
        self.stops.iter().filter_map(visit).collect()
    }
}
