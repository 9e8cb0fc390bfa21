//! All that the config says about travel, ready for use.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::osrm::Osrm;
use super::place_ids::PlaceIds;
use super::router::Router;
use super::{Map, Settings};
use crate::api::pb;
use crate::travel::{Factors, Point, RoadProfile, Roads, Traffic};

/// The map, the road servers, the places and the traffic factors. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Source(Arc<Parts>);

#[derive(Debug, Default)]
struct Parts {
    settings: Settings,
    map: Option<Arc<Map>>,
    /// For driving, and for walking.
    routers: [Option<Arc<dyn Router>>; 2],
    place_ids: PlaceIds,
    traffic_factors: Option<Factors>,
}

impl Source {
    /// Checks the settings and reads the map and the file of places. It contacts no server.
    pub fn new(settings: &Settings) -> Result<Self, String> {
        settings.check()?;
        let load =
            |path: &Path| Map::load(path, settings).map_err(|cause| format!("travel.map: {}: {cause}", path.display()));
        let map = settings.map.as_deref().map(load).transpose()?.map(Arc::new);
        let router = |url: &Option<String>| match url {
            Some(url) => Some(Arc::new(Osrm::new(url, settings)) as Arc<dyn Router>),
            None => map.clone().map(|map| map as Arc<dyn Router>),
        };
        Ok(Self(Arc::new(Parts {
            settings: settings.clone(),
            routers: [&settings.osrm, &settings.osrm_walking].map(router),
            map,
            place_ids: settings.places.as_deref().map(PlaceIds::load).transpose()?.unwrap_or_default(),
            traffic_factors: settings.traffic_factors()?,
        })))
    }

    pub fn place_ids(&self) -> &PlaceIds {
        &self.0.place_ids
    }

    pub fn map(&self) -> Option<&Map> {
        self.0.map.as_deref()
    }

    /// Nothing if no factors are configured.
    pub fn traffic<'a>(&'a self, zone: Option<&'a TimeZone>) -> Option<Traffic<'a>> {
        self.0.traffic_factors.as_ref().map(|factors| Traffic { factors, zone })
    }

    pub fn has_roads(&self) -> bool {
        self.0.routers.iter().any(Option::is_some)
    }

    /// It stays the same when a map is updated.
    pub fn name_of_legs(&self) -> String {
        let Settings { speed_kmh, detour_factor, osrm, .. } = &self.0.settings;
        match (osrm, self.map()) {
            (Some(_), _) => "osrm".into(),
            (None, Some(_)) => "map".into(),
            (None, None) => format!("straight lines times {detour_factor} at {speed_kmh} km/h"),
        }
    }

    pub fn gives_same_legs_as(&self, other: &Self) -> bool {
        self.0.settings == other.0.settings
            && self.map().zip(other.map()).is_none_or(|(own, other)| own.is_same_as(other))
    }

    /// The encoded polyline of a drive, asked of a server for up to `limit`.
    /// Nothing if the vehicle's travel mode has no roads, or none joins the ends.
    pub fn shape(&self, vehicle: &pb::Vehicle, ends: [Point; 2], limit: Duration) -> Result<Option<String>, String> {
        let profile = RoadProfile::of(vehicle);
        self.router(profile).map_or(Ok(None), |router| router.shape(profile, ends, limit))
    }

    pub(super) fn forget(&self) {
        self.0.routers.iter().flatten().for_each(|router| router.forget());
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub(super) fn router(&self, profile: RoadProfile) -> Option<&Arc<dyn Router>> {
        self.0.routers[usize::from(profile.is_walking())].as_ref()
    }

    pub(super) fn empty_roads(&self, profiles: &[RoadProfile]) -> Roads {
        Roads::new(profiles, self.0.settings.straight_lines(), self.0.settings.max_snap_meters)
    }
}
