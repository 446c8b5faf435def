//! TLS, by rustls: how a service proves who it is, and whom a client believes.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;
use tonic::transport::{Certificate, ClientTlsConfig};

/// Why a certificate or a key is of no use.
#[derive(Debug, thiserror::Error)]
#[error("cannot use {} for TLS: {cause}", file.display())]
pub struct TlsError {
    file: PathBuf,
    cause: String,
}

/// What all TLS here is done with.
#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds quickly for any robot's computer"
)]
pub fn cryptography() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

fn blame(file: &Path, cause: impl Display) -> TlsError {
    TlsError { file: file.to_owned(), cause: cause.to_string() }
}

fn read(file: &Path) -> Result<String, TlsError> {
    formats::text::read(file).map_err(|cause| blame(file, cause))
}

fn certificates(file: &Path, pem: &str) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(none) if none.is_empty() => Err(blame(file, "it holds no certificate in PEM form")),
        chain => chain.map_err(|cause| blame(file, cause)),
    }
}

/// A service's certificate, with its key.
#[derive(Clone)]
pub struct Identity(pub(crate) TlsAcceptor);

impl Identity {
    /// Reads a chain of certificates, the service's own first, and its key. Both are PEM files.
    pub fn read(certificate: &Path, key: &Path) -> Result<Self, TlsError> {
        let chain = certificates(certificate, &read(certificate)?)?;
        let secret = PrivateKeyDer::from_pem_slice(read(key)?.as_bytes())
            .map_err(|_| blame(key, "it holds no unencrypted private key in PEM form"))?;
        let builder = ServerConfig::builder_with_provider(cryptography().into());
        let builder = builder
            .with_safe_default_protocol_versions()
            .map_err(|cause| blame(key, cause))?
            .with_no_client_auth();
        let mut config = builder.with_single_cert(chain, secret).map_err(|cause| match cause {
            rustls::Error::InconsistentKeys(_) => {
                blame(key, format_args!("it is not the key of {}", certificate.display()))
            }
            cause => blame(key, cause),
        })?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Self(Arc::new(config).into()))
    }
}

/// The authorities whose certificates a client accepts. By default, those of the system.
#[derive(Debug, Clone, Default)]
pub struct Trust(Option<Certificate>);

impl Trust {
    /// Only those in a PEM file.
    pub fn read(authority: &Path) -> Result<Self, TlsError> {
        let pem = read(authority)?;
        certificates(authority, &pem)?;
        Ok(Self(Some(Certificate::from_pem(pem))))
    }

    pub(crate) fn is_the_sites_own(&self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn client_config(&self) -> ClientTlsConfig {
        match self.0.clone() {
            Some(authority) => ClientTlsConfig::new().ca_certificate(authority),
            None => ClientTlsConfig::new().with_native_roots(),
        }
    }
}
