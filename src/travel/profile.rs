//! Ways of getting about.

use crate::api::pb;

/// What makes two vehicles take different roads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RoadProfile(u8);

const WALKING: u8 = 1;

/// Each kind of road that can be avoided: its bit, its class in OSRM, and the field that asks for it.
const AVOIDABLE: [(u8, &str, &str); 4] = [
    (2, "toll", "avoidTolls"),
    (4, "motorway", "avoidHighways"),
    (8, "ferry", "avoidFerries"),
    (16, "", "avoidIndoor"),
];

impl RoadProfile {
    pub fn of(vehicle: &pb::Vehicle) -> Self {
        let asked = vehicle.route_modifiers.unwrap_or_default();
        if vehicle.travel_mode() == pb::vehicle::TravelMode::Walking {
            return Self(WALKING | Self::avoiding([false, false, false, asked.avoid_indoor]).0);
        }
        Self::avoiding([asked.avoid_tolls, asked.avoid_highways, asked.avoid_ferries, false])
    }

    /// Tolls, highways, ferries, and ways indoors.
    pub fn avoiding(kinds: [bool; 4]) -> Self {
        Self(AVOIDABLE.iter().zip(kinds).filter(|(_, asked)| *asked).map(|(kind, _)| kind.0).sum())
    }

    #[inline]
    pub fn avoids_any_of(self, kinds: Self) -> bool {
        self.0 & kinds.0 != 0
    }

    /// The inverse of [`Self::bits`].
    pub fn from_bits(bits: u8) -> Self {
        Self(bits)
    }

    /// As stored in the road cache.
    pub fn bits(self) -> u8 {
        self.0
    }

    pub fn is_walking(self) -> bool {
        self.0 & WALKING != 0
    }

    /// The same way of getting about, avoiding nothing.
    pub fn plain(self) -> Self {
        Self(self.0 & WALKING)
    }

    /// Those that OSRM may have in its place, the closest first. Ferries are avoided before highways, and those before tolls.
    pub fn fallbacks(self) -> Vec<Self> {
        let mut milder: Vec<Self> = (0..=self.0).filter(|bits| bits & !self.0 == 0).map(Self).collect();
        milder.retain(|other| other.plain() == self.plain() && !other.excluded_classes().contains(&""));
        milder.sort_by_key(|other| std::cmp::Reverse((other.0.count_ones(), other.0)));
        milder
    }

    pub fn excluded_classes(self) -> Vec<&'static str> {
        AVOIDABLE.iter().filter(|kind| self.0 & kind.0 != 0).map(|kind| kind.1).collect()
    }

    /// The modifiers that this profile has and `other` lacks.
    pub fn modifiers_beyond(self, other: Self) -> Vec<&'static str> {
        AVOIDABLE.iter().filter(|kind| self.0 & !other.0 & kind.0 != 0).map(|kind| kind.2).collect()
    }
}
