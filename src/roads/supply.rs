//! Travel from the config, with all that its user must be told about it.

use super::Source;
use crate::api::fault::{Fault, fault};
use crate::api::pb;
use crate::travel::{Layer, NOWHERE, Place, RoadProfile, Roads, Shortfall, Travel};

/// What a [`super::Feed`] hands out.
#[derive(Clone, Debug)]
pub struct Supply {
    pub travel: Travel,
    /// Some legs are straight-line estimates until the road server has answered.
    pub estimated: bool,
    /// Why the road server gives no legs, while it gives none.
    pub outage: Option<String>,
    pub(super) source: Source,
}

/// One way in which a supply falls short of a request.
pub struct TravelWarning {
    pub kind: Shortfall,
    /// The label of the shipment that it is about, if any.
    pub shipment: String,
    /// Google has no code for these, so they carry that of an unspecified finding.
    pub fault: Fault,
}

fn warning(kind: Shortfall, path: &[(&str, Option<usize>)], message: impl Into<String>) -> TravelWarning {
    TravelWarning { kind, shipment: String::new(), fault: fault(0, kind.name(), path, message) }
}

impl Supply {
    pub fn attribution(&self) -> Option<&'static str> {
        self.source.map().map(|_| super::CREDIT)
    }

    /// Where this travel falls short of what `model` asks. Only road tables need to look at the model.
    pub fn warnings(&self, model: &pb::ShipmentModel) -> Vec<TravelWarning> {
        let Travel::Roads(roads) = &self.travel else {
            let settings = self.source.settings();
            let message = format!(
                "no matrix, geodesic flag, map or road server: every leg is a straight line times {} at {} km/h, \
                 whatever its travel mode, modifiers or heading",
                settings.detour_factor, settings.speed_kmh
            );
            return vec![warning(Shortfall::StraightLines, &[], message)];
        };
        let mut warnings = Vec::new();
        if self.estimated {
            let has_server = self.source.settings().osrm.is_some();
            let waiting =
                if has_server { "the road server has not answered yet" } else { "their roads are still being found" };
            let cause = self.outage.as_deref().unwrap_or(waiting);
            let message = format!("some legs are straight-line estimates: {cause}");
            warnings.push(warning(Shortfall::Estimated, &[], message));
        }
        let settings = self.source.settings();
        if settings.osrm.is_some() && settings.height_meters.or(settings.weight_tonnes).is_some() {
            let message =
                "the road server does not heed travel.height_meters or weight_tonnes; set them in its profile";
            warnings.push(warning(Shortfall::ModifierNotApplied, &[], message));
        }
        let fleet = self.check_vehicles(roads, model, &mut warnings);
        let follows_hints =
            |own: &Tour| self.source.router(own.layer.profile).is_some_and(|own| own.follows_stopping_hints());
        check_visits(roads, model, &fleet, fleet.iter().all(follows_hints), &mut warnings);
        warnings
    }

    /// Returns one of each kind of vehicle that can set out.
    fn check_vehicles<'a>(
        &self,
        roads: &'a Roads,
        model: &pb::ShipmentModel,
        found: &mut Vec<TravelWarning>,
    ) -> Vec<Tour<'a>> {
        let mut fleet: Vec<Tour> = Vec::new();
        for (index, vehicle) in model.vehicles.iter().enumerate().filter(|(_, vehicle)| !vehicle.ignore) {
            let Some(layer) = roads.layer(RoadProfile::of(vehicle)) else { continue };
            let mut warn = |name, field, text: String| {
                let message = format!("{} {text}", named("vehicle", &vehicle.label, index));
                found.push(warning(name, &[("vehicles", Some(index)), (field, None)], message));
            };
            if self.source.router(layer.profile).is_none() {
                let key = if layer.profile.is_walking() { "osrm_walking" } else { "osrm" };
                warn(Shortfall::StraightLines, "travel_mode", format!("moves in straight lines: no travel.{key}"));
            }
            let dropped = layer.profile.modifiers_beyond(layer.followed);
            if !dropped.is_empty() {
                let text = format!("is routed without {}: the road server cannot do that", dropped.join(" and "));
                warn(Shortfall::ModifierNotApplied, "route_modifiers", text);
            }

            let tour = Tour { layer, start: roads.index(Place::start(vehicle)), end: roads.index(Place::end(vehicle)) };
            for (field, at) in [("start_location", tour.start), ("end_location", tour.end)] {
                if let Some(meters) = roads.off_map_meters(layer, at) {
                    warn(Shortfall::OffTheMap, field, format!("starts or ends {meters:.0} m from the nearest road"));
                }
            }
            if !tour.has_road(tour.start, tour.end) {
                warn(Shortfall::Unreachable, "end_location", "has no road from its start to its end".into());
            } else if !fleet.iter().any(|other| other.key() == tour.key()) {
                fleet.push(tour);
            }
        }
        fleet
    }
}

/// A way of driving from one start to one end.
struct Tour<'a> {
    layer: &'a Layer,
    start: u32,
    end: u32,
}

impl Tour<'_> {
    fn key(&self) -> (RoadProfile, u32, u32) {
        (self.layer.profile, self.start, self.end)
    }

    fn has_road(&self, from: u32, to: u32) -> bool {
        !self.layer.table.leaving(from)[to as usize].is_unreachable()
    }
}

fn check_visits(
    roads: &Roads,
    model: &pb::ShipmentModel,
    fleet: &[Tour],
    follows_hints: bool,
    found: &mut Vec<TravelWarning>,
) {
    let Some(first) = fleet.first() else { return };
    let mut has_told_of_hints = follows_hints;
    for (index, shipment) in model.shipments.iter().enumerate().filter(|(_, shipment)| !shipment.ignore) {
        for (list, visits) in [("pickups", &shipment.pickups), ("deliveries", &shipment.deliveries)] {
            for (position, visit) in visits.iter().enumerate() {
                let path = [("shipments", Some(index)), (list, Some(position))];
                let mut waypoints = visit.arrival_waypoint.iter().chain(&visit.departure_waypoint);
                if !has_told_of_hints && (visit.avoid_u_turns() || waypoints.any(|point| point.vehicle_stopover)) {
                    has_told_of_hints = true;
                    let message = "the road server knows neither avoidUTurns nor vehicleStopover, here or elsewhere";
                    found.push(warning(Shortfall::ModifierNotApplied, &path, message));
                }
                let ends = [roads.index(Place::arrival(visit)), roads.index(Place::departure(visit))];
                let serves = |tour: &Tour| tour.has_road(tour.start, ends[0]) && tour.has_road(ends[1], tour.end);
                if let Some(meters) = first.layer.cut_off_meters(ends[0]) {
                    let name = named("shipment", &shipment.label, index);
                    let message = format!(
                        "{name} has a place whose roads are cut off; legs from elsewhere end {meters:.0} m from it"
                    );
                    found.push(warning(Shortfall::CutOff, &path, message));
                }
                if ends[0] == NOWHERE || fleet.iter().any(serves) {
                    continue;
                }
                let off_map = ends.iter().find_map(|&at| Some((at, roads.off_map_meters(first.layer, at)?)));
                let (name, at, text) = match off_map {
                    Some((at, meters)) => (Shortfall::OffTheMap, at, format!("{meters:.0} m from the nearest road")),
                    None => (Shortfall::Unreachable, ends[0], "that no vehicle has a road to and back from".into()),
                };
                let message = format!("{} has a place {text}", named("shipment", &shipment.label, index));
                let point = roads.spots()[at as usize].point;
                let mut warning = TravelWarning { shipment: shipment.label.clone(), ..warning(name, &path, message) };
                warning.fault.offending_values = format!("{}, {}", point.latitude, point.longitude);
                found.push(warning);
            }
        }
    }
}

fn named(kind: &str, label: &str, index: usize) -> String {
    if label.is_empty() { format!("{kind} {index}") } else { format!("{kind} {label:?}") }
}
