//! Who should lead: one key, which its holder keeps writing.
//!
//! Each process times the lease by its own clock, so clocks need not agree. The lease only spares the
//! site a fight. What makes two leaders harmless is the log's refusal of the older one.

use std::time::{Duration, SystemTime};

use async_nats::jetstream::{kv, stream};
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep, timeout_at};

use crate::{Error, QUICK, Site};

const KEY: &str = "leader";
/// Others wait this long after the last write that they saw. The holder gives up a little sooner.
const LIFE: Duration = Duration::from_secs(4);
const TENURE: Duration = Duration::from_millis(3500);
const RENEWAL: Duration = Duration::from_millis(500);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Claim {
    term: u64,
    process: u64,
    /// `None` once it has been given up.
    address: Option<String>,
}

/// What a round of campaigning has found.
#[derive(Debug)]
pub enum Standing {
    /// This process has the lease, for a term that is later than any before.
    Won(u64),
    /// The process at this address has it.
    LedBy(String),
}

/// One process's view of the lease.
#[derive(Debug)]
pub struct Lease {
    site: Site,
    bucket: kv::Store,
    own: Claim,
    /// The latest known claim, with its revision and when it was first seen.
    latest: (Claim, u64, Instant),
}

impl Lease {
    /// For a process with a random number of its own, which others reach at an address.
    pub async fn open(site: &Site, process: u64, address: String) -> Result<Self, Error> {
        let name = site.name("lease");
        site.ensure_stream(stream::Config {
            name: format!("KV_{name}"),
            subjects: vec![format!("$KV.{name}.>")],
            max_messages_per_subject: 1,
            allow_direct: true,
            allow_rollup: true,
            deny_delete: true,
            ..Default::default()
        })
        .await?;
        let bucket = site.jetstream(QUICK).get_key_value(name).await.map_err(Error::of)?;
        let own = Claim { term: 0, process, address: Some(address) };
        Ok(Self { site: site.clone(), bucket, own, latest: (Claim::default(), 0, Instant::now()) })
    }

    /// Takes the lease if it is free, has run out, or is this process's own.
    pub async fn campaign(&mut self, last_term: u64) -> Result<Standing, Error> {
        self.look().await?;
        let (claim, _, since) = &self.latest;
        let is_taken = claim.process != self.own.process && since.elapsed() < LIFE;
        if let Some(address) = claim.address.clone().filter(|_| is_taken) {
            return Ok(Standing::LedBy(address));
        }
        // With the time in it, a term is also later than those of a store that the site has moved from.
        let now_ms = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        self.own.term = (claim.term.max(last_term) + 1).max(now_ms);
        self.write(self.own.clone()).await.map(|()| Standing::Won(self.own.term))
    }

    /// Renews a lease that has been won until it is lost, and says how that came.
    pub async fn hold(&mut self) -> Error {
        let mut failure = Error::of("it did not answer in time");
        while self.latest.0 == self.own {
            let deadline = self.latest.2 + TENURE;
            let renew = async {
                sleep(RENEWAL).await;
                if let Err(cause) = self.renew().await {
                    failure = cause;
                }
            };
            let is_in_time = timeout_at(deadline, renew).await.is_ok();
            if !is_in_time {
                return failure;
            }
        }
        Error::Superseded
    }

    /// Spares the next leader its wait. If this fails, the lease runs out by itself.
    pub async fn give_up(&mut self) {
        if self.look().await.is_ok() && self.latest.0 == self.own {
            _ = self.write(Claim { address: None, ..self.own.clone() }).await;
        }
    }

    async fn renew(&mut self) -> Result<(), Error> {
        let (written, renewed) = (self.write(self.own.clone()).await, self.latest.2);
        // A write that seems to have failed may have been stored, but it is not known when.
        if written.is_err() && self.look().await.is_ok() && self.latest.0 == self.own {
            self.latest.2 = renewed;
        }
        written
    }

    async fn look(&mut self) -> Result<(), Error> {
        self.site.check()?;
        let entry = tokio::time::timeout(QUICK, self.bucket.entry(KEY)).await.map_err(Error::of)?;
        if let Some(entry) =
            entry.map_err(Error::of)?.filter(|entry| entry.revision > self.latest.1)
        {
            let claim = serde_json::from_slice(&entry.value).unwrap_or_default();
            self.latest = (claim, entry.revision, Instant::now());
        }
        Ok(())
    }

    async fn write(&mut self, claim: Claim) -> Result<(), Error> {
        self.site.check()?;
        let (value, sent) = (serde_json::to_vec(&claim).map_err(Error::of)?, Instant::now());
        let revision =
            self.bucket.update(KEY, value.into(), self.latest.1).await.map_err(Error::of)?;
        self.latest = (claim, revision, sent);
        Ok(())
    }
}
