//! Plans of store format 1, which held one whole request and one whole response.

use std::error::Error;
use std::sync::Arc;

use prost::Message;

use super::assembly;
use super::part::{Entry, EntryNote, Late, Part, RouteNote};
use super::plan::{Plan, Renewal, Unplanned, UnplannedList, Warning};
use crate::api::pb;
use crate::travel::Shortfall;

/// The fields that later formats lack.
#[derive(Clone, PartialEq, Message)]
struct WholePlan {
    #[prost(message, required, tag = "5")]
    request: pb::OptimizeToursRequest,
    #[prost(message, required, tag = "6")]
    response: pb::OptimizeToursResponse,
    #[prost(message, repeated, tag = "7")]
    late: Vec<Late>,
    #[prost(string, repeated, tag = "9")]
    warnings: Vec<String>,
    /// By the request's shipments.
    #[prost(message, repeated, tag = "10")]
    entries: Vec<EntryNote>,
    /// By vehicle.
    #[prost(message, repeated, tag = "11")]
    routes: Vec<RouteNote>,
    #[prost(int64, optional, tag = "12")]
    due_s: Option<i64>,
}

/// `head` has the fields that all formats share. Readers get the request and the response as they were stored.
/// The parts serve views and commitments, and are all stale, so that none outlives the next repair.
pub fn read(bytes: &[u8], head: Plan) -> Result<Plan, Box<dyn Error>> {
    let WholePlan { request, response, late, warnings, entries, routes, due_s } = WholePlan::decode(bytes)?;
    let model = request.model.clone().unwrap_or_default();
    let entries: Vec<_> =
        model.shipments.into_iter().zip(entries).map(|(shipment, note)| Entry { shipment, note }).collect();
    let visited = response.routes.iter().flat_map(|route| &route.visits).map(|visit| visit.shipment_index);
    let mut indices = visited.chain(response.skipped_shipments.iter().map(|skipped| skipped.index));
    if indices.any(|index| index as usize >= entries.len()) {
        return Err("its response names a shipment that its request lacks".into());
    }
    let parts = model.vehicles.into_iter().zip(routes).zip(&response.routes).map(|((vehicle, note), route)| {
        let late = late.iter().filter(|late| late.vehicle == vehicle.label).cloned().collect();
        let note =
            RouteNote { time_s: head.time_s, last_event: head.last_event, stale_s: Some(i64::MIN), due_s, ..note };
        let (entries, route) = assembly::take_route(&entries, (**route).clone());
        Part { vehicle, entries, route, note, late }.into()
    });
    let unplanned = |skipped: &pb::SkippedShipment| Unplanned {
        entry: entries[skipped.index as usize].clone(),
        skipped: skipped.clone(),
    };
    let orders = entries.iter().filter_map(Entry::order).max().map_or(0, |last| last as u64 + 1);
    let rules = pb::ShipmentModel { shipments: Vec::new(), vehicles: Vec::new(), ..model };
    Ok(Plan {
        renewal: Renewal { event: head.first_event, orders, ..Renewal::default() },
        warnings: warnings
            .into_iter()
            .map(|text| Warning { kind: Shortfall::Unknown.into(), shipment: String::new(), text })
            .collect(),
        frame: pb::OptimizeToursRequest { model: Some(rules), ..Default::default() }.into(),
        parts: parts.collect(),
        unplanned: UnplannedList { orders: response.skipped_shipments.iter().map(unplanned).collect() }.into(),
        as_stored: Some(Arc::new((request, response))),
        ..head
    })
}
