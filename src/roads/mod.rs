//! Where road tables come from: a map file or an OSRM server, their cache, and the file of place IDs.

mod cache;
mod feed;
mod fetcher;
mod map;
#[cfg(test)]
#[path = "../../tests/common/map_file.rs"]
pub mod map_file;
mod osrm;
mod place_ids;
pub mod polyline;
mod router;
mod settings;
mod source;
mod supply;
#[cfg(test)]
mod tests;

pub use cache::Cache;
pub use feed::Feed;
pub use map::{CREDIT, Map, PROGRESS_TARGET};
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) use router::Router;
pub use settings::Settings;
pub use source::Source;
pub use supply::Supply;
