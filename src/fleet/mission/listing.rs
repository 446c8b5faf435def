//! `cicerone mission list`.

use std::io::Write;

use coordinator::spreadsheet;
use model::Name;
use proto::v1::{ListMissionsRequest, Mission, MissionState};

use crate::client::Client;
use crate::fleet::times::Period;
use crate::fleet::{Printer, choice_of};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only this many of the newest
    #[arg(long, value_name = "COUNT")]
    last: Option<usize>,
    /// Only those with a lower number, for the page before
    #[arg(long, value_name = "ID")]
    before: Option<u64>,
    /// Only those in this state; may be repeated
    #[arg(long, value_parser = choice_of(MissionState::as_str_name, "MISSION_STATE_"))]
    state: Vec<i32>,
    /// Only this robot's
    #[arg(long)]
    robot: Option<Name>,
    #[command(flatten)]
    submitted: Period,
    /// Only those that go to this place
    #[arg(long)]
    place: Option<Name>,
    /// Only those that this person has sent, is to receive, or has confirmed
    #[arg(long, value_name = "NAME")]
    person: Option<Name>,
    /// Only the one that was submitted with this request id
    #[arg(long, value_name = "ID")]
    request_id: Option<Name>,
    /// Only those with this text in their name, steps, people, robot, request id or failure
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// Print them as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

pub(super) async fn run(args: Args, client: &mut Client, print: Printer) -> anyhow::Result<()> {
    let missions = list(&args, client).await?;
    if !args.csv {
        return print.list(&missions);
    }
    Ok(std::io::stdout()
        .write_all(&[spreadsheet::mission_header(), spreadsheet::missions(&missions)?].concat())?)
}

async fn list(args: &Args, client: &mut Client) -> anyhow::Result<Vec<Mission>> {
    let [since_ms, until_ms] = args.submitted.ends(client).await?;
    let names = [&args.robot, &args.place, &args.person, &args.request_id];
    let [robot, place, person, request_id] = names.map(|name| name.as_ref().map(Name::to_string));
    let mut request = ListMissionsRequest {
        before_id: args.before,
        newest_first: true,
        states: args.state.clone(),
        robot,
        since_ms,
        until_ms,
        place,
        person,
        request_id,
        text: args.search.clone(),
        ..ListMissionsRequest::default()
    };
    let (mut missions, most) = (Vec::new(), args.last.unwrap_or(usize::MAX));
    while missions.len() < most {
        request.page_size = (most - missions.len()).try_into().unwrap_or(0);
        let page = client.missions.list_missions(request.clone()).await?.into_inner().missions;
        let Some(last) = page.last() else { break };
        request.before_id = Some(last.id);
        missions.extend(page);
    }
    missions.reverse();
    Ok(missions)
}
