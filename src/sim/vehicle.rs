//! `cicerone sim vehicle`.

use std::time::{Duration, Instant};

use adapters::mqtt::{Broker, Connection, Delivery, Subscription};
use anyhow::Context;
use cli::output;
use drill::{FakeVehicle, Quirks};
use geometry::{Point, Pose};
use tokio::time::Interval;
use tokio_util::sync::CancellationToken;

use crate::mqtt::MqttFlags;

const TICK: Duration = Duration::from_millis(100);
const STATE_EVERY_S: f64 = 0.5;

#[derive(clap::Args)]
#[command(
    after_help = "Its manufacturer is \"cicerone\". It is 1.6 by 0.8 m, drives at 1 m/s, and has no sensors.\n\n\
                  Example:\n  cicerone sim vehicle --mqtt mqtt://127.0.0.1:1883 --serial 1 --map ground --at 2,0"
)]
pub(crate) struct Vehicle {
    #[command(flatten)]
    mqtt: MqttFlags,
    /// Its serial number
    #[arg(long)]
    serial: String,
    /// The id of the map that it begins on
    #[arg(long)]
    map: String,
    /// Where on that it begins
    #[arg(long, value_name = "X,Y", value_parser = model::parse_point, allow_hyphen_values = true)]
    at: Point,
    /// Which way it faces there, counter-clockwise from x
    #[arg(long, value_name = "DEGREES", default_value_t = 0, allow_hyphen_values = true)]
    facing: i16,
    /// The version of VDA 5050 that it speaks
    #[arg(long, value_name = "VERSION", default_value = "2.1", value_parser = ["2.0", "2.1", "3.0"])]
    protocol: String,
    /// How many times faster than real time to run
    #[arg(long, default_value_t = 1.0, value_parser = super::speed)]
    speed: f64,
}

impl Vehicle {
    pub(super) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let broker = self.mqtt.broker()?.context("name the broker with --mqtt")?;
        let (manufacturer, serial) = (FakeVehicle::MANUFACTURER.to_owned(), self.serial.clone());
        vda5050::Settings { manufacturer, serial, ..Default::default() }
            .check()
            .map_err(anyhow::Error::msg)?;
        let pose = Pose::new(
            self.at.x,
            self.at.y,
            geometry::wrap_angle(f64::from(self.facing).to_radians()),
        );
        let mut fake = FakeVehicle::new(&self.serial, &self.map, pose, STATE_EVERY_S * self.speed);
        let version = self
            .protocol
            .split_once('.')
            .and_then(|(a, b)| Some([a.parse().ok()?, b.parse().ok()?]));
        fake.quirks = Quirks { version, ..Quirks::default() };
        let mut vehicle = OnBroker::new(fake, &broker, self.speed).await;
        output::line(format_args!("ready mqtt://{}", broker.address()))?;
        while stop.run_until_cancelled(vehicle.next()).await.is_some() {}
        Ok(())
    }
}

/// A fake vehicle with a connection of its own.
pub(crate) struct OnBroker {
    pub(crate) fake: FakeVehicle,
    connection: Connection,
    /// The number of the connection that it has last greeted.
    greeted: Option<u64>,
    messages: Subscription,
    ticks: Interval,
    speed: f64,
}

/// What has passed between a vehicle and the broker.
pub(crate) enum Exchange {
    /// It has sent a state.
    State(Instant),
    /// An order has come, which has made its base longer.
    Extension(Instant),
    Other,
}

impl OnBroker {
    pub(crate) async fn new(fake: FakeVehicle, broker: &Broker, speed: f64) -> Self {
        let connection =
            Connection::open(&broker.clone().with_will(fake.topic("connection"), fake.will()));
        let messages =
            connection.subscribe(["order", "instantActions"].map(|last| fake.topic(last))).await;
        Self {
            fake,
            connection,
            greeted: None,
            messages,
            ticks: tokio::time::interval(TICK),
            speed,
        }
    }

    /// Takes a message or lets a moment pass, and sends what comes of that.
    pub(crate) async fn next(&mut self) -> Exchange {
        let (mut exchange, base) = (Exchange::Other, self.fake.base());
        tokio::select! {
            message = self.messages.next() => {
                self.fake.handle(message.topic().rsplit('/').next().unwrap_or_default(), message.payload());
                if base.len() > 1 && self.fake.base().len() > base.len() {
                    return Exchange::Extension(message.arrived);
                }
            }
            _ = self.ticks.tick() => {
                let steps = self.speed.ceil();
                (0..steps as u32).for_each(|_| self.fake.step(TICK.as_secs_f64() * self.speed / steps, |_| false));
            }
        }
        let number = self.connection.status().ok();
        if std::mem::replace(&mut self.greeted, number) != number {
            self.fake.greet();
        }
        for (last, payload) in self.fake.take_messages() {
            let delivery = if last == "state" { Delivery::AtMostOnce } else { Delivery::Retained };
            if self.connection.publish(self.fake.topic(last), &payload, delivery).is_ok()
                && last == "state"
            {
                exchange = Exchange::State(Instant::now());
            }
        }
        exchange
    }
}
