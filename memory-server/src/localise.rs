//! From "where am I?" to its answer.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use model::{Camera, RouteId};
use proto::v1;
use rayon::prelude::*;
use sdm::{Match, Memory, Scope};
use tonic::Status;
use vision::{Encoding, Query};
use wire::convert::{parse, parse_all};
use wire::route::unpack_picture;
use wire::{FromWire, ToWire};

use crate::searcher::Searcher;
use crate::store::{Catalogue, unknown_route};

/// The protocol's limit on `match_count`.
const MAX_MATCHES: usize = 64;
/// The protocol's limit on `route_ids`.
const MAX_ROUTES: usize = 10_000;
/// The protocol's limits on any camera.
const FIELD_OF_VIEW_DEG: RangeInclusive<f64> = 10.0..=150.0;

pub(crate) type Answer = Result<v1::LocaliseResponse, Status>;

/// A request that has been checked, except for its picture: decoding that is work for a worker.
#[derive(Debug)]
pub(crate) struct Question {
    pub(crate) scope: Scope,
    /// If there are any, only these of the whole memory are searched.
    pub(crate) routes: BTreeSet<RouteId>,
    pub(crate) exact: bool,
    sight: Observed,
    match_count: usize,
}

/// What the robot sees.
#[derive(Debug)]
enum Observed {
    Picture { file: Vec<u8>, field_of_view_rad: Option<f64> },
    OfCamera { file: Vec<u8>, camera: Box<Camera> },
    Encoded { encoding: Encoding, is_blank: bool },
}

impl Question {
    pub(crate) fn check(request: v1::LocaliseRequest) -> Result<Self, Status> {
        let match_count = (request.match_count as usize).max(1);
        if match_count > MAX_MATCHES {
            return Err(Status::invalid_argument(format!("match_count is at most {MAX_MATCHES}")));
        }
        let scope = request.window.as_ref().map_or(Ok(Scope::Whole), window)?;
        if request.route_ids.len() > if scope == Scope::Whole { MAX_ROUTES } else { 0 } {
            let rule = format!("give at most {MAX_ROUTES} route_ids, and none with a window");
            return Err(Status::invalid_argument(rule));
        }
        let routes = parse_all(&request.route_ids, "route_ids")?;
        let sight = match request.encoding {
            None => match Camera::optional(request.camera)? {
                Some(camera) => Observed::OfCamera { file: request.picture, camera: camera.into() },
                None => Observed::picture(request.picture, request.field_of_view_rad)?,
            },
            Some(encoding) if request.picture.is_empty() => Observed::encoded(&encoding)?,
            Some(_) => {
                return Err(Status::invalid_argument("give a picture or an encoding, not both"));
            }
        };
        Ok(Self { scope, routes, exact: request.exact, sight, match_count })
    }

    fn query(&self) -> Result<Query, Status> {
        Ok(match &self.sight {
            Observed::Picture { file, field_of_view_rad } => {
                Query::of(&unpack_picture(file)?, *field_of_view_rad)
            }
            Observed::OfCamera { file, camera } => Query::of_camera(&unpack_picture(file)?, camera),
            Observed::Encoded { encoding, is_blank } => Query::of_encoding(encoding, *is_blank),
        })
    }

    /// A fix may need more runners-up than the caller wants to see.
    pub(crate) fn matches_needed(&self) -> usize {
        self.match_count.max(localisation::SINGLE_FIX_MATCHES)
    }

    /// For matches that several servers have found, without looking at some routes.
    pub(crate) fn respond_for_all(
        &self,
        best_first: &[Match],
        missing: &BTreeSet<RouteId>,
    ) -> Answer {
        let mut answer = self.respond(&self.query()?, best_first);
        answer.missing_route_ids = missing.iter().map(RouteId::to_string).collect();
        if let Some(fix) = answer
            .fix
            .as_mut()
            .filter(|fix| fix.state() == v1::FixState::Tracking && !missing.is_empty())
        {
            fix.set_state(v1::FixState::Uncertain);
        }
        Ok(answer)
    }

    fn respond(&self, query: &Query, best_first: &[Match]) -> v1::LocaliseResponse {
        let to_wire = |found: &Match| v1::Match {
            route_id: RouteId(found.sequence).to_string(),
            view: found.index as u32,
            distance: found.distance,
        };
        // The same number every time, so that a fix does not depend on what else was in its batch.
        let evidence = &best_first[..best_first.len().min(localisation::SINGLE_FIX_MATCHES)];
        v1::LocaliseResponse {
            matches: best_first.iter().take(self.match_count).map(to_wire).collect(),
            fix: localisation::single_fix(query, evidence).map(|fix| fix.to_wire()),
            missing_route_ids: Vec::new(),
        }
    }
}

impl Observed {
    fn picture(file: Vec<u8>, field_of_view_rad: f64) -> Result<Self, Status> {
        let field_of_view_rad = Some(field_of_view_rad).filter(|rad| *rad != 0.0);
        if field_of_view_rad.is_some_and(|rad| !FIELD_OF_VIEW_DEG.contains(&rad.to_degrees())) {
            let wanted = "field_of_view_rad is 10 to 150 degrees in radians, or 0 if unknown";
            return Err(Status::invalid_argument(wanted));
        }
        Ok(Self::Picture { file, field_of_view_rad })
    }

    fn encoded(sent: &v1::Encoding) -> Result<Self, Status> {
        if sent.version != Encoding::VERSION {
            return Err(Status::failed_precondition(format!(
                "the encoding has version {}, and this server's is {}; send the picture instead",
                sent.version,
                Encoding::VERSION
            )));
        }
        let encoding = Encoding::from_bytes(&sent.address).ok_or_else(|| {
            let (wanted, given) = (Encoding::BYTES, sent.address.len());
            Status::invalid_argument(format!("an encoding has {wanted} bytes, not {given}"))
        })?;
        Ok(Self::Encoded { encoding, is_blank: sent.blank })
    }
}

fn window(window: &v1::Window) -> Result<Scope, Status> {
    let route: RouteId = parse(&window.route_id, "route_id")?;
    let first = window.first_view as usize;
    let range = first..first.saturating_add(window.view_count as usize);
    Ok(Scope::Window { sequence: route.0, range })
}

/// Answers one question on the CPU: a window or some routes in full, and the whole memory by its index.
pub(crate) fn alone(catalogue: &Catalogue, question: &Question) -> Answer {
    let Catalogue { memory, index, .. } = catalogue;
    if let Scope::Window { sequence, .. } = question.scope
        && memory.addresses(sequence).is_none()
    {
        return Err(unknown_route(RouteId(sequence)));
    }
    let query = question.query()?;
    let (variants, count) = (query.variants(), question.matches_needed());
    let found = match &question.scope {
        Scope::Whole if question.routes.is_empty() => index.nearest(memory, &variants, count),
        Scope::Whole => nearest_among(memory, &question.routes, variants, count),
        window => memory.nearest(window, &[variants], count).map(|found| found.concat()),
    };
    Ok(question.respond(&query, &found.map_err(internal)?))
}

fn nearest_among(
    memory: &Memory,
    routes: &BTreeSet<RouteId>,
    variants: Vec<&[u8]>,
    count: usize,
) -> Result<Vec<Match>, sdm::Error> {
    let (queries, mut found) = ([variants], Vec::new());
    for route in routes {
        let whole_route = Scope::Window { sequence: route.0, range: 0..usize::MAX };
        found.extend(memory.nearest(&whole_route, &queries, count)?.concat());
    }
    found.sort_by_key(|it| (it.distance, it.sequence, it.index));
    found.truncate(count);
    Ok(found)
}

/// Answers all the questions in one pass over the whole memory. A bad picture fails only its own.
pub(crate) fn together(
    searcher: &mut Searcher,
    memory: &Memory,
    questions: &[Question],
) -> Vec<Answer> {
    let queries: Vec<_> = questions.par_iter().map(Question::query).collect();
    let variants: Vec<_> = queries.iter().flatten().map(Query::variants).collect();
    let count = questions.iter().map(Question::matches_needed).max().unwrap_or_default();
    let mut found = match searcher.nearest(memory, &variants, count) {
        Ok(found) => found.into_iter(),
        Err(why) => return vec![Err(internal(why)); questions.len()],
    };
    let answer = |(question, query): (&Question, Result<Query, Status>)| {
        query.map(|query| question.respond(&query, &found.next().unwrap_or_default()))
    };
    questions.iter().zip(queries).map(answer).collect()
}

fn internal(why: sdm::Error) -> Status {
    Status::internal(why.to_string())
}

#[cfg(test)]
mod tests {
    use model::Picture;

    use super::*;
    use crate::Search;

    #[test]
    fn a_question_gets_the_same_answer_in_a_batch_as_alone() {
        let picture = |n: u32| Picture::from_fn(80, 60, |x, y| [(x * y / n + x * n) as u8].into());
        let mut memory = Memory::new(Encoding::BYTES);
        for n in 1..=3 {
            memory.insert(n.into(), Encoding::of(&picture(n), None).as_bytes()).unwrap();
        }
        let png = |n| wire::route::pack_picture(&picture(n)).unwrap();
        let questions = [(png(3), 1), (vec![0], 1), (png(1), 3)].map(|(picture, match_count)| {
            let request = v1::LocaliseRequest { picture, match_count, ..Default::default() };
            Question::check(request).unwrap()
        });
        let mut searcher = Searcher::choose(Search::Cpu, &memory).unwrap();
        let plain = |answers: Vec<Answer>| answers.into_iter().map(Result::ok).collect::<Vec<_>>();
        let batched = plain(together(&mut searcher, &memory, &questions));
        assert_eq!(batched.iter().map(Option::is_some).collect::<Vec<_>>(), [true, false, true]);
        let singly = questions.chunks(1).flat_map(|one| together(&mut searcher, &memory, one));
        assert_eq!(batched, plain(singly.collect()));
    }
}
