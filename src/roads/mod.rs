//! Where road tables come from: the OSRM server, its cache, and the file of place IDs.

mod cache;
mod feed;
mod fetcher;
mod osrm;
mod place_ids;
pub mod polyline;
mod settings;
mod source;
mod supply;
#[cfg(test)]
mod tests;

pub use cache::Cache;
pub use feed::Feed;
pub use settings::Settings;
pub use source::Source;
pub use supply::Supply;
