//! `cicerone probe`, for health checks in images that have no other HTTP client.

use std::time::Duration;

use anyhow::{Context, ensure};
use reqwest::Url;
use reqwest::blocking::Client;

use cli::credentials::TrustFlag;
use cli::output;

const TIMEOUT: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone probe http://127.0.0.1:7700/readyz")]
pub(crate) struct Probe {
    /// A service's /healthz or /readyz
    url: Url,
    #[command(flatten)]
    trust: TrustFlag,
}

impl Probe {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        _ = wire::cryptography().install_default();
        let mut client = Client::builder().no_proxy().timeout(TIMEOUT);
        if let Some(authority) = &self.trust.tls_ca {
            client = client.tls_certs_only(reqwest::Certificate::from_pem_bundle(
                formats::text::read(authority)?.as_bytes(),
            )?);
        } else if self.url.scheme() == "http" {
            // Loading the system's authorities would be most of the work.
            client = client.tls_certs_only([]);
        }
        let answer = client.build()?.get(self.url).send().context("the service does not answer")?;
        let (status, text) = (answer.status(), answer.text()?);
        ensure!(status.is_success(), "{status}: {}", text.trim());
        Ok(output::line(text.trim())?)
    }
}
