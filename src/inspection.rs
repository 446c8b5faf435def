//! `cicerone check`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use coordinator::inspection::{self, Findings, Salvaged};
use memory_server::Inspected;
use model::RouteId;
use serde_json::json;
use wire::Token;

use cli::credentials::{ADMIN_TOKEN, MEMORY_TOKEN};
use cli::output;
use cli::service::DATA;

/// Within the data folder, where a salvage puts the view files that no route has.
const UNLISTED_VIEWS: &str = "unlisted-views";

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone check --data /var/lib/cicerone")]
pub(crate) struct Check {
    /// The data folder of a coordinator, a memory server, or both
    #[arg(long, env = "CICERONE_DATA_DIR", value_name = "DIR", default_value = DATA)]
    data: PathBuf,
    /// Make a damaged journal open again with what can still be read, and list what is lost. The damaged files are set aside
    #[arg(long)]
    salvage: bool,
    /// The file that the coordinator's own flag of this name gives [default: admin.token, in the data folder]
    #[arg(long, env = "CICERONE_ADMIN_TOKEN_FILE", value_name = "FILE")]
    admin_token_file: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Check {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let Self { data, salvage, admin_token_file, json } = self;
        let admin_token_file = admin_token_file.unwrap_or(data.join(ADMIN_TOKEN));
        let (views, has_site) = (memory_server::inspect(&data)?, inspection::has_site(&data));
        ensure!(
            has_site || views.is_some(),
            "{} holds no site and no views\nhelp: name the data folder with --data",
            data.display()
        );
        let mut salvaged = match salvage && has_site {
            true => output::working("salvaging", || inspection::salvage(&data, &admin_token_file))?,
            false => Salvaged::default(),
        };
        let mut findings = output::working("checking", || check(&data, has_site, views.as_ref()))?;
        for file in [admin_token_file, data.join(MEMORY_TOKEN)].iter().filter(|file| file.exists())
        {
            findings.files.extend(Token::read(file).err().map(|error| error.to_string()));
        }
        let unlisted = findings.unlisted_views.iter().filter_map(|id| views.as_ref()?.get(id));
        let mut notes =
            Vec::from_iter(views.is_none().then(|| {
                "no views are kept here; check the memory server's folder too".to_owned()
            }));
        for Inspected { path, length_m } in unlisted {
            let length = length_m
                .as_ref()
                .map(|length_m| format!(" of {length_m:.1} m"))
                .unwrap_or_default();
            if salvage {
                let aside = set_aside(&data, path)?;
                salvaged.lost.push(format!(
                    "the name and places of a route{length}, whose views are in {}",
                    aside.display()
                ));
            } else {
                notes.push(format!(
                    "{} holds a route{length} that the site does not list; --salvage sets it aside",
                    path.display()
                ));
            }
        }

        let (Salvaged { lost, set_aside }, opens) = (salvaged, findings.journals.is_empty());
        let damaged = [findings.journals, findings.files].concat();
        if json {
            output::json(
                &json!({ "opens": opens, "damaged": damaged, "lost": lost, "set_aside": set_aside, "notes": notes }),
            )?;
        } else {
            let set_aside = Vec::from_iter(set_aside.iter().map(|path| path.display().to_string()));
            for (label, lines) in [
                ("damaged", &damaged),
                ("lost", &lost),
                ("set aside", &set_aside),
                ("note", &notes),
            ] {
                lines.iter().try_for_each(|line| output::line(format_args!("{label}: {line}")))?;
            }
        }
        match (opens, damaged.len()) {
            (false, _) => bail!(
                "the site does not open\n\
                 help: put back a copy of the data folder, or `cicerone restore` a backup into an empty one, or pass --salvage"
            ),
            (true, 0) if json => Ok(()),
            (true, 0) => Ok(output::line(if lost.is_empty() {
                "every file is whole"
            } else {
                "the site opens again"
            })?),
            (true, count) => bail!("the site opens, but {count} of its files cannot be used"),
        }
    }
}

fn check(
    data: &Path,
    has_site: bool,
    views: Option<&BTreeMap<RouteId, Inspected>>,
) -> anyhow::Result<Findings> {
    let fault = |file: &Inspected| file.length_m.clone().err();
    if has_site {
        let faults = views.map(|views| views.iter().map(|(id, file)| (*id, fault(file))).collect());
        return Ok(inspection::check(data, faults.as_ref())?);
    }
    let files = views.into_iter().flat_map(BTreeMap::values);
    let files = files
        .filter_map(|file| Some(format!("cannot read {}: {}", file.path.display(), fault(file)?)));
    Ok(Findings { files: files.collect(), ..Findings::default() })
}

fn set_aside(data: &Path, file: &Path) -> anyhow::Result<PathBuf> {
    let folder = data.join(UNLISTED_VIEWS);
    let aside = folder.join(file.file_name().unwrap_or_default());
    let moved =
        formats::durable::create_folder(&folder).and_then(|()| std::fs::rename(file, &aside));
    moved.with_context(|| format!("cannot move {} to {}", file.display(), folder.display()))?;
    Ok(aside)
}
