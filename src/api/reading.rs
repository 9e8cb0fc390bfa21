//! The two choices that change what a request means.

/// How loads of different shipments share a vehicle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Loads {
    /// Goods are interchangeable: a route starts with the least load that never runs negative.
    #[default]
    Netted,
    /// Goods are parcels: whatever no pickup of its own loads is on board from the start.
    Separate,
}

/// How a request is read. The default is Google's reading.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    pub loads: Loads,
    /// Fully frozen visits are facts: their windows, and the travel that led to them, are not judged.
    pub history: bool,
}
