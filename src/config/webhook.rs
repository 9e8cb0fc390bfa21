//! The `[webhook]` table, and the files that it names.

use std::fmt;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jiff::SignedDuration;
use ring::hmac;
use serde::{Deserialize, Serialize, Serializer};
use tokio_rustls::rustls::RootCertStore;
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts};

use crate::api::text;

/// The least that Standard Webhooks allows.
const MIN_SECRET_BYTES: usize = 24;
const SECRET_REMEDY: &str = "make one with: echo whsec_$(openssl rand -base64 32) > FILE";

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Webhook {
    pub url: Option<Url>,
    pub secret_file: Option<PathBuf>,
    /// The authorities to trust, in place of the built-in ones.
    pub ca_file: Option<PathBuf>,
    /// How long one post may take.
    pub timeout: SignedDuration,
    /// How many undelivered versions are held back from expiry.
    pub keep_versions: u32,
}

impl Default for Webhook {
    fn default() -> Self {
        let timeout = SignedDuration::from_secs(15);
        Self { url: None, secret_file: None, ca_file: None, timeout, keep_versions: 10_000 }
    }
}

/// All that it takes to post to the receiver.
pub struct Endpoint {
    pub url: Url,
    pub secret: hmac::Key,
    pub roots: RootCerts,
    pub timeout: SignedDuration,
}

impl Webhook {
    /// Nothing if the webhook is off.
    pub(super) fn read(&self) -> Result<Option<Endpoint>, String> {
        let Some(url) = self.url.clone() else { return Ok(None) };
        let Some(path) = &self.secret_file else {
            return Err(format!("webhook.url: needs webhook.secret_file, to sign with; {SECRET_REMEDY}"));
        };
        let secret = read_secret(path).map_err(|cause| format!("webhook.secret_file {}: {cause}", path.display()))?;
        let roots = match &self.ca_file {
            None => RootCerts::WebPki,
            Some(_) if url.0.scheme_str() == Some("http") => {
                return Err("webhook.ca_file: has no use unless webhook.url begins with https".to_owned());
            }
            Some(path) => read_roots(path).map_err(|cause| format!("webhook.ca_file {}: {cause}", path.display()))?,
        };
        Ok(Some(Endpoint { url, secret, roots, timeout: self.timeout }))
    }
}

fn read_secret(path: &Path) -> Result<hmac::Key, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    let text = text::decode(&bytes).map_err(|error| error.to_string())?;
    match BASE64_STANDARD.decode(text.trim().trim_start_matches("whsec_")) {
        Ok(secret) if secret.len() >= MIN_SECRET_BYTES => Ok(hmac::Key::new(hmac::HMAC_SHA256, &secret)),
        _ => Err(format!("must hold {MIN_SECRET_BYTES} or more bytes as one line of base64; {SECRET_REMEDY}")),
    }
}

fn read_roots(path: &Path) -> Result<RootCerts, String> {
    let certificates = super::tls::certificates(path)?;
    // The client would pass over these without a word.
    if RootCertStore::empty().add_parsable_certificates(certificates.clone()).1 > 0 {
        return Err("holds a certificate that is not sound".to_owned());
    }
    Ok(certificates.iter().map(|der| Certificate::from_der(der).to_owned()).into())
}

/// Any part but scheme, host and port may be a credential, so only those are ever shown.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Url(Uri);

impl Url {
    pub fn with_credentials(&self) -> &Uri {
        &self.0
    }
}

impl TryFrom<String> for Url {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_sound = |uri: &Uri| {
            let address = uri.authority().and_then(|authority| authority.as_str().rsplit('@').next());
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.host().is_some_and(|host| !host.is_empty())
                && (uri.port().is_some() || address == uri.host())
                && !text.contains('#')
        };
        text.parse().ok().filter(is_sound).map(Self).ok_or(
            "expected an address such as \"https://shop.example.org/replan\", with signs in a password percent-encoded",
        )
    }
}

impl fmt::Display for Url {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let port = self.0.port().map(|port| format!(":{port}")).unwrap_or_default();
        write!(out, "{}://{}{port}/…", self.0.scheme_str().unwrap_or_default(), self.0.host().unwrap_or_default())
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// `replan config check` prints the settings, and under systemd they go to the journal.
impl Serialize for Url {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
