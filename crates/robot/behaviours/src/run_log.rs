//! How well each section of a route matched on one drive along it, and the pictures that could renew it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use localisation::landmarks::Viewpoint;
use model::{Camera, FreeRoom, Look, RouteId, RunReport, SectionReport, TaughtRoute, View};

use crate::follow::{Course, Follower};
use crate::lookout::STRETCH_M;
use crate::senses::Senses;

/// A picture in which fewer landmarks are expected says nothing of a route's health.
const MIN_EXPECTED: usize = 7;
/// Nor does a section with fewer such pictures.
const MIN_PICTURES: usize = 5;
/// A section's pictures are kept for an offer if it found under this share of the landmarks.
const OFFER_BELOW: f64 = 0.85;
/// Under this share, too little has held the robot's pose for its pictures to be placed.
const MIN_SHARE: f64 = 0.15;
/// A picture can become part of a look if the robot was this sure of its position, and this close to the path.
const MAX_DEVIATION_M: f64 = 0.08;
const MAX_ASIDE_M: f64 = 0.2;
/// The share of a section's views that must have a picture of their own. The rest take a neighbour's.
const MIN_COVERED: f64 = 0.7;
/// A change is confirmed a little after it first shows.
const BEFORE_CHANGE_M: f64 = 1.5;
/// The most offers from one drive, and the most drives that wait for the coordinator. Each offer is half a megabyte.
const MAX_OFFERS: usize = 16;
const MAX_FINISHED: usize = 4;

/// A drive along a route that is over.
#[derive(Debug)]
pub struct FinishedRun {
    /// Counts up from 1.
    pub number: u64,
    /// How well it matched.
    pub report: RunReport,
    /// The pictures that it offers, by section.
    pub offers: BTreeMap<usize, Look>,
}

#[derive(Debug, Default)]
pub(crate) struct RunLog {
    run: Option<Run>,
    finished: VecDeque<Arc<FinishedRun>>,
    count: u64,
}

#[derive(Debug)]
struct Run {
    course: Arc<Course>,
    along_m: f64,
    sections: BTreeMap<usize, Section>,
    /// Where a patrol has raised an alert.
    changes_m: Vec<f64>,
    /// Whether the robot has had to find itself again.
    has_jumped: bool,
    /// Whether it has been beyond doubt on this route, and not in a look-alike.
    is_proven: bool,
}

#[derive(Debug, Default)]
struct Section {
    found: usize,
    expected: usize,
    /// How many pictures each look matched best. `None` is the taught one.
    looks: BTreeMap<Option<RouteId>, usize>,
    /// The picture that was taken nearest to each view.
    shots: BTreeMap<usize, Shot>,
    /// How many of those were of no use, which is no fault of the route.
    bad_shots: usize,
}

#[derive(Debug)]
struct Shot {
    view: View,
    viewpoint: Viewpoint,
    camera: Camera,
    off_m: f64,
}

impl RunLog {
    /// Takes a step in which the robot has followed a route.
    pub(crate) fn record(&mut self, follower: &Follower, senses: &Senses, has_seen_change: bool) {
        if follower.belief.is_none_or(|belief| belief.seen.is_none()) {
            return;
        }
        let along_m = follower.position().along_m;
        // A lap ends by going back to the start.
        let is_over =
            |run: &Run| run.course.id != follower.course.id || along_m < run.along_m - 2.0;
        if self.run.as_ref().is_some_and(is_over) {
            self.finish(false);
        }
        let run = self.run.get_or_insert_with(|| Run {
            course: follower.course.clone(),
            along_m,
            sections: BTreeMap::new(),
            changes_m: Vec::new(),
            has_jumped: false,
            is_proven: follower.belief.is_some_and(|belief| belief.is_established),
        });
        run.along_m = along_m;
        run.changes_m.extend(has_seen_change.then_some(along_m));
        run.record(follower, senses);
    }

    /// Ends the drive that is under way, if there is one.
    pub(crate) fn finish(&mut self, is_lost: bool) {
        let Some(run) = self.run.take() else { return };
        let (mut sections, mut offers) = (Vec::new(), BTreeMap::new());
        for (&number, section) in &run.sections {
            let Some(mut report) = run.report(number, section) else { continue };
            let may_offer =
                !is_lost && run.is_proven && !run.has_jumped && offers.len() < MAX_OFFERS;
            let is_wanted =
                report.share >= MIN_SHARE && (report.share < OFFER_BELOW || report.shows_change);
            let offer = (may_offer && is_wanted).then(|| run.look(number, section)).flatten();
            report.has_offer = offer.is_some();
            offers.extend(offer.map(|look| (number, look)));
            sections.push(report);
        }
        if !sections.is_empty() {
            self.count += 1;
            let report = RunReport { route: run.course.id, sections };
            self.finished.drain(..(self.finished.len() + 1).saturating_sub(MAX_FINISHED));
            self.finished.push_back(Arc::new(FinishedRun { number: self.count, report, offers }));
        }
    }

    /// The oldest drive that the coordinator has not heard of.
    pub(crate) fn pending(&self) -> Option<Arc<FinishedRun>> {
        self.finished.front().cloned()
    }

    pub(crate) fn handle_delivered(&mut self, number: u64) {
        self.finished.retain(|run| run.number != number);
    }
}

impl Run {
    fn record(&mut self, follower: &Follower, senses: &Senses) -> Option<()> {
        let (belief, frame) = (follower.belief?, senses.working_frame.as_ref()?);
        let (seen, course) = (belief.seen?, &follower.course);
        self.has_jumped |= belief.has_jumped;
        self.is_proven |= seen.agreement.is_clear();
        // A detour sees little of the route.
        let aside_m = follower.offset()?.y.abs();
        if aside_m > MAX_ASIDE_M || follower.detour().is_some() {
            return None;
        }
        let number = Look::section_of(belief.view, course.view_count());
        if !self.sections.contains_key(&number) {
            self.drop_needless_shots();
        }
        let section = self.sections.entry(number).or_default();
        // Standing and staring would outweigh the rest of a section.
        if seen.agreement.expected >= MIN_EXPECTED && senses.velocity().pace() > 0.02 {
            section.found += seen.agreement.found;
            section.expected += seen.agreement.expected;
            *section.looks.entry(seen.look).or_default() += 1;
        }
        let pose = belief.pose * senses.odometry().to(frame.recent.at(seen.camera.delay_s));
        let offset = course.path.pose(belief.view).to(pose);
        let off_m = offset.position().length() + offset.yaw.abs();
        let is_sure = belief.is_established && seen.deviation_m <= MAX_DEVIATION_M;
        if is_sure && section.shots.get(&belief.view).is_none_or(|old| off_m < old.off_m) {
            let (picture, motion) = (frame.picture.clone(), senses.velocity());
            let view = View { picture, pose, motion, room: FreeRoom::default(), on_map: None };
            // The lens must stay the one that the viewpoint was found with.
            let lens = course.landmarks.lens_of(&seen.camera);
            let camera = Camera { lens, is_calibrated: true, ..seen.camera };
            let shot = Shot { view, viewpoint: seen.viewpoint, camera, off_m };
            if section.shots.insert(belief.view, shot).is_none() {
                let fault = vision::picture_fault(&frame.picture);
                section.bad_shots += usize::from(fault == Some(model::PictureFault::Blurred));
            }
        }
        Some(())
    }

    /// Keeps the memory of a long drive bounded. The last section may yet turn out to show a change.
    fn drop_needless_shots(&mut self) {
        let earlier = Vec::from_iter(self.sections.keys().rev().skip(2).copied());
        let is_worth_keeping = |number: &usize| {
            let report = self.report(*number, &self.sections[number]);
            report.is_some_and(|it| it.share < OFFER_BELOW || it.shows_change)
        };
        let kept =
            Vec::from_iter(earlier.iter().rev().copied().filter(is_worth_keeping).take(MAX_OFFERS));
        for (number, section) in &mut self.sections {
            if earlier.contains(number) && !kept.contains(number) {
                section.shots.clear();
            }
        }
    }

    fn report(&self, number: usize, section: &Section) -> Option<SectionReport> {
        let (views, path) = (Look::views_of(number, self.course.view_count())?, &self.course.path);
        let span_m =
            [views.start, views.end.min(self.course.view_count() - 1)].map(|it| path.along_m(it));
        let shows = |at_m: &f64| span_m[0] < at_m + STRETCH_M && at_m - BEFORE_CHANGE_M < span_m[1];
        let is_telling = section.looks.values().sum::<usize>() >= MIN_PICTURES
            && 2 * section.bad_shots < views.len();
        is_telling.then(|| SectionReport {
            section: number,
            span_m,
            share: section.found as f64 / section.expected as f64,
            look: section.looks.iter().max_by_key(|(_, count)| **count).and_then(|(look, _)| *look),
            has_offer: false,
            shows_change: self.changes_m.iter().any(shows),
        })
    }

    fn look(&self, number: usize, Section { shots, .. }: &Section) -> Option<Look> {
        let views = Look::views_of(number, self.course.view_count())?;
        let camera = shots.values().next_back()?.camera;
        let nearest = |view: usize| {
            let (_, shot) = shots.iter().min_by_key(|(own, _)| own.abs_diff(view))?;
            Some((shot.view.clone(), self.course.landmarks.offset_of(view, &shot.viewpoint)))
        };
        let is_covered = shots.len() as f64 >= MIN_COVERED * views.len() as f64;
        let (views, offsets) = is_covered.then(|| views.filter_map(nearest).unzip())?;
        Some(Look {
            pass: TaughtRoute { id: RouteId(0), camera, views, panorama: Vec::new() },
            offsets,
        })
    }
}
