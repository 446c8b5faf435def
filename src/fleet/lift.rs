//! `cicerone lift`.

use anyhow::{Context, bail, ensure};
use cli::output;
use model::{BadName, Name};
use proto::v1::{
    CallLiftRequest, DeleteLiftRequest, DoorState, Landing, Lift, LiftState, ListLiftsRequest,
    RideStage, SetLiftRequest,
};
use serde_json::{Value, json};

use super::device::{AdapterFlags, ServiceFlags, Trial, unheard};
use super::{Printer, Row, state_word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the lifts, what each is doing, and who has it or waits for it
    #[command(after_help = "Example:\n  cicerone lift list --json")]
    List,
    /// Add a lift, or change the settings that are given
    #[command(
        after_help = "Example:\n  cicerone lift set north --landing main=G --landing upper=1"
    )]
    Set {
        /// What it is called
        name: Name,
        /// A floor that it stops at, with the lift's own name for that if it differs; may be repeated
        #[arg(long, value_name = "FLOOR[=LABEL]", value_parser = landing, allow_hyphen_values = true)]
        landing: Vec<Landing>,
        /// From where a robot stands in the car to the car's doors [default: as it is, or 1.05]
        #[arg(long, value_name = "METRES")]
        sill: Option<f64>,
        #[command(flatten)]
        service: ServiceFlags,
        #[command(flatten)]
        adapter: AdapterFlags,
    },
    /// Try a lift: hold it at a floor for two minutes, and wait until it opens there; a robot in its car rides along
    #[command(allow_negative_numbers = true)]
    #[command(after_help = "Example:\n  cicerone lift call north upper")]
    Call {
        /// What it is called
        name: Name,
        /// The site's name for the floor; for an administrator, a new landing is added
        floor: Name,
        /// How long to wait for it
        #[arg(long, value_name = "SECONDS", default_value_t = 110, value_parser = clap::value_parser!(u64).range(1..=120))]
        timeout: u64,
    },
    /// Let a lift go that `lift call` holds
    #[command(after_help = "Example:\n  cicerone lift release north")]
    Release {
        /// What it is called
        name: Name,
    },
    /// Delete a lift that no route leads into or out of
    #[command(after_help = "Example:\n  cicerone lift delete north")]
    Delete {
        /// What it is called
        name: Name,
    },
}

fn landing(text: &str) -> Result<Landing, BadName> {
    let (floor, label) = match text.rsplit_once('=') {
        Some((floor, label)) => (floor, label.parse::<Name>()?.to_string()),
        None => (text, String::new()),
    };
    Ok(Landing { floor: floor.parse::<Name>()?.to_string(), label, ..Landing::default() })
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => print.list(&list(client).await?),
        Command::Set { name, landing, sill, service, adapter } => {
            let request = SetLiftRequest {
                name: name.to_string(),
                sill_m: sill,
                out_of_order: service.is_out_of_order(),
                adapter: adapter.to_wire()?,
                landings: landing,
            };
            print.one(client.building.set_lift(request).await?.get_ref())
        }
        Command::Call { name, floor, timeout } => {
            add_landing(client, &name, &floor).await?;
            let called = call(client, &name, Some(&floor)).await?;
            match await_opening(client, called, &floor, Trial::new(timeout)).await {
                Ok(lift) => print.one(&lift),
                Err(failure) => {
                    // If this fails too, the call lapses by itself.
                    _ = call(client, &name, None).await;
                    Err(failure.context(format!("the lift \"{name}\" did not open at \"{floor}\"")))
                }
            }
        }
        Command::Release { name } => print.one(&call(client, &name, None).await?),
        Command::Delete { name } => {
            client.building.delete_lift(DeleteLiftRequest { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

async fn list(client: &mut Client) -> anyhow::Result<Vec<Lift>> {
    Ok(client.building.list_lifts(ListLiftsRequest {}).await?.into_inner().lifts)
}

async fn find(client: &mut Client, name: &Name) -> anyhow::Result<Lift> {
    let found = list(client).await?.into_iter().find(|lift| lift.name == name.as_str());
    Ok(found.ok_or_else(|| dispatch::Refusal::UnknownLift(name.clone()))?)
}

async fn call(client: &mut Client, name: &Name, floor: Option<&Name>) -> anyhow::Result<Lift> {
    let request = CallLiftRequest { name: name.to_string(), floor: floor.map(Name::to_string) };
    Ok(client.building.call_lift(request).await?.into_inner())
}

/// Whoever teaches a floor comes to it by lift, before any route has given the lift a landing there.
async fn add_landing(client: &mut Client, name: &Name, floor: &Name) -> anyhow::Result<()> {
    if find(client, name).await?.landings.iter().any(|it| it.floor == floor.as_str()) {
        return Ok(());
    }
    let landings = vec![Landing { floor: floor.to_string(), ..Landing::default() }];
    let request = SetLiftRequest { name: name.to_string(), landings, ..SetLiftRequest::default() };
    match client.building.set_lift(request).await {
        Err(refusal) if refusal.code() == tonic::Code::PermissionDenied => {
            bail!("the lift \"{name}\" has no stop at \"{floor}\"")
        }
        added => added?,
    };
    output::note(format_args!("added a landing at \"{floor}\""));
    Ok(())
}

/// The car must be there for this call, and any robot in it must have been placed on the new floor.
async fn await_opening(
    client: &mut Client,
    mut lift: Lift,
    floor: &Name,
    mut trial: Trial,
) -> anyhow::Result<Lift> {
    let name: Name = lift.name.parse()?;
    loop {
        trial.note(doing(&lift));
        let call = lift.call.as_ref().context("the call was ended")?;
        ensure!(lift.state() != LiftState::Fire, "it has been recalled by a fire alarm");
        let is_held = lift.report.as_ref().is_some_and(|report| {
            report.doors() == DoorState::Open && report.session.as_ref() == Some(&call.session)
        });
        if is_held && lift.floor() == floor.as_str() && call.stage() != RideStage::Riding {
            return Ok(lift);
        }
        trial.wait().await?;
        lift = find(client, &name).await?;
    }
}

fn doing(lift: &Lift) -> String {
    let Some(report) = &lift.report else { return unheard(lift.problem(), lift.has_adapter) };
    let mut doing = match (&lift.floor, &report.floor) {
        (Some(floor), _) => format!("at \"{floor}\""),
        (None, Some(label)) => format!("at \"{label}\", which is no landing's label"),
        (None, None) => "between floors".to_owned(),
    };
    doing += &format!(", doors {}", state_word(report.doors().as_str_name()));
    if lift.state() == LiftState::OutOfService {
        doing += ", out of service";
    } else if report.session.as_ref() != lift.call.as_ref().map(|call| &call.session) {
        doing += ", and has not taken the call";
    }
    doing
}

impl Row for Lift {
    const COLUMNS: &[&str] =
        &["name", "floors", "state", "floor", "doors", "holder", "waiting", "problem"];

    fn to_json(&self) -> Value {
        let landing = |it: &Landing| json!({ "floor": it.floor, "label": it.label, "car": it.car });
        let call = self.call.as_ref().map(|it| {
            let stage = state_word(it.stage().as_str_name());
            json!({ "session": it.session, "from": it.from, "to": it.to, "stage": stage })
        });
        json!({
            "name": self.name,
            "floors": Vec::from_iter(self.landings.iter().map(|it| &it.floor)),
            "state": state_word(self.state().as_str_name()),
            "floor": self.floor,
            "doors": self.report.as_ref().map(|it| state_word(it.doors().as_str_name())),
            "full": self.report.as_ref().map(|it| it.full),
            "problem": self.problem,
            "call": call,
            "avoided": self.avoided,
            "holder": self.holder,
            "waiting": self.waiting,
            "out_of_order": self.out_of_order,
            "sill_m": self.sill_m,
            "landings": Vec::from_iter(self.landings.iter().map(landing)),
            "has_adapter": self.has_adapter,
            "adapter": self.adapter,
        })
    }
}
