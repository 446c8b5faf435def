//! Driving a robot from a terminal.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::ensure;
use cli::output;
use crossterm::event::{self, Event, KeyCode, KeyModifiers};
use crossterm::terminal;
use geometry::Twist;
use model::{Name, Order};
use proto::v1::Robot;

use super::robot;
use crate::client::Client;

const HELP: &str = "Hold a key to drive:  w forward   s back   a d turn   q e curve   (or the arrows)\n\
                    Space stops. Enter finishes, Esc gives up.";
/// A terminal says nothing when a key is let go, and takes about half a second to start repeating it.
const FIRST_PRESS: Duration = Duration::from_millis(550);
const REPEAT: Duration = Duration::from_millis(150);
const ORDER_PERIOD: Duration = Duration::from_millis(50);

/// How the operator left off.
#[derive(PartialEq)]
pub(super) enum Ending {
    Finished,
    GaveUp,
}

/// Gives the terminal back however driving ends.
struct RawMode;

impl Drop for RawMode {
    fn drop(&mut self) {
        _ = terminal::disable_raw_mode();
        output::note("");
    }
}

pub(super) fn check_terminal() -> anyhow::Result<()> {
    ensure!(
        io::stdin().is_terminal(),
        "driving by keyboard needs a terminal\nhelp: scripts can use `cicerone robot step`"
    );
    Ok(())
}

/// Sends the robot whatever the keys ask for, until the operator leaves off.
pub(super) async fn drive(client: &mut Client, name: &Name) -> anyhow::Result<(Robot, Ending)> {
    check_terminal()?;
    output::note(HELP);
    terminal::enable_raw_mode()?;
    let _raw = RawMode;
    let (mut held, mut until) = (Twist::STOP, Instant::now());
    loop {
        let mut ending = None;
        while event::poll(Duration::ZERO)? {
            let Event::Key(key) = event::read()? else { continue };
            match key.code {
                KeyCode::Enter => ending = Some(Ending::Finished),
                KeyCode::Esc => ending = Some(Ending::GaveUp),
                KeyCode::Char('c') if key.modifiers == KeyModifiers::CONTROL => {
                    ending = Some(Ending::GaveUp)
                }
                code => {
                    let is_repeat = velocity(code) == held && Instant::now() < until;
                    (held, until) = (
                        velocity(code),
                        Instant::now() + if is_repeat { REPEAT } else { FIRST_PRESS },
                    );
                }
            }
        }
        let twist = if ending.is_none() && Instant::now() < until { held } else { Twist::STOP };
        let robot = robot::order(client, name, Order::Drive(twist)).await?;
        let waiting = match &robot.waiting_for {
            Some(reason) => format!("waiting for {reason}"),
            None if robot.loop_closed => "back at the start: Enter saves a loop".to_owned(),
            None => String::new(),
        };
        _ = write!(
            io::stderr(),
            "\r{:5.2} m/s {:5.2} rad/s  {waiting:<50}",
            twist.speed,
            twist.turn
        );
        match ending {
            Some(ending) => return Ok((robot, ending)),
            None => tokio::time::sleep(ORDER_PERIOD).await,
        }
    }
}

fn velocity(key: KeyCode) -> Twist {
    match key {
        KeyCode::Char('w') | KeyCode::Up => Twist::new(0.5, 0.0),
        KeyCode::Char('s') | KeyCode::Down => Twist::new(-0.2, 0.0),
        KeyCode::Char('a') | KeyCode::Left => Twist::new(0.0, 0.5),
        KeyCode::Char('d') | KeyCode::Right => Twist::new(0.0, -0.5),
        KeyCode::Char('q') => Twist::new(0.35, 0.4),
        KeyCode::Char('e') => Twist::new(0.35, -0.4),
        _ => Twist::STOP,
    }
}
