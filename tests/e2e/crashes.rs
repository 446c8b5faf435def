//! Killing a server at each write while a route is saved.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::harness::{Service, eventually};
use crate::site::Site;

fn build_killer(folder: &Path) -> PathBuf {
    let (source, library) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/kill_at_write.c"),
        folder.join("killer.so"),
    );
    let mut compiler = Command::new("cc");
    compiler
        .args(["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-o"])
        .args([&library, &source])
        .arg("-ldl");
    assert!(compiler.status().expect("a C compiler").success());
    library
}

/// A site with the route `r` in the files `old.route` and, shorter, `new.route`.
fn site_with_two_versions() -> Site {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    for (file, metres) in [("old", 2), ("new", 1)] {
        site.ask("teach start teacher --no-look-round");
        site.ask(&format!("robot step teacher --forward {metres}"));
        site.ask("teach save teacher --from a --to b --name r --replace");
        site.ask(&format!("route export r {file}.route"));
    }
    site
}

/// Replaces the route while a server is set to die at its nth write, and says whether it did die.
fn dies_at(site: &mut Site, server: &str, killer: &Path, write: u32) -> bool {
    let old = eventually("the servers", || site.try_ask("route import old.route --replace"));
    let armed = site.folder.path().join("armed");
    let restart = |site: &mut Site, doomed: bool| {
        let address = site.server(server).address.clone();
        let mut command = site.command(&format!("{server} --listen {address}"));
        if doomed {
            command
                .env("LD_PRELOAD", killer)
                .env("KILL_AT", write.to_string())
                .env("KILL_ARMED", &armed);
        }
        site.server(server).kill();
        *site.server(server) = Service::start(command);
        eventually("the route to load whole", || site.try_ask("route export r loaded.route"));
    };
    restart(site, true);
    fs::write(&armed, "").expect("a new file");
    let acknowledged = site.try_ask("route import new.route --replace");
    // The old views are dropped after the answer.
    std::thread::sleep(Duration::from_millis(300));
    let died = site.server(server).has_ended();
    fs::remove_file(&armed).expect("the file");
    restart(site, false);

    let routes = site.ask("route list");
    assert_eq!(routes.as_array().map(Vec::len), Some(1));
    match acknowledged {
        Some(new) => assert_eq!(routes[0], new),
        None => assert!(routes[0] == old || routes[0]["length_m"].as_f64() < Some(1.2), "{routes}"),
    }
    died
}

#[test]
fn whichever_write_a_server_dies_at_the_old_or_the_new_route_loads_whole() {
    let mut site = site_with_two_versions();
    let killer = build_killer(site.folder.path());
    for server in ["memory-server", "coordinator"] {
        let deaths =
            (1..50).take_while(|write| dies_at(&mut site, server, &killer, *write)).count();
        assert!((3..49).contains(&deaths), "the {server} died {deaths} times");
    }
}
