//! From "where am I?" to its answer.

use std::ops::RangeInclusive;

use model::RouteId;
use proto::v1;
use rayon::prelude::*;
use sdm::{Match, Memory, Scope};
use tonic::Status;
use vision::Query;
use wire::ToWire;
use wire::convert::parse;
use wire::route::unpack_picture;

use crate::searcher::Searcher;
use crate::store::unknown_route;

/// The protocol's limit on `match_count`.
const MAX_MATCHES: usize = 64;
/// The protocol's limits on any camera.
const FIELD_OF_VIEW_DEG: RangeInclusive<f64> = 10.0..=150.0;

pub(crate) type Answer = Result<v1::LocaliseResponse, Status>;

/// A request that has been checked, except for its picture: decoding that is work for a worker.
#[derive(Debug)]
pub(crate) struct Question {
    pub(crate) scope: Scope,
    picture: Vec<u8>,
    field_of_view_rad: Option<f64>,
    match_count: usize,
}

impl Question {
    pub(crate) fn check(request: v1::LocaliseRequest) -> Result<Self, Status> {
        let match_count = (request.match_count as usize).max(1);
        if match_count > MAX_MATCHES {
            return Err(Status::invalid_argument(format!("match_count is at most {MAX_MATCHES}")));
        }
        let field_of_view_rad = Some(request.field_of_view_rad).filter(|rad| *rad != 0.0);
        if field_of_view_rad.is_some_and(|rad| !FIELD_OF_VIEW_DEG.contains(&rad.to_degrees())) {
            let wanted = "field_of_view_rad is 10 to 150 degrees in radians, or 0 if unknown";
            return Err(Status::invalid_argument(wanted));
        }
        let scope = request.window.as_ref().map_or(Ok(Scope::Whole), window)?;
        Ok(Self { scope, picture: request.picture, field_of_view_rad, match_count })
    }

    fn query(&self) -> Result<Query, Status> {
        Ok(Query::of(&unpack_picture(&self.picture)?, self.field_of_view_rad))
    }

    /// A fix may need more runners-up than the caller wants to see.
    fn matches_needed(&self) -> usize {
        self.match_count.max(localisation::SINGLE_FIX_MATCHES)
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
        }
    }
}

fn window(window: &v1::Window) -> Result<Scope, Status> {
    let route: RouteId = parse(&window.route_id, "route_id")?;
    let first = window.first_view as usize;
    let range = first..first.saturating_add(window.view_count as usize);
    Ok(Scope::Window { sequence: route.0, range })
}

/// Answers each question over its own scope, on the CPU: a window is less work than a trip to a GPU.
pub(crate) fn separately(memory: &Memory, questions: &[Question]) -> Vec<Answer> {
    let answer = |question: &Question| {
        if let Scope::Window { sequence, .. } = question.scope
            && memory.addresses(sequence).is_none()
        {
            return Err(unknown_route(RouteId(sequence)));
        }
        let query = question.query()?;
        let found = memory.nearest(&question.scope, &[query.variants()], question.matches_needed());
        Ok(question.respond(&query, &found.map_err(internal)?.concat()))
    };
    questions.par_iter().map(answer).collect()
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
    use vision::Encoding;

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
            Question { scope: Scope::Whole, picture, field_of_view_rad: None, match_count }
        });
        let mut searcher = Searcher::choose(Search::Cpu, &memory).unwrap();
        let plain = |answers: Vec<Answer>| answers.into_iter().map(Result::ok).collect::<Vec<_>>();
        let batched = plain(together(&mut searcher, &memory, &questions));
        assert_eq!(batched.iter().map(Option::is_some).collect::<Vec<_>>(), [true, false, true]);
        assert_eq!(batched, plain(separately(&memory, &questions)));
    }
}
