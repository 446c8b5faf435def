//! Writing on a thread of its own, so that no disk holds up the control loop.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use behaviours::Settings;
use mcap::McapResult;
use model::Body;
use prost::Message;
use proto::v1::RecordedInput;
use proto::v1::recorded_input::Input as Recorded;

use super::INPUTS;
use super::folder::{Part, Shelf};
use super::library::Library;
use super::record::{Record, pack_start};
use super::topics::Topics;
use crate::Error;
use crate::input::Input;

/// Some ten seconds of records. What does not fit is lost, and leaves a gap in the numbers.
const QUEUE_LEN: usize = 128;
/// What a power cut can lose, on the robot's clock.
const FLUSH_PERIOD: Duration = Duration::from_secs(2);
/// The wait before trying again after a write has failed, as on a full disk.
const RETRY: Duration = Duration::from_secs(30);

pub(crate) struct Recorder {
    queue: SyncSender<(u64, Record)>,
    /// Records that were lost since the last one that was queued.
    lost: u64,
    thread: JoinHandle<()>,
}

impl Recorder {
    pub(crate) fn start(shelf: &Shelf, body: Body, settings: &Settings) -> Result<Self, Error> {
        let unusable = |cause: String| Error::Data { path: shelf.folder.clone(), cause };
        formats::durable::create_folder(&shelf.folder).map_err(|why| unusable(why.to_string()))?;
        let mut scribe = Scribe {
            shelf: shelf.clone(),
            run: jiff::Timestamp::now().strftime("%Y%m%dT%H%M%S%.3fZ").to_string(),
            body,
            settings: settings.clone(),
            topics: Topics {
                epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
                camera: body.camera,
                last_odometry: None,
            },
            part: None,
            library: Library::default(),
            photo: None,
            parts: 0,
            number: 0,
            now: None,
            flushed: Duration::ZERO,
            failed: None,
        };
        scribe.part = Some(scribe.begin_part().map_err(|why| unusable(why.to_string()))?);
        let (queue, records) = sync_channel(QUEUE_LEN);
        let write = move || {
            records.into_iter().for_each(|(lost, record)| scribe.take(lost, record));
            scribe
                .part
                .map_or(Ok(()), Part::finish)
                .unwrap_or_else(|why| tracing::warn!("cannot end the recording: {why}"));
        };
        let thread = std::thread::Builder::new()
            .name("recorder".to_owned())
            .spawn(write)
            .map_err(Error::Thread)?;
        Ok(Self { queue, lost: 0, thread })
    }

    /// Never waits.
    pub(crate) fn record(&mut self, record: Record) {
        self.lost =
            if self.queue.try_send((self.lost, record)).is_ok() { 0 } else { self.lost + 1 };
    }

    /// Waits until all is on disk.
    pub(crate) fn finish(self) {
        drop(self.queue);
        _ = self.thread.join();
    }
}

struct Scribe {
    shelf: Shelf,
    run: String,
    body: Body,
    settings: Settings,
    topics: Topics,
    part: Option<Part>,
    library: Library,
    /// The last that the pilot was given.
    photo: Option<Input>,
    parts: u32,
    /// The sequence number of the last input.
    number: u64,
    /// On the robot's clock: the last step, the last flush, and the last failure to write.
    now: Option<Duration>,
    flushed: Duration,
    failed: Option<Duration>,
}

impl Scribe {
    fn take(&mut self, lost: u64, record: Record) {
        if lost > 0 {
            tracing::warn!("the disk is too slow: {lost} inputs are missing from the recording");
        }
        self.number += lost;
        match &record {
            // A simulator's clock may have run for long.
            Record::Step(readings, ..) if self.now.replace(readings.now).is_none() => {
                self.topics.epoch = self.topics.epoch.saturating_sub(readings.now);
            }
            Record::Input(Input::Camera(camera)) => self.topics.camera = *camera,
            Record::Input(photo @ Input::Photo(..)) => self.photo = Some(photo.clone()),
            _ => {}
        }
        let now = self.now.unwrap_or_default();
        if self.failed.is_some_and(|failed| now < failed + RETRY) {
            self.number += 1;
        } else if let Err(why) = self.write(now, record) {
            tracing::warn!(
                "cannot record to {}, and will try again: {why}",
                self.shelf.folder.display()
            );
            (self.failed, self.number) = (Some(now), self.number + 1);
        }
    }

    fn write(&mut self, now: Duration, record: Record) -> McapResult<()> {
        let mut part = self.part_with_room()?;
        if let Record::Step(readings, (command, _), detail) = &record {
            self.topics.publish(&mut part, readings, *command, *detail)?;
        }
        for (index, message) in self.messages(record).into_iter().enumerate() {
            if index > 0 {
                self.part = Some(part);
                part = self.part_with_room()?;
            }
            self.number += 1;
            self.publish(&mut part, self.number, message)?;
        }
        if now >= self.flushed + FLUSH_PERIOD {
            self.flushed = now;
            part.flush()?;
        }
        self.part = Some(part);
        Ok(())
    }

    /// A record's own, after those of any route that it names and that this file lacks.
    fn messages(&mut self, mut record: Record) -> Vec<Recorded> {
        let (courses, fetched) = match &mut record {
            Record::Input(Input::Route(_, Ok(course))) => (vec![course.clone()], None),
            Record::Departure(departure, photo) => {
                photo.clone_from(&self.photo);
                (departure.courses.clone(), None)
            }
            Record::Views(route) => (Vec::new(), Some(route.id)),
            Record::Line(line) => (Vec::new(), Some(line.id)),
            Record::Step(..) | Record::Input(_) => (Vec::new(), None),
        };
        let own = record.into_messages();
        fetched.into_iter().for_each(|id| self.library.keep(id, own.clone()));
        courses.iter().flat_map(|course| self.library.lacking_for(course)).chain(own).collect()
    }

    /// A part that fails is not put back.
    fn part_with_room(&mut self) -> McapResult<Part> {
        match self.part.take() {
            Some(part) if !part.is_full() => Ok(part),
            full => full.map_or(Ok(()), Part::finish).and_then(|()| self.begin_part()),
        }
    }

    fn begin_part(&mut self) -> McapResult<Part> {
        self.parts += 1;
        self.library.begin_file();
        let mut part = self.shelf.begin(&self.run, self.parts)?;
        self.publish(
            &mut part,
            0,
            pack_start(&Body { camera: self.topics.camera, ..self.body }, &self.settings),
        )?;
        Ok(part)
    }

    fn publish(&self, part: &mut Part, number: u64, input: Recorded) -> McapResult<()> {
        let data = ros::Bytes(RecordedInput { number, input: Some(input) }.encode_to_vec());
        part.publish(
            INPUTS,
            self.topics.epoch + self.now.unwrap_or_default(),
            &ros::messages::Input { data },
        )
    }
}
