//! Which vehicle and shipment an injected route speaks of: by index, or by label if the request says so.

use std::collections::HashMap;

use super::pb;
use super::pb::shipment_route::Visit;

/// Finds indices into the model. `None` means out of range, or a label that the model does not have.
pub struct Matcher<'a> {
    vehicles: Pool<'a>,
    shipments: Pool<'a>,
}

enum Pool<'a> {
    Count(usize),
    Labels(HashMap<&'a str, usize>),
}

impl<'a> Pool<'a> {
    fn new(by_label: bool, labels: impl ExactSizeIterator<Item = &'a str>) -> Self {
        if by_label { Self::Labels(labels.zip(0..).collect()) } else { Self::Count(labels.len()) }
    }

    fn find(&self, index: i32, label: &str) -> Option<usize> {
        match self {
            Self::Count(count) => usize::try_from(index).ok().filter(|index| index < count),
            Self::Labels(_) if label.is_empty() => None,
            Self::Labels(indices) => indices.get(label).copied(),
        }
    }
}

impl<'a> Matcher<'a> {
    pub fn new(request: &'a pb::OptimizeToursRequest) -> Self {
        let by_label = request.interpret_injected_solutions_using_labels;
        let (vehicles, shipments) =
            request.model.as_ref().map_or((&[][..], &[][..]), |model| (&model.vehicles, &model.shipments));
        Self {
            vehicles: Pool::new(by_label, vehicles.iter().map(|vehicle| vehicle.label.as_str())),
            shipments: Pool::new(by_label, shipments.iter().map(|shipment| shipment.label.as_str())),
        }
    }

    pub fn vehicle(&self, route: &pb::ShipmentRoute) -> Option<usize> {
        self.vehicles.find(route.vehicle_index, &route.vehicle_label)
    }

    pub fn shipment(&self, visit: &Visit) -> Option<usize> {
        self.shipments.find(visit.shipment_index, &visit.shipment_label)
    }

    pub fn skipped(&self, skipped: &pb::SkippedShipment) -> Option<usize> {
        self.shipments.find(skipped.index, &skipped.label)
    }
}
