//! What a route can get wrong.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Pairing,
    TimeWindow,
    Break,
    BreakFrequency,
    RideTime,
    Precedence,
    RouteDuration,
    TravelDuration,
    Distance,
    Capacity,
    LoadInterval,
    UnloadingPolicy,
    Incompatibility,
    Requirement,
}

impl Rule {
    /// For people: it completes "cannot be done because of".
    pub fn text(self) -> &'static str {
        match self {
            Self::Pairing => "the order of pickup and delivery",
            Self::TimeWindow => "time windows",
            Self::Break => "breaks",
            Self::BreakFrequency => "the frequency of breaks",
            Self::RideTime => "the time limit from pickup to delivery",
            Self::Precedence => "a precedence rule",
            Self::RouteDuration => "the route duration limit",
            Self::TravelDuration => "the travel duration limit",
            Self::Distance => "the route distance limit",
            Self::Capacity => "the load capacity",
            Self::LoadInterval => "the start or end load interval",
            Self::UnloadingPolicy => "the unloading policy",
            Self::Incompatibility => "incompatible shipment types",
            Self::Requirement => "a required shipment type",
        }
    }

    pub fn at(self, stop: usize) -> Broken {
        Broken { rule: self, stop }
    }
}

/// A rule, and the stop at which it gives way. Stop 0 is the vehicle's start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Broken {
    pub rule: Rule,
    pub stop: usize,
}
