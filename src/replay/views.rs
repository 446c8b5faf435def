//! `cicerone replay views`.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use localisation::Localiser;
use model::RouteId;

use super::method::{Method, MethodFlags};
use super::plot;
use super::recording::{Recording, Unreadable};
use super::table::Table;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A folder of images along one route; repeat the flag for more routes
    #[arg(long, value_name = "DIR", required = true)]
    teach: Vec<PathBuf>,
    /// A folder of images to find along those routes
    #[arg(long, value_name = "DIR")]
    repeat: PathBuf,
    /// Leave out images that cannot be read, with a warning for each, instead of stopping
    #[arg(long)]
    skip_unreadable: bool,
    #[command(flatten)]
    method: MethodFlags,
    /// Draw the matched view against time, by route and state
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Args {
    fn unreadable(&self) -> Unreadable {
        let stop = Unreadable::Stop("copy it again, or pass --skip-unreadable");
        if self.skip_unreadable { Unreadable::Skip } else { stop }
    }
}

/// What the table calls a route and its views.
struct Names {
    route: String,
    views: Vec<String>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    match args.method.papers() {
        Some(localiser) => replay(localiser, args),
        None => replay(Localiser::new(), args),
    }
}

fn replay<M: Method>(mut localiser: M, args: &Args) -> anyhow::Result<()> {
    let routes = open_routes(&args.teach)?;
    let repeat = Recording::open(&args.repeat)?;
    let mut names = Vec::new();
    for (id, route) in (0..).map(RouteId).zip(&routes) {
        names.push(teach(&mut localiser, id, route, args.unreadable())?);
    }
    let views: usize = names.iter().map(|names| names.views.len()).sum();
    writeln!(io::stderr(), "searching {views} views with the {} kernel", sdm::Kernel::detect())?;

    let mut table = Table::new(&["file", "route", "view", "state", "confidence"])?;
    let mut fixes = Vec::new();
    let locate = |file: String, query: M::Query| {
        let fix = localiser.locate(&query).context("no route was taught")?;
        fixes.push(fix);
        let Names { route, views } = &names[fix.route.0 as usize];
        let (state, confidence) = (fix.state.to_string(), format!("{:.3}", fix.confidence));
        table.row(&[&file, route, &views[fix.view], &state, &confidence])
    };
    repeat.read(args.unreadable(), M::query, locate)?;
    let routes: Vec<_> = names.iter().map(|names| (&*names.route, names.views.len())).collect();
    args.plot.as_ref().map_or(Ok(()), |file| plot::fixes(file, &routes, &fixes))
}

fn open_routes(folders: &[PathBuf]) -> anyhow::Result<Vec<Recording>> {
    let mut taken = BTreeSet::new();
    let open = |folder: &PathBuf| {
        let route = Recording::open_route(folder)?;
        let name = route.name();
        ensure!(
            taken.insert(name.clone()),
            "two taught folders are named {name}\nhelp: rename one; a route takes its folder's name"
        );
        Ok(route)
    };
    folders.iter().map(open).collect()
}

fn teach<M: Method>(
    localiser: &mut M,
    id: RouteId,
    route: &Recording,
    unreadable: Unreadable,
) -> anyhow::Result<Names> {
    let (mut views, mut encodings) = (Vec::new(), Vec::new());
    let keep = |file, encoding| {
        views.push(file);
        encodings.push(encoding);
        Ok(())
    };
    route.read(unreadable, M::view, keep)?;
    localiser.learn(id, &encodings)?;
    Ok(Names { route: route.name(), views })
}
