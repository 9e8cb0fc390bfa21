//! What a map file and a road server both do.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::travel::{Away, Cell, Point, RoadProfile};

pub(crate) trait Router: Debug + Send + Sync {
    /// Stands for everything but the points that a cached answer depends on.
    fn cache_scope(&self, profile: RoadProfile) -> String;

    /// The most points of its `own` that one call of [`Self::legs`] should have.
    fn points_at_once(&self) -> usize;

    /// A road that is to be avoided is taken only where no other leads.
    fn legs(&self, profile: RoadProfile, own: &[Point], others: &[Point]) -> Result<Legs, String>;

    /// The encoded polyline of one drive; nothing if no road joins its ends.
    fn shape(&self, profile: RoadProfile, ends: [Point; 2], limit: Duration) -> Result<Option<String>, String>;

    /// Whether it heeds `avoidUTurns` and `vehicleStopover`.
    fn follows_stopping_hints(&self) -> bool;

    /// Drops what it remembers of roads that may have changed since.
    fn forget(&self) {}
}

/// All by the points that were a call's `own`. The legs of a point that is off the map are unreachable.
pub(crate) struct Legs {
    /// To its own points, and then to the others.
    pub there: Vec<Vec<Cell>>,
    /// From the others. It may have no rows if there are none.
    pub back: Vec<Vec<Cell>>,
    pub away: Vec<Away>,
    pub followed: RoadProfile,
}

type ShapeKey = (RoadProfile, [u64; 2]);

/// A running day asks for the same shapes again and again.
#[derive(Debug, Default)]
pub(super) struct Shapes(Mutex<HashMap<ShapeKey, Option<String>>>);

impl Shapes {
    const MOST_KEPT: usize = 20_000;

    pub fn get_or_draw(
        &self,
        profile: RoadProfile,
        ends: [Point; 2],
        draw: impl FnOnce() -> Result<Option<String>, String>,
    ) -> Result<Option<String>, String> {
        let (key, shapes) = ((profile, ends.map(Point::id)), || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(shape) = shapes().get(&key) {
            return Ok(shape.clone());
        }
        let shape = draw()?;
        if shapes().len() >= Self::MOST_KEPT {
            self.clear();
        }
        shapes().insert(key, shape.clone());
        Ok(shape)
    }

    pub fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
