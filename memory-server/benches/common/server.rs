//! A real memory server in a process of its own, so that its memory can be measured.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{env, fs, thread};

use anyhow::{Context, Result};
use cicerone_memory_server::{Config, MemoryServer, Search};
use model::RouteId;
use prost::Message;
use proto::v1;
use proto::v1::memory_client::MemoryClient;
use tokio_util::sync::CancellationToken;
use vision::Encoding;
use wire::{Connection, Listener, Peer, ToWire};

use super::process::Process;

const TOKEN: &str = "benchmark";
/// Set in the child, to its data folder.
const DATA_VARIABLE: &str = "CICERONE_BENCH_DATA";

pub type Client = MemoryClient<Connection>;

/// A server on loopback. It stops when its standard input closes, so it never outlives its parent.
pub struct Server {
    child: Child,
    peer: Peer,
}

impl Server {
    /// Starts this program again, which must begin with [`serve_if_child`].
    pub fn start(data: &Path) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        command.env(DATA_VARIABLE, data).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn()?;
        let address = child.stdout.take().and_then(|out| BufReader::new(out).lines().next());
        Ok(Self { peer: address.context("the server did not start")??.parse()?, child })
    }

    /// A client with a connection of its own.
    pub fn client(&self) -> Result<Client> {
        Ok(MemoryClient::new(self.peer.connection(&TOKEN.parse()?)))
    }

    pub fn process(&self) -> Process {
        Process(self.child.id())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Waiting closes the child's standard input first.
        self.child.wait().ok();
    }
}

/// In the process that [`Server::start`] made, serves and then exits.
pub fn serve_if_child() -> Result<()> {
    let Some(data) = env::var_os(DATA_VARIABLE) else { return Ok(()) };
    let server = MemoryServer::open(Config { data: data.into(), search: Search::Cpu })?;
    let shutdown = CancellationToken::new();
    let running = shutdown.clone().drop_guard();
    thread::spawn(move || (io::copy(&mut io::stdin(), &mut io::sink()), drop(running)));
    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = Listener::bind(([127, 0, 0, 1], 0).into()).await?;
        println!("{}", listener.address());
        anyhow::Ok(server.serve(listener, TOKEN.parse()?, shutdown).await?)
    })?;
    std::process::exit(0)
}

/// Writes a route's view file without its pictures, which a server never keeps in RAM.
pub fn write_route(data: &Path, id: RouteId, encodings: Vec<u8>) -> Result<()> {
    let count = encodings.len() / Encoding::BYTES;
    let camera = Some(sim::RobotSpec::default().body().camera.to_wire());
    let body = v1::StoredViews {
        header: Some(v1::RouteHeader {
            route_id: id.to_string(),
            camera,
            view_count: count as u32,
            panorama: Vec::new(),
        }),
        views: vec![v1::View::default(); count],
        encoding_version: Encoding::VERSION,
        encodings,
    };
    let bytes =
        formats::sealed::Seal { magic: *b"CICVIEWS", version: 1 }.close(&body.encode_to_vec());
    fs::create_dir_all(data.join("views"))?;
    // Synced, or the system would be writing it out during the measurement.
    Ok(formats::durable::write(&data.join(format!("views/{id}.views")), &bytes)?)
}

/// Prints a server's peak memory beside its allowance: 1.3 times the views' size, and 100 MB.
pub fn report_memory(server: &Server, views: usize) {
    let views_mb = (views * Encoding::BYTES) as f64 / 1e6;
    let allowed_mb = 1.3 * views_mb + 100.0;
    let peak_mb = server.process().peak_resident_mb();
    let share = peak_mb / allowed_mb;
    println!(
        "peak resident {peak_mb:.0} MB for {views_mb:.0} MB of views: {share:.2} × the allowed {allowed_mb:.0} MB"
    );
}
