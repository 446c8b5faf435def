//! One vehicle's session, between the broker and the link that every robot has.

use std::sync::Arc;
use std::time::Duration;

use adapters::mqtt::{Broker, Connection, Delivery, Message};
use dispatch::Alert;
use model::{AlertKind, Assignment, Name, Order, Profile, Report};
use proto::v1::Reply;
use proto::v1::call::Action;
use tokio::time::{Instant, MissedTickBehavior};
use tokio_util::sync::CancellationToken;
use tonic::Status;
use vda5050::{Note, Session, Settings, Topic};
use wire::FromWire;

use super::Vehicles;
use crate::clock;
use crate::fleet::{Fleet, Word};
use crate::link::{Link, Pending, REPEAT, RobotEnd};

const TICK: Duration = Duration::from_millis(250);

struct Adapter {
    vehicles: Arc<Vehicles>,
    fleet: Arc<Fleet>,
    name: Name,
    session: Session,
    broker: Connection,
    /// Each topic that is listened to, with the index of its prefix.
    topics: Vec<(String, usize, Topic)>,
    /// The number of the connection that the session has last heard from.
    connection: Option<u64>,
    link: Option<Linked>,
}

/// The vehicle as a connected robot.
struct Linked {
    end: RobotEnd,
    profile: Profile,
    reported: (Report, Instant),
}

enum FromFleet {
    Assignment(Assignment),
    Call(Pending),
}

pub(super) async fn run(
    vehicles: Arc<Vehicles>,
    fleet: Arc<Fleet>,
    broker: Broker,
    (name, settings, note): (Name, Settings, Note),
    stop: CancellationToken,
) {
    let under = |(index, prefix)| {
        Topic::ALL.map(|(topic, last)| (settings.topic(prefix, last), index, topic))
    };
    let topics = settings.prefixes().into_iter().enumerate().flat_map(under).collect();
    let session = Session::new(clock::now(), settings, note, vehicles.chart.borrow().clone());
    let broker = Connection::open(&broker);
    let mut adapter =
        Adapter { vehicles, fleet, name, session, broker, topics, connection: None, link: None };
    // It fails only when the term is over, or the vehicle has been removed.
    _ = adapter.converse(stop).await;
    _ = adapter.unlink().await;
    adapter.broker.close().await;
}

impl Adapter {
    async fn converse(&mut self, stop: CancellationToken) -> Result<(), Status> {
        let mut messages = self.broker.subscribe(self.topics.iter().map(|(topic, ..)| topic)).await;
        let (mut site_stop, mut ticks) = (self.fleet.site_stop(), tokio::time::interval(TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let mut answer = None;
            tokio::select! {
                () = stop.cancelled() => return Ok(()),
                _ = site_stop.changed() => {}
                word = from_fleet(&mut self.link) => match word {
                    FromFleet::Assignment(assignment) => self.take_assignment(assignment).await?,
                    FromFleet::Call((action, reply)) => answer = Some((self.obey(action), reply)),
                },
                _ = ticks.tick() => self.look_round(),
                message = messages.next() => self.take_message(&message),
            }
            let is_held =
                site_stop.borrow_and_update().as_ref().is_some_and(|stop| stop.holds(&self.name));
            if is_held && !self.session.is_stopped() {
                self.session.handle_stop(true);
            }
            let output = self.session.poll(clock::now());
            let (later, at_once): (Vec<_>, _) =
                output.messages.into_iter().partition(|it| it.awaits_the_note);
            self.publish(at_once);
            self.report().await?;
            if let Some((refusal, reply)) = answer {
                self.fleet.hurry();
                _ = reply.send(Reply { refusal: refusal.unwrap_or_default(), ..Reply::default() });
            }
            if output.has_a_new_note || !output.alerts.is_empty() {
                self.store(output.has_a_new_note, output.alerts).await?;
            }
            self.publish(later);
        }
    }

    fn look_round(&mut self) {
        self.session.handle_chart(self.vehicles.chart.borrow().clone());
        self.note_connection(self.broker.status().ok());
        if self.broker.take_overrun() {
            self.session.handle_unreadable(
                clock::now(),
                Topic::State,
                "it is far too large to be received",
            );
        }
        self.vehicles
            .heard()
            .versions
            .extend(self.session.version().map(|it| (self.name.clone(), it)));
    }

    fn note_connection(&mut self, number: Option<u64>) {
        if std::mem::replace(&mut self.connection, number) != number {
            self.session.handle_broken_link();
        }
    }

    /// A retained state may be of any age.
    fn take_message(&mut self, message: &Message) {
        self.note_connection(Some(message.connection));
        let known = self.topics.iter().find(|(topic, ..)| topic == message.topic());
        if let Some(&(_, prefix, topic)) =
            known.filter(|(.., topic)| *topic != Topic::State || !message.is_retained())
        {
            self.session.handle_message(clock::now(), prefix, topic, message.payload());
        }
    }

    async fn take_assignment(&mut self, assignment: Assignment) -> Result<(), Status> {
        let mut spot = None;
        if self.session.is_new(&assignment) {
            let (vehicles, name) = (self.vehicles.clone(), self.name.clone());
            let look = self
                .fleet
                .read(move |it| Ok((vehicles.chart(it), it.robot(&name)?.spot().cloned())));
            let (chart, its_spot) = look.await?;
            self.session.handle_chart(chart);
            spot = its_spot;
        }
        self.session.handle_assignment(&assignment, spot);
        Ok(())
    }

    /// Returns why not, if it cannot.
    fn obey(&mut self, action: Action) -> Option<String> {
        let order =
            if let Action::Order(order) = action { Order::from_wire(order).ok() } else { None };
        match order {
            Some(order @ (Order::Stop | Order::Release)) => {
                self.session.handle_stop(order == Order::Stop)
            }
            _ => {
                return Some(format!(
                    "\"{}\" is another maker's vehicle, which takes only missions and stops",
                    self.name
                ));
            }
        }
        None
    }

    /// What is lost here is sent again by the session, as if the broker had lost it.
    fn publish(&self, messages: Vec<vda5050::Message>) {
        for message in messages {
            _ = self.broker.publish(&message.topic, &message.payload, Delivery::AtMostOnce);
        }
    }

    /// Connects or disconnects the robot as the vehicle comes and goes, and reports for it in between.
    async fn report(&mut self) -> Result<(), Status> {
        if !self.session.is_online()
            || self.link.as_ref().is_some_and(|it| it.profile != *self.session.profile())
        {
            self.unlink().await?;
        }
        let report = self.session.report();
        let word = || Word { report: report.clone(), is_camera_calibrated: None };
        match &mut self.link {
            Some(link) if link.reported.0 == report && link.reported.1.elapsed() < REPEAT => {}
            Some(link) => {
                self.fleet.post(self.name.clone(), word());
                link.end.heard.send_replace(());
                link.reported = (report, Instant::now());
            }
            None if self.session.is_online() => {
                let ((link, mut end), profile) = (Link::new(), self.session.profile().clone());
                self.fleet.connect(self.name.clone(), profile.clone(), word(), link).await?;
                tracing::info!("vehicle \"{}\" connected", self.name);
                end.assignment.mark_changed();
                self.link = Some(Linked { end, profile, reported: (report, Instant::now()) });
            }
            None => {}
        }
        Ok(())
    }

    async fn unlink(&mut self) -> Result<(), Status> {
        if self.link.take().is_some() {
            tracing::info!("vehicle \"{}\" disconnected", self.name);
            self.fleet.disconnect(self.name.clone()).await?;
        }
        Ok(())
    }

    async fn store(&self, has_a_new_note: bool, alerts: Vec<String>) -> Result<(), Status> {
        let (name, position) = (self.name.clone(), self.session.report().position);
        let note = has_a_new_note.then(|| serde_json::json!(self.session.note()).to_string());
        let store = self.fleet.change(move |dispatcher, _| {
            for message in alerts {
                let alert = Alert::new(AlertKind::Vehicle, message, dispatcher.wall());
                dispatcher.handle_alert(alert.of_robot(name.clone(), None, position))?;
            }
            note.map_or(Ok(()), |note| dispatcher.handle_adapter_note(&name, note))
        });
        store.await
    }
}

/// Never ready while the vehicle is not connected.
async fn from_fleet(link: &mut Option<Linked>) -> FromFleet {
    let Some(Linked { end, .. }) = link else { return std::future::pending().await };
    tokio::select! {
        biased;
        Some(call) = end.calls.recv() => FromFleet::Call(call),
        Ok(()) = end.assignment.changed() => FromFleet::Assignment(end.assignment.borrow_and_update().0.clone()),
        else => std::future::pending().await,
    }
}
