//! `cicerone site`.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use cli::output;
use model::RouteId;
use proto::v1::import_site_request::File;
use proto::v1::{ExportLifRequest, ImportSiteRequest, ImportSiteResponse, ImportedFloor};
use serde_json::{Value, json};

use super::lif_file::Placing;
use super::{Printer, Row, drawing};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Add what an Open-RMF building file has, or a supplier's layout in LIF
    #[command(after_help = "Example:\n  cicerone site import hotel.building.yaml --graph 0")]
    Import {
        /// A .building.yaml with its drawings beside it, or a LIF file
        file: PathBuf,
        /// Delete all the site's places, routes, zones, doors and lifts first, and replace its floors' maps and plans
        #[arg(long)]
        replace: bool,
        /// Read only the lanes with this graph_idx [default: all, joined where they meet]
        #[arg(long, value_name = "N")]
        graph: Option<u32>,
        #[command(flatten)]
        placing: Placing,
    },
    /// Write the site's lanes as a LIF file
    #[command(after_help = "Example:\n  cicerone site export lanes.json")]
    Export {
        /// The file to write
        file: PathBuf,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::Import { file, replace, graph, placing } => {
            let text = formats::text::read(&file)?;
            let answer = if lif::is_json(&text) {
                let request = ImportSiteRequest { replace, graph, ..placing.request(text)? };
                client.imports.import_site(request).await?.into_inner()
            } else {
                ensure!(placing.is_empty(), "only a LIF file is placed by --match and --floor");
                BuildingFile::read(&file, graph)?.import(client, replace).await?
            };
            print_import(answer, print)
        }
        Command::Export { file } => {
            let text = client.imports.export_lif(ExportLifRequest {}).await?.into_inner().text;
            std::fs::write(&file, text)
                .with_context(|| format!("cannot write {}", file.display()))?;
            print.did("exported", &file.display().to_string())
        }
    }
}

fn print_import(answer: ImportSiteResponse, print: Printer) -> anyhow::Result<()> {
    let ImportSiteResponse { floors, left_out, notes, lifts } = answer;
    if print.json {
        let floors = Vec::from_iter(floors.iter().map(Row::to_json));
        return output::json(
            &json!({ "floors": floors, "lifts": lifts, "left_out": left_out, "notes": notes }),
        );
    }
    print.list(&floors)?;
    for (title, lines) in [("Lifts", lifts), ("Left out", left_out), ("Notes", notes)] {
        if !lines.is_empty() {
            output::line(format_args!("\n{title}:\n  {}", lines.join("\n  ")))?;
        }
    }
    Ok(())
}

/// An Open-RMF building file that has no mistake.
pub(crate) struct BuildingFile {
    path: PathBuf,
    text: String,
    graph: Option<u32>,
    pub(crate) contents: rmf::Import,
}

impl BuildingFile {
    pub(crate) fn read(path: &Path, graph: Option<u32>) -> anyhow::Result<Self> {
        let text = formats::text::read(path)?;
        let contents = rmf::read(&text, graph, RouteId(1))
            .with_context(|| format!("cannot import {}", path.display()))?;
        Ok(Self { path: path.to_owned(), text, graph, contents })
    }

    /// Has the coordinator import it, and then sends each floor's drawing. One that cannot be read is left out.
    pub(crate) async fn import(
        &self,
        client: &mut Client,
        replace: bool,
    ) -> anyhow::Result<ImportSiteResponse> {
        let (mut plans, mut unread) = (Vec::new(), Vec::new());
        for level in &self.contents.levels {
            let Some(own) = &level.drawing else { continue };
            match drawing::floor_plan(
                &self.path.with_file_name("").join(&own.file_name),
                &level.name,
                own,
            ) {
                Ok(plan) => plans.push(plan),
                Err(why) => unread.push(format!(
                    "the drawing of {}: {}",
                    level.name,
                    why.to_string().replace(char::is_control, " ")
                )),
            }
        }
        let file = Some(File::OpenRmf(self.text.clone()));
        let request = ImportSiteRequest { file, replace, graph: self.graph, ..Default::default() };
        let mut answer = client.imports.import_site(request).await?.into_inner();
        answer.left_out.extend(unread);
        for plan in plans {
            let floor = plan.floor.clone();
            if let Err(failure) = client.site.set_floor_plan(plan).await {
                anyhow::bail!(
                    "the site is imported, but the drawing of {floor} is not: {}\nhelp: import it again, with --replace",
                    wire::explain(&failure)
                );
            }
        }
        Ok(answer)
    }
}

impl Row for ImportedFloor {
    const COLUMNS: &[&str] = &[
        "name",
        "elevation_m",
        "px_per_m",
        "lanes",
        "length_m",
        "named_vertices",
        "doors",
        "crossed_doors",
        "places",
        "routes",
    ];

    fn to_json(&self) -> Value {
        let scale = Some(self.metres_per_px).filter(|scale| *scale > 0.0);
        json!({
            "name": self.name,
            "elevation_m": self.elevation_m,
            "metres_per_px": scale,
            "px_per_m": scale.map(f64::recip),
            "lanes": self.lanes,
            "length_m": self.length_m,
            "named_vertices": self.named_vertices,
            "doors": self.doors,
            "crossed_doors": self.crossed_doors,
            "places": self.places,
            "routes": self.routes,
            "has_map": self.has_map,
        })
    }
}
