//! `cicerone certificate`: a site's own authority, and certificates from it.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use formats::{durable, text};
use jiff::{ToSpan, Zoned, tz::TimeZone};
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose, date_time_ymd,
};

use cli::output;

const AUTHORITY: &str = "ca";
const AUTHORITY_DAYS: i64 = 20 * 365;
/// The most that Apple's systems accept for a server.
const SERVER_DAYS: i64 = 820;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone certificate fleet.example.org 192.168.1.10 --out tls")]
pub(crate) struct Certificate {
    /// The names and addresses that a service is reached by; its files are named after the first
    #[arg(value_name = "HOST", required = true)]
    hosts: Vec<String>,
    /// The folder for the files. An authority is made there, unless it has one: ca.pem and ca.key
    #[arg(long, value_name = "DIR", default_value = "cicerone-tls")]
    out: PathBuf,
}

impl Certificate {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        for host in &self.hosts {
            let is_plain = host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:*".contains(c));
            ensure!(is_plain && !host.is_empty(), "{host:?} is no host name or IP address");
        }
        let name = self.hosts[0].replace([':', '*'], "_");
        ensure!(
            name != AUTHORITY,
            "the first host cannot be called {AUTHORITY}, as the authority's files are"
        );
        durable::create_folder(&self.out)
            .with_context(|| format!("cannot make {}", self.out.display()))?;
        let issuer = self.authority()?;

        let (mut server, key) =
            (lasting(SERVER_DAYS, &self.hosts[0], self.hosts.clone())?, KeyPair::generate()?);
        server.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        server.use_authority_key_identifier_extension = true;
        self.write(&name, &server.signed_by(&key, &issuer)?, &key)?;
        let [certificate_file, key_file] = self.files(&name);
        let [authority_file, _] = self.files(AUTHORITY);
        Ok(output::line(format_args!(
            "For the service:\n  --tls-cert {} --tls-key {}\nFor whatever calls it:\n  --tls-ca {}",
            certificate_file.display(),
            key_file.display(),
            authority_file.display()
        ))?)
    }

    fn authority(&self) -> anyhow::Result<Issuer<'static, KeyPair>> {
        let mut authority = lasting(AUTHORITY_DAYS, "Cicerone site authority", Vec::new())?;
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let [certificate_file, key_file] = self.files(AUTHORITY);
        if !certificate_file.exists() {
            let key = KeyPair::generate()?;
            self.write(AUTHORITY, &authority.self_signed(&key)?, &key)?;
        }
        let key = KeyPair::from_pem(&text::read(&key_file)?);
        Ok(Issuer::new(
            authority,
            key.with_context(|| format!("cannot read {}", key_file.display()))?,
        ))
    }

    /// The certificate is written last, so an authority that has one is whole.
    fn write(
        &self,
        name: &str,
        certificate: &rcgen::Certificate,
        key: &KeyPair,
    ) -> anyhow::Result<()> {
        let [certificate_file, key_file] = self.files(name);
        durable::write(&key_file, key.serialize_pem().as_bytes())
            .with_context(|| format!("cannot write {}", key_file.display()))?;
        durable::export(&certificate_file, certificate.pem().as_bytes())
            .with_context(|| format!("cannot write {}", certificate_file.display()))
    }

    fn files(&self, name: &str) -> [PathBuf; 2] {
        ["pem", "key"].map(|extension| self.out.join(format!("{name}.{extension}")))
    }
}

/// Valid from yesterday, for clocks that are a little behind.
fn lasting(days: i64, name: &str, hosts: Vec<String>) -> anyhow::Result<CertificateParams> {
    let today = Zoned::now().with_time_zone(TimeZone::UTC).date();
    let [first, last] = [-1, days].map(|days| today.saturating_add(days.days()));
    let mut params = CertificateParams::new(hosts)?;
    [params.not_before, params.not_after] = [first, last]
        .map(|day| date_time_ymd(day.year().into(), day.month() as u8, day.day() as u8));
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    Ok(params)
}
