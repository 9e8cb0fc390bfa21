//! What a running day knows about the injected plan that a request cannot say.

/// The default adds nothing to the request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Commitments {
    /// By shipment index; a missing entry is the default.
    pub shipments: Vec<ShipmentCommitment>,
    /// By vehicle index; a missing entry is the default.
    pub vehicles: Vec<VehicleCommitment>,
    /// Likewise, for an unchanged route: the stop before which each break was published, counting the start as 0.
    pub break_gaps: Vec<Vec<u32>>,
    /// Where no route has news: the precedence rules that gave way in the published plan, and so do again.
    pub broken_precedences: Vec<usize>,
    pub change_prices: ChangePrices,
    /// The request is part of a running day, so promised work is served even where that exceeds a rule.
    pub is_running_day: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShipmentCommitment {
    pub rank: Rank,
    /// The index of the vehicle that has or had it, where no injected route says so.
    pub home: Option<usize>,
    /// It may be served after its windows, by any vehicle, if it has no place within them.
    pub may_be_late: bool,
    /// What it would cost to serve it later, outside this request. It is left out where that is less.
    pub later_cost: Option<f64>,
    /// Of its pickup and its delivery. No loading is made where a route starts, and no unloading where it ends.
    pub purposes: [Purpose; 2],
}

/// What a stop is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Work,
    /// At a depot.
    Loading,
    Unloading,
    /// It only says where the vehicle is.
    Standing,
}

impl Purpose {
    #[inline]
    pub fn is_at_depot(self) -> bool {
        matches!(self, Self::Loading | Self::Unloading)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct VehicleCommitment {
    /// This many of its injected visits, counted from the first, stay on it in their order.
    /// Others may come between them.
    pub ordered_visits: usize,
    /// Its first so many open visits were held until now. Others may go first, but should not make these later.
    pub released_visits: usize,
    /// Nothing has happened to it since its injected route was planned. That route stands, however late it is.
    pub is_unchanged: bool,
    /// It has left a depot, so its first trip has begun.
    pub is_on_a_trip: bool,
    pub max_trips: Option<u32>,
    /// Where a further trip is to be avoided: the driving that it must save, besides the fixed cost of a vehicle.
    pub trip_price_s: Option<f64>,
    /// It starts as late as it can at no cost, less this margin.
    pub start_margin_s: Option<i32>,
    /// Nobody relies on its injected route yet, so changing that is free.
    pub is_waiting: bool,
}

/// What a change to the injected plan must save, in seconds of driving.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ChangePrices {
    /// For taking a shipment from its vehicle.
    pub vehicle_s: f64,
    /// For each place where a route runs against its injected order.
    pub order_s: f64,
    /// For moving one customer's visit by an hour.
    pub eta_s: f64,
}

impl Commitments {
    pub fn shipment(&self, index: usize) -> ShipmentCommitment {
        self.shipments.get(index).copied().unwrap_or_default()
    }

    pub fn vehicle(&self, index: usize) -> VehicleCommitment {
        self.vehicles.get(index).copied().unwrap_or_default()
    }
}

/// Who gives way when not everything fits. Serving more of a higher rank beats any number of a lower one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Mandatory or optional, as the request says.
    #[default]
    New,
    /// Has a place in the plan. If it is optional, only a shipment with a higher penalty takes that place.
    Planned,
    /// Served whatever its penalty, by the one vehicle that it allows.
    Promised,
}
