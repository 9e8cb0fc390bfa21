//! One signed post, as Standard Webhooks describes it.

use std::io::{self, Read};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ring::hmac;
use ureq::tls::TlsConfig;

use crate::config::{Endpoint, crypto_provider};

const MAX_ANSWER_BYTES: u64 = 64 << 10;

pub struct Client {
    pub endpoint: Endpoint,
    agent: ureq::Agent,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> Self {
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(crypto_provider());
        // Only the named server is ever contacted: no proxy from the environment, no redirect.
        let config = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(endpoint.timeout.unsigned_abs()))
            .user_agent(concat!("replan/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls.root_certs(endpoint.roots.clone()).build());
        Self { endpoint, agent: config.build().into() }
    }

    /// An error holds nothing of the URL or of the answer's body.
    pub fn post(&self, version: u64, body: &str) -> Result<(), String> {
        // A store that was restored gives out version numbers again, and those must not pass for repeats.
        let id = format!("plan_{version}_{}", &blake3::hash(body.as_bytes()).to_hex()[..16]);
        let time_s = jiff::Timestamp::now().as_second();
        let signature = hmac::sign(&self.endpoint.secret, format!("{id}.{time_s}.{body}").as_bytes());
        let url = self.endpoint.url.with_credentials();
        let mut request = (self.agent.post(url).content_type("application/json"))
            .header("webhook-id", id)
            .header("webhook-timestamp", time_s)
            .header("webhook-signature", format!("v1,{}", BASE64_STANDARD.encode(signature)));
        // Left to itself, ureq would send the password still percent-encoded.
        if let Some((login, _)) = url.authority().and_then(|authority| authority.as_str().rsplit_once('@')) {
            let mut pair: Vec<u8> = percent_encoding::percent_decode_str(login).collect();
            pair.extend((!login.contains(':')).then_some(b':'));
            request = request.header("authorization", format!("Basic {}", BASE64_STANDARD.encode(pair)));
        }
        let mut answer = request.send(body).map_err(|error| self.cause(error))?;
        // Only a connection whose answer has been read is used again.
        let _ = io::copy(&mut answer.body_mut().as_reader().take(MAX_ANSWER_BYTES), &mut io::sink());
        match answer.status() {
            status if status.is_success() => Ok(()),
            status if status.is_redirection() => Err(format!("it answers {status}, and redirects are not followed")),
            status => Err(format!("it answers {status}")),
        }
    }

    fn cause(&self, error: ureq::Error) -> String {
        match error {
            ureq::Error::Timeout(_) => format!("it gives no answer within {:#}", self.endpoint.timeout),
            ureq::Error::BadUri(_) => "its address cannot be used".to_owned(),
            error if error.to_string().contains("UnknownIssuer") => {
                "its certificate is from an unknown authority; name that in webhook.ca_file".to_owned()
            }
            ureq::Error::Io(error) => error.to_string(),
            error => error.to_string(),
        }
    }
}
