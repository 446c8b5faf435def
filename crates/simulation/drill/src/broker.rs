//! One direction of a way through an MQTT broker, which loses, repeats and reorders messages.

use model::Millis;
use rand::RngExt;

use crate::{Random, Weather};

/// A message is up to this late.
const MAX_SPIKE: Millis = 3000;

/// Each message with when it arrives, and the last level of its topic.
#[derive(Debug, Default)]
pub(crate) struct Post(Vec<(Millis, String, String)>);

impl Post {
    /// It is as likely to be repeated as to be lost. What is said of a connection has QoS 1, and is neither.
    pub(crate) fn send(
        &mut self,
        now: Millis,
        (topic, payload): (&str, &str),
        weather: Weather,
        random: &mut Random,
    ) {
        let weather = if topic == "connection" {
            Weather { delay: weather.delay, ..Weather::default() }
        } else {
            weather
        };
        let copies = u8::from(!random.random_bool(weather.loss))
            + u8::from(random.random_bool(weather.loss));
        for _ in 0..copies {
            let spike = if random.random_bool(weather.spike_chance) {
                random.random_range(0..MAX_SPIKE)
            } else {
                0
            };
            self.0.push((now + weather.delay + spike, topic.to_owned(), payload.to_owned()));
        }
    }

    pub(crate) fn receive(&mut self, now: Millis) -> Vec<(String, String)> {
        self.0
            .extract_if(.., |(due, ..)| *due <= now)
            .map(|(_, topic, payload)| (topic, payload))
            .collect()
    }
}
