//! Listening for the vehicles on the broker, so that they can be offered for adding.

use std::convert::Infallible;

use adapters::mqtt::{Broker, Connection, Delivery};
use tokio::time::timeout;
use vda5050::Sighting;

use super::{LOOKING, Vehicles};
use crate::clock;

/// Beyond this many, one that is offline makes room for another, or else that is not listed.
const MAX_SIGHTINGS: usize = 2000;

pub(super) async fn keep_listening(vehicles: &Vehicles, broker: &Broker) -> Infallible {
    let connection = Connection::open(broker);
    let mut messages = connection.subscribe(["+/+/+/+/connection", "+/+/+/+/factsheet"]).await;
    loop {
        let message = timeout(LOOKING, messages.next()).await.ok();
        let seen = message.and_then(|message| vda5050::sight(message.topic(), message.payload()));
        let mut heard = vehicles.heard();
        heard.problem = connection.status().err();
        let Some(new) = seen else { continue };
        let key = (new.manufacturer.clone(), new.serial.clone());
        let old = heard.sightings.remove(&key);
        let has_come = new.is_online == Some(true)
            && old.as_ref().is_none_or(|old| old.is_online != Some(true));
        let (was_online, factsheet) =
            old.map_or((None, None), |old| (old.is_online, old.factsheet));
        let sighting = Sighting {
            is_online: new.is_online.or(was_online),
            factsheet: new.factsheet.or(factsheet),
            ..new
        };
        for request in sighting
            .factsheet_request(clock::wall())
            .into_iter()
            .filter(|_| has_come && sighting.factsheet.is_none())
        {
            _ = connection.publish(&request.topic, &request.payload, Delivery::AtMostOnce);
        }
        if heard.sightings.len() >= MAX_SIGHTINGS {
            heard.sightings.extract_if(.., |_, it| it.is_online != Some(true)).next();
        }
        if heard.sightings.len() < MAX_SIGHTINGS {
            heard.sightings.insert(key, sighting);
        }
    }
}
