//! One device's thread: it opens the port, runs the protocol over it, and begins again when that fails.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::JoinHandle;
use std::time::Duration;

use protocols::{Action, Aged, Output, Part, Protocol, Reading};

use super::calls::Reply;
use super::hub::Hub;
use super::port::{Address, Port};

const RETRY: Duration = Duration::from_millis(250);
/// A link that has given only late readings for this long is opened again, which empties it and times it anew.
const LATENESS: Duration = Duration::from_secs(20);

pub(super) struct Worker {
    pub(super) name: &'static str,
    address: Address,
    protocol: Box<dyn Protocol>,
    patience: Duration,
    /// How many times the device has said nothing that made sense. It chooses the baud rate.
    misses: usize,
}

/// What has come since the port was opened.
#[derive(Default)]
struct Heard {
    bytes: usize,
    /// Any reading, a fault too, shows that the baud rate is right.
    sense: bool,
    last_measured: Duration,
    last_in_time: Duration,
}

impl Heard {
    fn is_recent(&self, now: Duration, patience: Duration) -> bool {
        now - self.last_measured < patience && now - self.last_in_time < LATENESS
    }
}

impl Worker {
    pub(super) fn new(
        name: &'static str,
        address: Result<Address, String>,
        protocol: impl Protocol + 'static,
        patience: Duration,
    ) -> Result<Self, String> {
        let address = address.map_err(|cause| format!("[{name}]: {cause}"))?;
        Ok(Self { name, address, protocol: Box::new(protocol), patience, misses: 0 })
    }

    pub(super) fn parts(&self) -> Vec<Part> {
        self.protocol.parts()
    }

    pub(super) fn protocol(&self) -> &dyn Protocol {
        &*self.protocol
    }

    pub(super) fn runs_a_program(&self) -> bool {
        matches!(self.address, Address::Program(_))
    }

    /// Only a link that measures something is known to be alive.
    pub(super) fn takes_calls(&self) -> bool {
        self.protocol.takes_calls() && !self.parts().is_empty()
    }

    pub(super) fn spawn(self, hub: &Hub) -> io::Result<JoinHandle<()>> {
        let (thread, hub) = (std::thread::Builder::new().name(self.name.to_owned()), hub.clone());
        thread.spawn(move || self.run(&hub))
    }

    fn is_wanted(&self, hub: &Hub) -> bool {
        !hub.closing.is_cancelled() && !self.protocol.is_finished()
    }

    /// After a panic too, the port is opened again, and the first thing that it is sent is a stop.
    fn run(mut self, hub: &Hub) {
        while self.is_wanted(hub) {
            let outcome = catch_unwind(AssertUnwindSafe(|| self.converse(hub)));
            if let Err(trouble) =
                outcome.unwrap_or_else(|_| Err("its driver broke down".to_owned()))
            {
                hub.health.complain(self.name, &trouble);
                std::thread::sleep(RETRY);
            }
        }
    }

    fn converse(&mut self, hub: &Hub) -> Result<(), String> {
        let mut port = self.address.open(self.misses)?;
        let mut heard =
            Heard { last_measured: hub.now(), last_in_time: hub.now(), ..Heard::default() };
        let ended = self.exchange(&mut *port, hub, &mut heard);
        ended.map_err(|cause| format!("the link to {} broke: {cause}", self.address))?;
        if heard.sense || self.parts().is_empty() || !self.is_wanted(hub) {
            return Ok(());
        }
        self.misses += 1;
        Err(self.address.explain_silence(self.misses - 1, heard.bytes))
    }

    /// Until the device has measured nothing in time for too long, its protocol asks, or the agent stops.
    fn exchange(&mut self, port: &mut dyn Port, hub: &Hub, heard: &mut Heard) -> io::Result<()> {
        let (mut out, mut reply) = (Output::default(), None);
        self.protocol.handle_open(hub.now(), &mut out);
        let is_base = self.parts().iter().any(|part| matches!(part, Part::Base { .. }));
        // A link that is for a slow battery or for one goal is silent for long.
        let is_sensor = !self.parts().is_empty();
        while self.is_wanted(hub)
            && (!is_sensor || heard.is_recent(hub.now(), self.patience))
            && !out.actions.contains(&Action::Reopen)
        {
            carry_out(&mut out, port)?;
            let (bytes, now) = (port.receive()?, hub.now());
            if let Some(timing) = port.timing() {
                self.protocol.handle_timing(now, timing);
            }
            if !bytes.is_empty() {
                heard.bytes += bytes.len();
                self.protocol.handle_bytes(now, &bytes, &mut out);
            }
            self.protocol.handle_manoeuvre(now, hub.manoeuvre(now), &mut out);
            if let Some((number, end)) = out.manoeuvre_end.take() {
                hub.end_manoeuvre(number, end);
            }
            if !(is_base && hub.is_withholding(now)) {
                self.protocol.handle_time(now, hub.wanted(now), &mut out);
            }
            self.protocol.handle_gaze(now, hub.gaze(), &mut out);
            if let Some(thrust) = hub.thrust(now) {
                self.protocol.handle_thrust(now, thrust, &mut out);
            }
            self.pass_calls(hub, &mut reply, &mut out);
            out.readings.drain(..).for_each(|aged| self.hand_over(hub, now, aged, heard));
            hub.health.set_caveat(self.name, self.protocol.caveat(now).filter(|_| heard.sense));
            if let Some(protocol) = self.protocol.split_off() {
                let (address, patience) = (self.address.clone(), self.patience);
                // Only rosbridge splits work off, and its first connection leaves the base at rest.
                let name = if protocol.parts().is_empty() {
                    "rosbridge action"
                } else {
                    "rosbridge camera"
                };
                Self { name, address, protocol, patience, misses: 0 }.spawn(hub)?;
            }
        }
        self.protocol.handle_close(&mut out);
        carry_out(&mut out, port)
    }

    fn pass_calls(&mut self, hub: &Hub, awaited: &mut Option<Reply>, out: &mut Output) {
        if let Some(answer) = out.answer.take()
            && let Some(reply) = awaited.take()
        {
            _ = reply.send(answer);
        }
        if self.protocol.takes_calls()
            && let Some((call, reply)) = hub.calls.take()
        {
            self.protocol.handle_call(&call, out);
            *awaited = Some(reply);
        }
    }

    fn hand_over(&self, hub: &Hub, now: Duration, aged: Aged, heard: &mut Heard) {
        let is_first = !std::mem::replace(&mut heard.sense, true);
        let is_measured = !matches!(aged.reading, Reading::Fault(_));
        if is_measured && is_first {
            hub.health.clear(self.name);
        }
        let is_in_time = hub.take(self.name, now, aged);
        if is_measured {
            heard.last_measured = now;
            heard.last_in_time = if is_in_time { now } else { heard.last_in_time };
        }
    }
}

fn carry_out(out: &mut Output, port: &mut dyn Port) -> io::Result<()> {
    for action in out.actions.drain(..) {
        match action {
            Action::Send(bytes) => port.send(&bytes)?,
            Action::Pause(time) => std::thread::sleep(time),
            Action::Reopen => {}
            other => port.control(&other)?,
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    use geometry::{Pose, Twist};
    use model::{Body, Camera, Gaze};
    use protocols::arduino::Arduino;

    use super::*;

    #[test]
    fn a_panic_in_the_control_loop_stops_the_wheels() {
        let board = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = format!("tcp://{}", board.local_addr().unwrap());
        let table = format!(
            "port = '{port}'\nwheel_radius_m = 0.05\ntrack_m = 0.2\ncounts_per_turn = 1000"
        );
        let protocol = Arduino::new(toml::from_str(&table).unwrap());
        let worker =
            Worker::new("arduino", Address::line(&port, None, &[0]), protocol, Duration::MAX)
                .unwrap();
        let camera = Camera::ideal(1.0, 0.5, Pose::default());
        let (radius_m, run_on_s, max_speed, max_turn, acceleration) = (0.2, 2.0, 0.5, 1.0, 0.5);
        let body = Body {
            has_camera: true,
            marker: None,
            reach: Gaze::AHEAD,
            fisheye: None,
            is_omnidirectional: false,
            radius_m,
            run_on_s,
            max_speed,
            max_turn,
            acceleration,
            camera,
            has_sonar: false,
            has_laser: false,
        };
        let mut devices =
            crate::drivers::crew::start(body, None, Duration::ZERO, vec![worker]).unwrap();

        let (moving, is_moving) = std::sync::mpsc::channel();
        let control = std::thread::spawn(move || {
            while is_moving.try_recv().is_err() {
                devices.base.drive(Twist::new(0.3, 0.0));
                devices.next_readings();
            }
            panic!("a fault in the pilot");
        });
        let (mut link, mut speeds) = (board.accept().unwrap().0, Vec::new());
        for command in BufReader::new(link.try_clone().unwrap()).split(b'\r').map_while(Result::ok)
        {
            _ = link.write_all(if command == b"e" { b"0 0\r\n" } else { b"OK\r\n" });
            _ = (command == b"m 32 32").then(|| moving.send(()));
            speeds.extend(String::from_utf8(command).ok().filter(|command| command != "e"));
        }
        speeds.dedup();
        assert!(control.join().is_err());
        assert!(speeds.ends_with(&["m 32 32", "m 0 0"].map(String::from)), "{speeds:?}");
    }
}
