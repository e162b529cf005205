//! The TLS settings behind mqtts://.

use std::path::Path;
use std::sync::Arc;

use entrust_text::{Diagnostic, Source};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use super::Security;

pub(super) fn configure(security: &Security) -> Result<Arc<ClientConfig>, Diagnostic> {
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but is far lighter to build"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .map_err(|error| Diagnostic::new(format!("cannot set up TLS: {error}")))?
        .with_root_certificates(authorities(security.ca.as_deref())?);
    let Some((certificate, key)) = &security.identity else {
        return Ok(Arc::new(builder.with_no_client_auth()));
    };
    // The parser's own error can quote a line of the key.
    let private =
        PrivateKeyDer::from_pem_slice(Source::read(key)?.text().as_bytes()).map_err(|_| {
            Diagnostic::new(format!(
                "{} holds no unencrypted private key in PEM",
                key.display()
            ))
        })?;
    builder
        .with_client_auth_cert(certificates(certificate)?, private)
        .map(Arc::new)
        .map_err(|error| {
            Diagnostic::new(format!(
                "cannot use {} with {}: {error}",
                certificate.display(),
                key.display()
            ))
        })
}

fn authorities(file: Option<&Path>) -> Result<RootCertStore, Diagnostic> {
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(match file {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if store.is_empty() {
        return Err(
            Diagnostic::new("found no certificate authority to check the broker against")
                .help("give the authority's certificate with --broker-ca"),
        );
    }
    Ok(store)
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Diagnostic> {
    let source = Source::read(path)?;
    CertificateDer::pem_slice_iter(source.text().as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .ok()
        .filter(|certificates| !certificates.is_empty())
        .ok_or_else(|| {
            Diagnostic::new(format!("{} holds no certificate in PEM", path.display()))
                .help("one starts with the line -----BEGIN CERTIFICATE-----")
        })
}
