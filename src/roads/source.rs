//! All that the config says about travel, ready for use.

use std::sync::Arc;
use std::time::Duration;

use super::Settings;
use super::osrm::Osrm;
use super::place_ids::PlaceIds;
use crate::api::pb;
use crate::travel::{Point, RoadProfile, Roads};

/// The road servers, the places and the traffic factors. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Source(Arc<Parts>);

#[derive(Debug, Default)]
struct Parts {
    settings: Settings,
    driving: Option<Arc<Osrm>>,
    walking: Option<Arc<Osrm>>,
    place_ids: PlaceIds,
    traffic_factors: Option<[f64; 24]>,
}

impl Source {
    /// Checks the settings and reads the file of places. It contacts no server.
    pub fn new(settings: &Settings) -> Result<Self, String> {
        settings.check()?;
        let server = |url: &Option<String>| url.as_ref().map(|url| Arc::new(Osrm::new(url, settings)));
        Ok(Self(Arc::new(Parts {
            settings: settings.clone(),
            driving: server(&settings.osrm),
            walking: server(&settings.osrm_walking),
            place_ids: settings.places.as_deref().map(PlaceIds::load).transpose()?.unwrap_or_default(),
            traffic_factors: settings.traffic_factors()?,
        })))
    }

    pub fn place_ids(&self) -> &PlaceIds {
        &self.0.place_ids
    }

    /// By hour of the day: how many times as long a drive takes. Nothing if none are configured.
    pub fn traffic_factors(&self) -> Option<[f64; 24]> {
        self.0.traffic_factors
    }

    pub fn has_roads(&self) -> bool {
        self.0.driving.is_some() || self.0.walking.is_some()
    }

    /// The encoded polyline of a drive, asked of the server for up to `limit`.
    /// Nothing if the vehicle's travel mode has no server, or no road joins the ends.
    pub fn shape(&self, vehicle: &pb::Vehicle, ends: [Point; 2], limit: Duration) -> Result<Option<String>, String> {
        let profile = RoadProfile::of(vehicle);
        let Some(osrm) = self.osrm(profile) else { return Ok(None) };
        osrm.shape(profile, ends, limit).map_err(|error| format!("OSRM at {}: {error}", osrm.url))
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub(super) fn osrm(&self, profile: RoadProfile) -> Option<&Arc<Osrm>> {
        if profile.is_walking() { &self.0.walking } else { &self.0.driving }.as_ref()
    }

    pub(super) fn empty_roads(&self, profiles: &[RoadProfile]) -> Roads {
        Roads::new(profiles, self.0.settings.straight_lines(), self.0.settings.max_snap_meters)
    }
}
