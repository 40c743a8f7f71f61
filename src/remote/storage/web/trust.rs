//! TLS's cryptography, and trusting only the certificates that the user has named.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};

use crate::base::error::{Result, error};

/// `ring`. rustls deprecates it for its lack of post-quantum key exchange, but the alternative takes
/// far longer to build.
#[allow(deprecated)]
pub fn cryptography() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// `authorities` are the certificates, and `identity` the user's own with its key, all in PEM.
pub fn only(authorities: &[u8], identity: Option<&[u8]>) -> Result<ClientConfig> {
    let certificates = |pem| Vec::from_iter(CertificateDer::pem_slice_iter(pem).flatten());
    let named = certificates(authorities);
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(named.iter().cloned());
    let usual =
        WebPkiServerVerifier::builder_with_provider(Arc::new(roots), cryptography()).build();
    let usual = usual.map_err(|_| error!(Invalid, "the file of certificates to trust has none"))?;
    let builder = ClientConfig::builder_with_provider(cryptography())
        .with_safe_default_protocol_versions()
        .expect("ring has the usual versions")
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(NamedCertificates { named, usual }));
    let Some(pem) = identity else {
        return Ok(builder.with_no_client_auth());
    };
    let unusable = || error!(Invalid, "your own certificate or its key cannot be used");
    let key = PrivateKeyDer::from_pem_slice(pem).map_err(|_| unusable())?;
    let config = builder.with_client_auth_cert(certificates(pem), key);
    config.map_err(|_| unusable())
}

/// The usual checks, but a server may also show one of the named certificates itself.
#[derive(Debug)]
struct NamedCertificates {
    named: Vec<CertificateDer<'static>>,
    usual: Arc<WebPkiServerVerifier>,
}

impl ServerCertVerifier for NamedCertificates {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        match self
            .usual
            .verify_server_cert(shown, intermediates, name, ocsp, now)
        {
            // OpenSSL marks a self-signed certificate as an authority, which rustls refuses for a
            // server. It says so only after it has checked the dates.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if self.named.contains(shown) =>
            {
                verify_server_name(&ParsedCertificate::try_from(shown)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
