//! One question, answered by several servers.
//!
//! Each gives its best matches and names the routes that it has searched. Matches have a total order, so
//! the best of those are the best of all, once every route has been named by some server.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use async_nats::Subscriber;
use futures_util::StreamExt;
use model::RouteId;
use prost::Message;
use proto::v1;
use sdm::{Match, Scope};
use tokio::time::timeout;
use tonic::{Code, Status};
use wire::route::{pack_picture, unpack_picture};

use super::Share;
use crate::localise::{Answer, Question};
use crate::routes::Routes;
use crate::store::unknown_route;

const ASK: &str = "memory.ask";
/// An exact search of a large memory takes seconds. A server that has failed is given up much sooner.
const PATIENCE: Duration = Duration::from_secs(30);
const ROLL_CALL: Duration = Duration::from_millis(200);
/// A larger file is sent as a grey PNG, which always fits a NATS message.
const MAX_PICTURE_BYTES: usize = 500_000;

#[derive(Message)]
struct Ask {
    #[prost(fixed64, tag = "1")]
    asker: u64,
    #[prost(message, required, tag = "2")]
    request: v1::LocaliseRequest,
}

#[derive(Message)]
struct Part {
    #[prost(fixed64, tag = "1")]
    server: u64,
    #[prost(fixed64, repeated, tag = "2")]
    searched: Vec<u64>,
    #[prost(message, repeated, tag = "3")]
    matches: Vec<v1::Match>,
}

impl Share {
    pub(super) async fn keep_answering(self: &Arc<Self>) -> Result<Infallible, cluster::Error> {
        let mut questions = self.sharing.store.listen(ASK).await?;
        while let Some(message) = questions.next().await {
            let Some(ask) =
                Ask::decode(&message.payload[..]).ok().filter(|ask| ask.asker != self.id)
            else {
                continue;
            };
            let share = self.clone();
            tokio::spawn(async move {
                let part = share
                    .search(ask.request)
                    .await
                    .unwrap_or(Part { server: share.id, ..Part::default() });
                share.sharing.store.reply(message, part.encode_to_vec()).await;
            });
        }
        Err(cluster::Error::Unreachable)
    }

    pub(super) async fn ask_all(&self, mut request: v1::LocaliseRequest) -> Answer {
        let question = Question::check(request.clone())?;
        let known = self.state().routes.clone().ok_or_else(|| {
            Status::unavailable(
                "the memory server has not yet learnt from JetStream which routes there are",
            )
        })?;
        let mut lacking = match question.scope {
            Scope::Window { sequence, .. } => BTreeSet::from([RouteId(sequence)]),
            Scope::Whole if question.routes.is_empty() => known.clone(),
            Scope::Whole => &known & &question.routes,
        };
        request.match_count = question.matches_needed() as u32;
        if request.picture.len() > MAX_PICTURE_BYTES {
            let file = request.picture;
            request.picture = wire::blocking(move || pack_picture(&unpack_picture(&file)?)).await?;
        }

        let (held, mut replies) = (self.local.store.catalogue(), None);
        if !lacking.iter().all(|id| held.routes.contains_key(id)) {
            let ask = Ask { asker: self.id, request: request.clone() };
            replies = self.sharing.store.ask(ASK, ask.encode_to_vec()).await.ok();
        }
        let mut matches = Vec::new();
        let mut take = |part: Part| {
            part.searched.into_iter().for_each(|id| _ = lacking.remove(&RouteId(id)));
            matches.extend(part.matches);
            (part.server, lacking.is_empty())
        };
        let (own, is_whole) = take(self.search(request).await?);
        if let Some(replies) = replies.filter(|_| !is_whole) {
            let each = |reply: &[u8]| Part::decode(reply).ok().map(&mut take);
            _ = timeout(PATIENCE, self.gather(replies, BTreeSet::from([own]), each)).await;
        }
        if let Some(unknown) = lacking.difference(&known).next() {
            return Err(unknown_route(*unknown));
        }
        wire::blocking(move || question.respond_for_all(&best_first(&matches), &lacking)).await
    }

    /// Hands each reply to `take`, which says whose it is and whether that is enough, until it is or no
    /// server that still speaks has yet to reply.
    pub(super) async fn gather(
        &self,
        mut replies: Subscriber,
        mut heard: BTreeSet<u64>,
        mut take: impl FnMut(&[u8]) -> Option<(u64, bool)>,
    ) {
        while !self
            .state()
            .roster
            .speaking(self.epoch.elapsed())
            .all(|server| heard.contains(&server))
        {
            let reply = timeout(ROLL_CALL, replies.next()).await.ok().flatten();
            match reply.and_then(|reply| take(&reply.payload)) {
                Some((_, true)) => return,
                other => heard.extend(other.map(|(server, _)| server)),
            }
        }
    }

    async fn search(&self, request: v1::LocaliseRequest) -> Result<Part, Status> {
        let before = self.local.store.catalogue();
        let matches = match self.local.localise(request).await {
            Err(elsewhere) if elsewhere.code() == Code::NotFound => {
                return Ok(Part { server: self.id, ..Part::default() });
            }
            answer => answer?.matches,
        };
        // As on a lone server, a route whose file is unusable is named in the log and left out.
        let (after, unusable) = (self.local.store.catalogue(), self.state().unusable.clone());
        let held = before.routes.keys().filter(|id| after.routes.contains_key(id));
        Ok(Part {
            server: self.id,
            searched: held.chain(&unusable).map(|id| id.0).collect(),
            matches,
        })
    }
}

/// Each match once, however many servers have found it.
fn best_first(matches: &[v1::Match]) -> Vec<Match> {
    let ranked = |found: &v1::Match| {
        Some((found.distance, found.route_id.parse::<RouteId>().ok()?.0, found.view as usize))
    };
    let matches = BTreeSet::from_iter(matches.iter().filter_map(ranked));
    matches
        .into_iter()
        .map(|(distance, sequence, index)| Match { sequence, index, distance })
        .collect()
}
