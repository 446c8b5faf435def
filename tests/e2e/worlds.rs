//! Simulated worlds that are built from floor plans.

use std::fs;
use std::path::Path;

use crate::harness;

/// Teaches and follows a route through some corners of a floor plan, and returns the metres driven.
fn follow(plan: &Path, corners: &[[f64; 2]]) -> f64 {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let [start, via @ .., goal] = corners else { panic!("a route has two ends") };
    let world = format!(
        "floor_plan = {plan:?}\nplaces = [{{ name = 'a', at = {start:?} }}, {{ name = 'b', at = {goal:?} }}]\n\
         routes = [{{ from = 'a', to = 'b', via = {via:?} }}]"
    );
    let scenario = "world = 'world.toml'\nrobots = [{ name = 'r', place = 'a', start_error_m = 0.1 }]\n\
                    missions = [{ go = 'b' }]\nexpect.at_most.final_error_m = 0.1";
    fs::write(folder.path().join("world.toml"), world).expect("a new file");
    fs::write(folder.path().join("scenario.toml"), scenario).expect("a new file");
    harness::json(&mut harness::cicerone(folder.path(), "sim run scenario.toml"))["driven_m"]
        .as_f64()
        .expect("a figure")
}

#[test]
fn a_drawn_floor_plan_becomes_a_world() {
    let folder = tempfile::tempdir().unwrap();
    // An L, whose long side is at the bottom of the image.
    let plan =
        model::Picture::from_fn(100, 80, |x, y| [if y > 55 || x > 75 { 254 } else { 0 }].into());
    plan.save(folder.path().join("plan.png")).unwrap();
    let yaml = "image: plan.png\nresolution: 0.1\norigin: [-5, 0, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    fs::write(folder.path().join("plan.yaml"), yaml).unwrap();
    assert!(follow(&folder.path().join("plan.yaml"), &[[-3.0, 1.2], [3.8, 1.2], [3.8, 5.0]]) > 9.0);
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn routes_are_followed_through_the_floor_plans_of_real_buildings() {
    let maps = Path::new(&std::env::var_os("CICERONE_DATA").unwrap()).join("maps");
    assert!(
        follow(
            &maps.join("levinelobby.yaml"),
            &[[-6.0, -20.0], [-7.5, -15.0], [-4.0, -11.5], [3.0, -9.0]]
        ) > 15.0
    );
    assert!(
        follow(
            &maps.join("willow-2010-02-18-0.10.yaml"),
            &[[12.3, 43.0], [17.2, 55.5], [24.0, 52.7]]
        ) > 19.0
    );
}
