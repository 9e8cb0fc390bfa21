//! What a running day knows about the injected plan that a request cannot say.

/// The default adds nothing to the request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Commitments {
    /// By shipment index; a missing entry is [`Rank::New`].
    pub ranks: Vec<Rank>,
    /// By vehicle index: this many of its injected visits, counted from the first, stay on it in their order,
    /// while others may come between them. A missing entry is 0.
    pub ordered_visits: Vec<usize>,
    /// The price of taking a shipment from the vehicle that it is injected on, as seconds of driving.
    pub vehicle_change_s: f64,
    /// The price of each place where a route runs against its injected order, as seconds of driving.
    pub order_change_s: f64,
}

/// Who gives way when not everything fits. Serving more of a higher rank beats any number of a lower one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Mandatory or optional, as the request says.
    #[default]
    New,
    /// Has a place in the plan. Only counts for a mandatory shipment.
    Planned,
    /// Served whatever its penalty. It is never skipped if its injected route is feasible, either whole or
    /// with nothing but the held visits and the shipments of this rank.
    Promised,
}
