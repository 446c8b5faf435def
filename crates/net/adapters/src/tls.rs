//! Whom the adapters believe over TLS.

use std::path::Path;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

/// Trusts only the authorities in a PEM file, or without one the system's.
pub(crate) fn client_config(authority: Option<&Path>) -> Result<ClientConfig, String> {
    let Some(file) = authority else { return trusting(None) };
    let pem = formats::text::read(file).map_err(|cause| cause.to_string())?;
    trusting(Some((&pem, &file.display().to_string())))
}

/// The same, given such a file's text and what to call that.
pub(crate) fn trusting(authority: Option<(&str, &str)>) -> Result<ClientConfig, String> {
    let mut roots = RootCertStore::empty();
    match authority {
        None => _ = roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs),
        Some((pem, name)) => {
            roots.add_parsable_certificates(
                CertificateDer::pem_slice_iter(pem.as_bytes()).flatten(),
            );
            if roots.is_empty() {
                return Err(format!("{name} holds no certificate in PEM form"));
            }
        }
    }
    let builder = ClientConfig::builder_with_provider(wire::cryptography().into());
    let builder = builder.with_safe_default_protocol_versions().map_err(|it| it.to_string())?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}
