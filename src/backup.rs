//! `cicerone backup` and `cicerone restore`.
//!
//! The file is sealed like every other. Its body is the messages of `Backups.BackUp`, each after its length
//! as 32 little-endian bits. It may be larger than memory, so it is written and read in pieces.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use cli::output;
use formats::durable::Draft;
use formats::sealed::Seal;
use indicatif::{ProgressBar, ProgressStyle};
use prost::Message;
use proto::v1::backup_part::Part;
use proto::v1::{BackUpRequest, BackupPart, BackupSummary, RestoreRequest};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use crate::client::Server;
use crate::fleet;

/// Version 1 has only level pinhole cameras in its routes, and version 2 has no archive. Both are read alike.
const SEAL: Seal = Seal { magic: *b"CICBCKUP", version: 3 };
const MAX_PART_BYTES: usize = 4 << 20;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone backup monday.backup")]
pub(crate) struct Backup {
    /// The file to write. It holds hashes of passwords and tokens, so only its owner can read it
    file: PathBuf,
    #[command(flatten)]
    server: Server,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Backup {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        let Self { file, server, json } = self;
        let cannot_write = || format!("cannot write {}", file.display());
        let mut out =
            Draft::new(&file).and_then(|draft| SEAL.writer(draft)).with_context(cannot_write)?;
        let back_up = async |client: &mut crate::client::Client| {
            let mut parts = client
                .backups
                .back_up(BackUpRequest { leave_out_damaged: true })
                .await?
                .into_inner();
            let (mut summary, progress) = (BackupSummary::default(), progress(None)?);
            loop {
                let part =
                    parts.message().await?.context("the coordinator ended the backup too soon")?;
                let bytes = part.encode_to_vec();
                out.write_all(&[&(bytes.len() as u32).to_le_bytes(), &bytes[..]].concat())
                    .with_context(cannot_write)?;
                progress.inc(bytes.len() as u64);
                match part.part {
                    Some(Part::Summary(sent)) => summary = sent,
                    Some(Part::End(end)) => {
                        summary.left_out = end.left_out;
                        break;
                    }
                    _ => {}
                }
            }
            out.close().and_then(Draft::keep).with_context(cannot_write)?;
            progress.finish_and_clear();
            print(&summary, json)?;
            let (file, count) = (file.display(), summary.left_out.len());
            ensure!(
                count == 0,
                "{file} has all of the site but for {count} of its files, which cannot be read"
            );
            Ok(())
        };
        server.call(back_up).await
    }
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone restore monday.backup --pause-missions")]
pub(crate) struct Restore {
    /// A file that `cicerone backup` has written
    file: PathBuf,
    /// Go ahead even if the site has routes, missions or accounts, which are lost
    #[arg(long)]
    replace: bool,
    /// Pause the missions that were open, since they may have been done after the backup was taken
    #[arg(long)]
    pause_missions: bool,
    /// Also bring back the tokens, accounts, passwords and roles that the site has ended since the backup
    #[arg(long)]
    bring_back_credentials: bool,
    #[command(flatten)]
    server: Server,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Restore {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        let Self { file, replace, pause_missions, bring_back_credentials, server, json } = self;
        let cannot_read = format!("cannot read the backup in {}", file.display());
        let mut body = checked_body(&file).context(cannot_read.clone())?;
        let (requests, stream) = mpsc::channel(2);
        let reading = std::thread::spawn(move || {
            while let Some(part) = next_part(&mut body)?
                && requests
                    .blocking_send(RestoreRequest {
                        part: Some(part),
                        replace,
                        pause_missions,
                        bring_back_credentials,
                    })
                    .is_ok()
            {}
            anyhow::Ok(())
        });
        let restore = async |client: &mut crate::client::Client| {
            let restored = client.backups.restore(ReceiverStream::new(stream)).await;
            if reading.is_finished()
                && let Ok(read) = reading.join()
            {
                read.context(cannot_read)?;
            }
            let summary = restored?.into_inner();
            for credential in &summary.ended_credentials {
                output::note(match bring_back_credentials {
                    true => format!("brought back: {credential}"),
                    false => {
                        format!("not brought back, without --bring-back-credentials: {credential}")
                    }
                });
            }
            if summary.open_missions > 0 && !pause_missions {
                output::note(format_args!(
                    "{} open missions carry on from where the backup has them",
                    summary.open_missions
                ));
            }
            print(&summary, json)
        };
        server.call(restore).await
    }
}

/// Nothing is sent before the whole file is known to be sound.
fn checked_body(path: &Path) -> anyhow::Result<impl BufRead + Send + use<>> {
    let body = SEAL.reader(File::open(path)?)?;
    Ok(BufReader::new(progress(Some(body.limit()))?.wrap_read(body)))
}

fn next_part(body: &mut impl BufRead) -> anyhow::Result<Option<BackupPart>> {
    if body.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let (mut len, mut bytes) = ([0; 4], Vec::new());
    body.read_exact(&mut len)?;
    let len = u32::from_le_bytes(len) as usize;
    if len > MAX_PART_BYTES {
        bail!("a part claims {len} bytes");
    }
    ensure!(
        body.take(len as u64).read_to_end(&mut bytes)? == len,
        "it ends in the middle of a part"
    );
    Ok(Some(BackupPart::decode(&bytes[..])?))
}

fn progress(bytes: Option<u64>) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template(if bytes.is_some() {
        "{wide_bar} {bytes}"
    } else {
        "{spinner} {bytes}"
    })?;
    Ok(output::bar(bytes.unwrap_or_default()).with_style(style))
}

fn print(summary: &BackupSummary, json: bool) -> anyhow::Result<()> {
    let BackupSummary { site, taken_ms, routes, robots, missions, open_missions, accounts, .. } =
        summary;
    let left_out = Vec::from_iter(summary.left_out.iter().map(|damage| &damage.message));
    left_out.iter().for_each(|message| output::note(format_args!("not in the backup: {message}")));
    let mut fields = serde_json::json!({
        "site": site, "taken": fleet::time(*taken_ms), "routes": routes, "robots": robots,
        "missions": missions, "open_missions": open_missions, "accounts": accounts,
    });
    if !json {
        return Ok(output::fields(&fields)?);
    }
    fields["left_out"] = serde_json::json!(left_out);
    fields["ended_credentials"] = serde_json::json!(summary.ended_credentials);
    output::json(&fields)
}
