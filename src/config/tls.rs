//! The certificate with which TCP speaks HTTPS.

use std::path::Path;
use std::sync::Arc;

use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{Error, ServerConfig};

use super::Config;

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but the provider that has is a large C library")]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

/// Nothing if TLS is off.
pub(super) fn read(config: &Config) -> Result<Option<Arc<ServerConfig>>, String> {
    let (Some(cert_path), Some(key_path)) = (&config.tls_cert, &config.tls_key) else { return Ok(None) };
    let about_cert = |cause: String| format!("tls_cert {}: {cause}", cert_path.display());
    let about_key = |cause: String| format!("tls_key {}: {cause}", key_path.display());
    let chain = certificates(cert_path).map_err(about_cert)?;
    let key = PrivateKeyDer::from_pem_file(key_path)
        .map_err(|error| about_key(pem_cause(error, "private key without a passphrase")))?;
    let builder = ServerConfig::builder_with_provider(crypto_provider());
    let builder = builder.with_safe_default_protocol_versions().expect("ring has TLS 1.2 and 1.3");
    let mut server = builder.with_no_client_auth().with_single_cert(chain, key).map_err(|error| match error {
        Error::InconsistentKeys(_) => {
            about_key(format!("is not the key of the first certificate in {}", cert_path.display()))
        }
        Error::InvalidCertificate(_) => about_cert("is no sound certificate of X.509 version 3".to_owned()),
        _ => about_key("must be RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519".to_owned()),
    })?;
    server.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec(), b"http/1.0".to_vec()];
    Ok(Some(Arc::new(server)))
}

/// Those of a PEM file, which must have at least one.
pub(super) fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let found = found.and_then(|found| if found.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(found) });
    found.map_err(|error| pem_cause(error, "certificate"))
}

fn pem_cause(error: pem::Error, wanted: &str) -> String {
    match error {
        pem::Error::Io(error) => error.to_string(),
        pem::Error::NoItemsFound => format!("holds no {wanted} in PEM form"),
        // The parser's own words may quote a line of the key.
        _ => format!("is cut short or garbled; it must hold a {wanted} in PEM form"),
    }
}
