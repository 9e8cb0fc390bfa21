//! The ways in which legs can fall short of what a request asks.

/// It is stored with plans, so the numbers are for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum Shortfall {
    /// Store format 1 kept only a warning's words.
    Unknown = 0,
    StraightLines = 1,
    /// Some legs are straight lines until the road server has answered.
    Estimated = 2,
    ModifierNotApplied = 3,
    OffTheMap = 4,
    Unreachable = 5,
    /// Its own roads join no others, so it is served from the nearest that do.
    CutOff = 6,
}

impl Shortfall {
    /// The `displayName` of its warning.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "",
            Self::StraightLines => "TRAVEL_IS_STRAIGHT_LINES",
            Self::Estimated => "TRAVEL_IS_ESTIMATED",
            Self::ModifierNotApplied => "ROUTE_MODIFIER_NOT_APPLIED",
            Self::OffTheMap => "PLACE_IS_OFF_THE_MAP",
            Self::Unreachable => "PLACE_IS_UNREACHABLE",
            Self::CutOff => "PLACE_IS_CUT_OFF",
        }
    }
}
