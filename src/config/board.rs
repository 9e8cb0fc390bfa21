//! The `[board]` table of the config.

use hyper::Uri;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Board {
    /// Where phones reach the daemon. Drivers' links begin with it.
    pub url: Option<Url>,
    pub tiles: Option<Tiles>,
    pub attribution: String,
    /// Hides the actions.
    pub read_only: bool,
}

/// A scheme, a host, and perhaps a port and a path. It does not end in a slash.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub struct Url(String);

impl Url {
    /// So that a link stays a QR code that a phone reads from paper.
    const MOST_BYTES: usize = 200;

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Url {
    type Error = String;

    fn try_from(url: String) -> Result<Self, Self::Error> {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-._~:/[]%".contains(letter);
        let parsed = url.parse::<Uri>().ok().filter(|_| url.len() <= Self::MOST_BYTES && url.chars().all(is_plain));
        let has_host = |uri: &Uri| uri.host().is_some_and(|host| !host.is_empty());
        if parsed.filter(has_host).is_some_and(|uri| matches!(uri.scheme_str(), Some("http" | "https"))) {
            return Ok(Self(url.trim_end_matches('/').to_owned()));
        }
        let most = Self::MOST_BYTES;
        Err(format!("expected an address such as \"https://depot.example.org:8443\", of at most {most} characters"))
    }
}

/// The address of map tiles, with `{z}`, `{x}` and `{y}` in its path.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub struct Tiles(String);

impl Tiles {
    /// Scheme, host and port.
    pub fn origin(&self) -> &str {
        self.0.match_indices('/').nth(2).map_or(&self.0, |(at, _)| &self.0[..at])
    }
}

impl TryFrom<String> for Tiles {
    type Error = &'static str;

    fn try_from(address: String) -> Result<Self, Self::Error> {
        let tiles = Self(address);
        let host = tiles.origin().strip_prefix("https://").or(tiles.origin().strip_prefix("http://"));
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || ".-:".contains(letter);
        let is_sound = host.is_some_and(|host| !host.is_empty() && host.chars().all(is_plain))
            && ["{z}", "{x}", "{y}"].iter().all(|part| tiles.0.contains(part));
        is_sound.then_some(tiles).ok_or("expected an address such as \"https://tiles.example.org/{z}/{x}/{y}.png\"")
    }
}
