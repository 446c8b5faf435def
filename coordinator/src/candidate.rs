//! One of the coordinators of a site that is kept in JetStream. It follows the journal all the time, and
//! leads while it has the lease.

use std::time::Duration;

use cluster::{Lease, Standing};
use jiff::tz::TimeZone;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use wire::{Listener, Token, Trust};

use crate::front::Front;
use crate::journal::Follower;
use crate::service::tidying_period;
use crate::term::Term;
use crate::{Config, Error};

const POLL: Duration = Duration::from_millis(200);
/// A leader follows its own journal only for snapshots, and to take over again quickly.
const LEADERS_POLL: Duration = Duration::from_secs(1);

/// A coordinator that has yet to reach its store.
pub struct Candidate {
    /// Where the site is kept.
    pub store: cluster::Site,
    /// Where the other coordinators reach this one.
    pub address: String,
    /// Whom it believes when it passes calls on to them.
    pub trust: Trust,
    /// The zone that schedules are in.
    pub time_zone: TimeZone,
    /// The first administrator's, which is the same for all of the site's coordinators.
    pub administrator: Token,
}

impl Candidate {
    /// Serves until `shutdown`, or until the journal proves unreadable. It outlasts any absence of NATS.
    pub async fn serve(
        self,
        listener: Listener,
        config: Config,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        crate::serve(listener, shutdown, |front, stop| async move {
            let process = getrandom::u64().map_err(Error::Randomness)?;
            let mut opened = None;
            while !stop.is_cancelled() {
                let round = async {
                    match &mut opened {
                        Some((follower, lease)) => {
                            self.campaign(follower, lease, &front, &config, &stop).await
                        }
                        None => stop
                            .run_until_cancelled(self.open(process))
                            .await
                            .transpose()
                            .map(|it| opened = it),
                    }
                };
                match round.await {
                    Err(error) if error.may_pass() => front.refuse(error),
                    outcome => outcome?,
                }
                stop.run_until_cancelled(sleep(POLL)).await;
            }
            Ok(())
        })
        .await
    }

    async fn open(&self, process: u64) -> Result<(Follower, Lease), Error> {
        Ok((
            Follower::open(&self.store).await?,
            Lease::open(&self.store, process, self.address.clone()).await?,
        ))
    }

    async fn campaign(
        &self,
        follower: &mut Follower,
        lease: &mut Lease,
        front: &Front,
        config: &Config,
        stop: &CancellationToken,
    ) -> Result<(), Error> {
        stop.run_until_cancelled(follower.catch_up()).await.transpose()?;
        let number = match lease.campaign(follower.term()).await? {
            Standing::Won(number) => number,
            Standing::LedBy(address) => return front.relay_to(address, &self.trust),
        };
        let over = stop.child_token();
        let holding = async {
            let _over_when_lost = over.clone().drop_guard();
            over.run_until_cancelled(lease.hold()).await
        };
        let leading = async {
            let _over_when_done = over.clone().drop_guard();
            self.lead(number, follower, front, config, &over).await
        };
        let (lost, led) = tokio::join!(holding, leading);
        if lost.is_none() && (stop.is_cancelled() || led.is_err()) {
            lease.give_up().await;
        }
        lost.map_or(led, |cause| Err(cause.into()))
    }

    async fn lead(
        &self,
        number: u64,
        follower: &mut Follower,
        front: &Front,
        config: &Config,
        over: &CancellationToken,
    ) -> Result<(), Error> {
        let Some(store) =
            over.run_until_cancelled(follower.take_over(number, over)).await.transpose()?
        else {
            return Ok(());
        };
        front.hold();
        let (time_zone, administrator) = (self.time_zone.clone(), self.administrator.clone());
        let load = move || {
            let term = Term::load(number, store, time_zone)?;
            term.keeper.appoint(&administrator).map(|()| term)
        };
        let term = tokio::task::spawn_blocking(load).await??;
        tracing::info!("leading the site, in term {number}");
        let following = async {
            loop {
                sleep(LEADERS_POLL).await;
                if let Err(cause) =
                    follower.keep_snapshot(config.retention.map(tidying_period)).await
                {
                    tracing::debug!("cannot follow the journal: {cause}");
                }
            }
        };
        tokio::select! {
            led = term.lead(front, config, over.clone()) => led.map(drop),
            never = following => never,
        }
    }
}
