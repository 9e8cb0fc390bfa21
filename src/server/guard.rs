//! Who may use the TCP listener. The Unix socket is guarded by its file mode.

use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, Method, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use tonic::Code;

use super::drivers::is_for_drivers;
use super::google::refusal;
use crate::api::text;
use crate::config::Config;

const MIN_TOKEN_LENGTH: usize = 16;
/// A page may send none of these to another origin without asking first, and nothing here says yes.
const BODY_TYPES: [&str; 10] = [
    "application/json",
    "application/jsonl",
    "application/x-ndjson",
    "text/csv",
    "application/octet-stream",
    "application/vnd.ms-excel",
    "application/vnd.oasis.opendocument.spreadsheet",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/grpc",
    "application/grpc+proto",
];

/// The name and port by which a caller has reached the TCP listener.
#[derive(Clone)]
pub struct Host(pub String);

/// The checks that every request over TCP must pass.
pub struct Guard {
    /// Hashes compare in constant time, whatever the length of the guess.
    token_hash: Option<blake3::Hash>,
    allowed_hosts: Vec<String>,
}

impl Guard {
    /// Fails if the token cannot be read, or if there is none and `address` is not loopback.
    pub fn new(address: SocketAddr, config: &Config) -> Result<Self, String> {
        let token_file = config.token_file.as_deref();
        if token_file.is_none() && !address.ip().to_canonical().is_loopback() {
            return Err(format!("listening on {address}, which is not loopback, needs token_file in the config"));
        }
        let hash = |path: &Path| read_token(path).map_err(|cause| format!("token_file {}: {cause}", path.display()));
        Ok(Self { token_hash: token_file.map(hash).transpose()?, allowed_hosts: config.allowed_hosts.clone() })
    }

    /// Puts the guard before every route of a finished router.
    pub fn protect(self, router: Router) -> Router {
        router.layer(from_fn_with_state(Arc::new(self), filter))
    }

    fn judge(&self, request: &Request) -> Result<Host, (Code, &'static str)> {
        let text = |name: &str| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
        let host = request.uri().authority().map(Authority::as_str).or(text("host")).unwrap_or_default();
        if !self.serves(host) {
            return Err((Code::PermissionDenied, "this Host is not served; add it to allowed_hosts in the config"));
        }
        let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(host));
        let reads = matches!(*request.method(), Method::GET | Method::HEAD);
        let follows_link = reads && text("sec-fetch-dest") == Some("document");
        let is_foreign = matches!(text("sec-fetch-site"), Some("cross-site" | "same-site")) && !follows_link;
        if is_foreign || !text("origin").is_none_or(is_own) {
            return Err((Code::PermissionDenied, "pages from another origin may not use this server"));
        }
        let needs_token = self.token_hash.is_some() && !is_for_drivers(request.uri().path());
        if needs_token && text("authorization").and_then(offered_hash) != self.token_hash {
            return Err((Code::Unauthenticated, "send the server's token as \"Authorization: Bearer TOKEN\""));
        }
        let body_type = text("content-type").and_then(|kind| kind.split(';').next()).unwrap_or_default().trim();
        if request.method() == Method::POST && !BODY_TYPES.iter().any(|kind| kind.eq_ignore_ascii_case(body_type)) {
            return Err((Code::PermissionDenied, "a POST over TCP needs a Content-Type such as application/json"));
        }
        Ok(Host(host.to_owned()))
    }

    /// Anyone can point a name of theirs at this address, and their pages would then count as its own origin. They
    /// cannot do that with an address or `localhost`, and it gains them nothing where a token is needed.
    fn serves(&self, host: &str) -> bool {
        let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else { return false };
        let name = authority.host();
        name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || name.eq_ignore_ascii_case("localhost")
            || self.allowed_hosts.iter().any(|allowed| [name, host].iter().any(|own| own.eq_ignore_ascii_case(allowed)))
            || self.allowed_hosts.is_empty() && self.token_hash.is_some()
    }
}

async fn filter(State(guard): State<Arc<Guard>>, mut request: Request, next: Next) -> Response {
    let mut response = match guard.judge(&request) {
        Ok(host) => {
            request.extensions_mut().insert(host);
            next.run(request).await
        }
        Err((code, message)) => {
            let mut response = refusal(request.headers(), code, message);
            // A browser cannot send a bearer token, but it can ask its user for a password.
            for challenge in ["Bearer", "Basic realm=\"replan\""].into_iter().filter(|_| code == Code::Unauthenticated)
            {
                response.headers_mut().append(header::WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
            }
            response
        }
    };
    for (name, value) in [
        ("cross-origin-resource-policy", "same-origin"),
        ("x-content-type-options", "nosniff"),
        ("x-frame-options", "DENY"),
    ] {
        response.headers_mut().insert(HeaderName::from_static(name), HeaderValue::from_static(value));
    }
    response
}

fn read_token(path: &Path) -> Result<blake3::Hash, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    let text = text::decode(&bytes).map_err(|error| error.to_string())?;
    let token = text.trim().as_bytes();
    if token.len() < MIN_TOKEN_LENGTH || !token.iter().all(u8::is_ascii_graphic) {
        return Err(format!("must hold one word of at least {MIN_TOKEN_LENGTH} ASCII characters"));
    }
    Ok(blake3::hash(token))
}

/// Of a bearer token, or of the password of any user.
fn offered_hash(authorization: &str) -> Option<blake3::Hash> {
    let (scheme, credentials) = authorization.split_once(' ')?;
    match &*scheme.to_ascii_lowercase() {
        "bearer" => Some(blake3::hash(credentials.trim().as_bytes())),
        "basic" => {
            let pair = BASE64_STANDARD.decode(credentials.trim()).ok()?;
            pair.splitn(2, |&byte| byte == b':').nth(1).map(blake3::hash)
        }
        _ => None,
    }
}
