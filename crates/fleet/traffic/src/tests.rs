use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;

const ROBOT: Vehicle = Vehicle::round(0.2);

/// Two-way edges of a metre and a second along each list of nodes. The last is good to rest at.
fn roadmap(lanes: &[&[Node]]) -> Roadmap {
    let mut roadmap = Roadmap::new(500);
    for node in 0..=lanes.concat().into_iter().max().unwrap() {
        roadmap.add_node(if lanes.iter().any(|lane| lane.last() == Some(&node)) {
            0
        } else {
            1000
        });
    }
    lanes.iter().for_each(|lane| roadmap.set_place(lane[lane.len() - 1]));
    for &[a, b] in lanes.iter().flat_map(|lane| lane.array_windows()) {
        for (from, to) in [(a, b), (b, a)] {
            roadmap.add_edge(Edge {
                needs: 0,
                from,
                to,
                duration: 1000,
                length_m: 1.0,
                room_m: 0.5,
                ..Edge::default()
            });
        }
    }
    roadmap
}

fn traffic(roadmap: Roadmap, starts: &[Node]) -> Traffic {
    let mut traffic = Traffic::new(roadmap);
    starts.iter().enumerate().for_each(|(robot, node)| traffic.stand(0, robot, ROBOT, *node, 0.0));
    traffic
}

/// Lets some robots drive as far as they are granted, checks each grant, and returns where all are.
fn drive(traffic: &mut Traffic, robots: &[RobotKey]) -> Vec<Node> {
    for robot in robots.repeat(50) {
        traffic.extend_grants(0);
        let held: Vec<BTreeSet<Node>> = traffic
            .timetable
            .all()
            .map(|(_, own)| own.grant().map(|visit| visit.node).collect())
            .collect();
        assert_eq!(
            held.iter().flatten().collect::<BTreeSet<_>>().len(),
            held.iter().flatten().count()
        );
        traffic.handle_progress(0, robot, traffic.itinerary(robot).unwrap().grant_end().odometer_m);
    }
    traffic.timetable.all().map(|(_, own)| own.first().node).collect()
}

#[test]
fn two_robots_swap_ends_wherever_the_passing_bay_is() {
    for mouth in 1..6 {
        let mut traffic = traffic(roadmap(&[&[0, 1, 2, 3, 4, 5, 6], &[mouth, 7]]), &[0, 6]);
        traffic.send(0, 0, Trip::to(6), &|_| true).unwrap();
        traffic.send(0, 1, Trip::to(0), &|_| false).unwrap();
        assert_eq!(drive(&mut traffic, &[0, 1]), [6, 0], "{mouth}");
    }
}

#[test]
fn a_search_that_is_out_of_patience_waits_for_robots_that_drive_and_goes_round_those_that_stay() {
    let ring = || roadmap(&[&[0, 1, 2, 3], &[1, 4, 5, 6, 3], &[7, 5, 8]]);
    let mut traffic = Traffic { patience: 0, ..traffic(ring(), &[0, 2, 7]) };
    traffic.send(0, 2, Trip::to(8), &|_| false).unwrap();
    traffic.send(0, 0, Trip::to(3), &|_| false).unwrap();
    let way = traffic.itinerary(0).unwrap().visits().map(|visit| visit.node);
    assert_eq!(Vec::from_iter(way), [0, 1, 4, 5, 6, 3]);
    assert_eq!(drive(&mut traffic, &[0, 2]), [3, 2, 8]);

    traffic.stand(0, 2, ROBOT, 5, 0.0);
    assert_eq!(traffic.send(0, 0, Trip::to(0), &|_| false), Err(Hindrance::InTheWay(1)));
}

#[test]
fn a_robot_backs_out_of_a_dead_end_to_let_its_occupant_leave() {
    let mut traffic = traffic(roadmap(&[&[0, 1, 2, 3, 4, 5, 6, 7], &[6, 8]]), &[1, 0]);
    traffic.send(0, 0, Trip::to(0), &|_| true).unwrap();
    assert_eq!(drive(&mut traffic, &[0, 1])[0], 0);
}

#[test]
fn a_robot_that_cannot_make_way_is_named_and_nothing_changes() {
    let mut traffic = traffic(roadmap(&[&[0, 1, 2, 3]]), &[0, 2]);
    assert_eq!(traffic.send(0, 0, Trip::to(3), &|_| true), Err(Hindrance::InTheWay(1)));
    assert_eq!(traffic.send(0, 0, Trip::to(2), &|_| false), Err(Hindrance::GoalTaken(1)));
    assert_eq!(drive(&mut traffic, &[0, 1]), [0, 2]);
}

#[test]
fn the_search_swaps_two_robots_in_a_dead_end_that_is_entered_one_way() {
    // Robot 0 can only go on to 2, and reach the rest from there. Robot 1 is ahead of it, and must let it by.
    let mut roadmap = roadmap(&[&[3, 2], &[2, 3, 4], &[2, 5, 6, 7], &[6, 8]]);
    for (from, to) in [(0, 1), (1, 2)] {
        roadmap.add_edge(Edge { from, to, ..roadmap.edges()[0] });
    }
    let mut traffic = traffic(roadmap, &[0, 1]);
    assert_eq!(traffic.untangle(0, 0, Trip::to(4), &|_| false, 1), Err(Jam::Proven));
    assert_eq!(traffic.untangle(0, 0, Trip::to(4), &|_| true, 1), Ok(()));
    assert_eq!(drive(&mut traffic, &[0, 1])[0], 4);
}

#[test]
fn the_search_has_robots_wait_between_places_only_where_their_outlines_leave_room() {
    // Three arms meet at 0, and each has a robot at its end.
    let outcome = |gap_m| {
        let mut roadmap = roadmap(&[&[0, 1, 2], &[0, 3, 4], &[0, 5, 6]]);
        roadmap.cells_mut().add_gaps([(1, 2, gap_m), (3, 4, gap_m), (5, 6, gap_m)]);
        let mut traffic = traffic(roadmap, &[2, 4, 6]);
        traffic
            .untangle(0, 0, Trip::to(4), &|_| true, 1)
            .map(|()| drive(&mut traffic, &[0, 1, 2].repeat(4))[0])
    };
    assert_eq!([0.5, 0.3].map(outcome), [Ok(4), Err(Jam::Proven)]);
}

#[test]
fn the_search_leaves_robots_alone_that_are_in_nobodys_way() {
    let mut traffic = traffic(roadmap(&[&[0, 1, 2], &[1, 3], &[1, 4, 5], &[4, 6]]), &[0, 2, 5]);
    traffic.untangle(0, 0, Trip::to(2), &|_| true, 1).unwrap();
    assert_eq!(traffic.poll_rerouted(), [0, 1].into());
}

#[test]
fn robots_that_block_each_other_are_sent_together() {
    let arms = roadmap(&[&[1, 0], &[0, 1], &[0, 2], &[0, 3], &[0, 4], &[0, 5]]);
    let mut traffic = traffic(arms, &[1, 2, 3]);
    let trips = [(0, 2), (1, 3), (2, 1)].map(|(robot, goal)| (robot, Trip::to(goal)));
    assert!(traffic.untangle_together(0, &trips, &|_| false));
    assert_eq!(drive(&mut traffic, &[0, 1, 2]), [2, 3, 1]);
}

/// Robots 0 and 1 are both taken to be at 0, and robot 2 is idle at the goal.
#[test]
fn a_robot_that_was_put_where_another_stands_can_still_have_a_third_make_way() {
    for bay_at in 2..4 {
        let mut roadmap = roadmap(&[&[1, 0], &[1, 2, 3, 4], &[bay_at, 5]]);
        roadmap.cells_mut().add_gaps([(0, 1, 0.3)]);
        let mut traffic = traffic(roadmap, &[0, 0, 4]);
        assert_eq!(traffic.send(0, 0, Trip::to(4), &|_| true), Ok(()));
        assert_eq!(traffic.itinerary(0).unwrap().last().node, 4);
    }
}

#[test]
fn a_passage_is_granted_whole_or_not_at_all() {
    let mut roadmap = roadmap(&[&[0, 1, 2, 3, 4, 5, 6, 7], &[8, 6, 9]]);
    (2..=5).for_each(|node| roadmap.set_stay(node, Stay::Never));
    roadmap.finish_passages();
    let mut traffic = traffic(roadmap, &[0, 8]);
    traffic.send(0, 1, Trip::to(9), &|_| false).unwrap();
    traffic.send(0, 0, Trip::to(7), &|_| false).unwrap();
    assert_eq!(drive(&mut traffic, &[0]), [1, 8], "the other robot is due at its far end");
    traffic.handle_progress(0, 1, 2.0);
    let grant_end = |traffic: &mut Traffic, most_visits| {
        traffic.extend_grants_up_to(0, |_| crate::Reach { most_visits, wanted_m: 0.0 });
        traffic.itinerary(0).unwrap().grant_end().node
    };
    assert_eq!([5, 6].map(|most_visits| grant_end(&mut traffic, most_visits)), [1, 6]);
}

#[test]
fn a_late_robot_keeps_its_turn_until_a_repair_lets_the_other_go_first() {
    let crossing = roadmap(&[&[0, 1, 2, 3, 4, 5, 6, 7], &[8, 9, 10, 11, 12, 13, 6, 14]]);
    let mut traffic = traffic(crossing, &[0, 8]);
    traffic.send(0, 0, Trip::to(7), &|_| false).unwrap();
    traffic.send(0, 1, Trip::to(14), &|_| false).unwrap();
    assert_eq!(drive(&mut traffic, &[1]), [0, 13]);
    assert_eq!(traffic.ahead_of(1), Some(0));
    traffic.retime(60_000);
    assert!(traffic.repair(60_000, 1, 0, 1000));
    assert_eq!(drive(&mut traffic, &[1]), [0, 14]);
}

#[test]
fn a_robot_that_stops_for_good_diverts_those_who_were_to_pass() {
    let mut traffic = traffic(roadmap(&[&[0, 1, 2], &[0, 3, 4, 2], &[5, 1]]), &[0, 5]);
    traffic.send(0, 0, Trip::to(2), &|_| false).unwrap();
    traffic.pin(0, 1, ROBOT, &[5, 1], None);
    assert_eq!(drive(&mut traffic, &[0]), [2, 5]);
}

#[test]
fn size_decides_who_may_pass_and_who_fits() {
    let passes = |radius_m| {
        let mut roadmap = roadmap(&[&[0, 1, 2], &[3]]);
        roadmap.cells_mut().add_gaps([(1, 3, 0.5)]);
        let mut traffic = traffic(roadmap, &[0, 3]);
        traffic.stand(0, 0, Vehicle::round(radius_m), 0, 0.0);
        traffic.send(0, 0, Trip::to(2), &|_| false)
    };
    assert_eq!(
        [0.2, 0.4, 0.6].map(passes),
        [Ok(()), Err(Hindrance::InTheWay(1)), Err(Hindrance::NoWay)]
    );
}

#[test]
fn robots_that_are_found_too_close_may_part_but_not_close_in() {
    let mut roadmap = roadmap(&[&[0, 1, 2, 3], &[4]]);
    roadmap.cells_mut().add_gaps([(0, 4, 0.0), (1, 4, 0.2), (2, 4, 0.3)]);
    let mut traffic = traffic(roadmap, &[1, 4]);
    assert!(traffic.send(0, 0, Trip::to(0), &|_| false).is_err());
    traffic.send(0, 0, Trip::to(3), &|_| false).unwrap();
    assert_eq!(drive(&mut traffic, &[0]), [3, 4]);
}

#[test]
fn robots_that_a_new_zone_finds_inside_it_may_leave_but_not_through_each_other() {
    let mut roadmap = roadmap(&[&[0, 1, 2, 3, 4, 5]]);
    roadmap.cells_mut().add_zone(&[1, 2, 3, 4].into());
    let mut traffic = traffic(roadmap, &[2, 4]);
    assert_eq!(traffic.send(0, 0, Trip::to(5), &|_| false), Err(Hindrance::InTheWay(1)));
    traffic.send(0, 0, Trip::to(0), &|_| false).unwrap();
    assert_eq!(drive(&mut traffic, &[0]), [0, 4]);
}

#[test]
fn a_widened_grant_stops_short_of_others_and_keeps_them_off() {
    let mut roadmap = roadmap(&[&[0, 1], &[2, 3]]);
    roadmap.cells_mut().add_gaps([(0, 2, 1.0), (1, 3, 1.0)]);
    let mut traffic = traffic(roadmap, &[0, 2]);
    traffic.send(0, 0, Trip::to(1), &|_| false).unwrap();
    traffic.extend_grants(0);
    traffic.widen(0);
    let widths: Vec<f64> =
        traffic.itinerary(0).unwrap().grant().map(|visit| visit.aside_m).collect();
    assert!((widths[0] - 0.6).abs() < 1e-6 && widths[1] == Traffic::MAX_ASIDE_M);
    traffic.send(0, 1, Trip::to(3), &|_| false).unwrap();
    assert_eq!(drive(&mut traffic, &[1]), [0, 2]);
    traffic.narrow(0);
    assert_eq!(drive(&mut traffic, &[1]), [0, 3]);
}

#[test]
fn a_full_ring_is_never_turned_all_at_once() {
    let mut ring = Roadmap::new(0);
    (0..3).for_each(|_| _ = ring.add_node(0));
    for from in 0..3 {
        ring.add_edge(Edge {
            needs: 0,
            from,
            to: (from + 1) % 3,
            duration: 1,
            length_m: 1.0,
            room_m: 1.0,
            ..Edge::default()
        });
    }
    assert!(solve(ring.clone(), &[(0, 1), (1, 2)]).is_ok());
    assert_eq!(solve(ring, &[(0, 1), (1, 2), (2, 0)]), Err(Unsolved::Impossible));
}

#[test]
fn a_new_zone_changes_only_the_itineraries_that_would_meet_in_it() {
    let lanes: [Vec<Node>; 3] = [(0..10).collect(), (10..20).collect(), (20..30).collect()];
    let old = roadmap(&lanes.each_ref().map(Vec::as_slice));
    let mut traffic = traffic(old.clone(), &[0, 10, 20]);
    (0..3).for_each(|robot| traffic.send(0, robot, Trip::to(10 * robot + 9), &|_| false).unwrap());
    traffic.extend_grants(0);
    traffic.poll_rerouted();
    let mut zoned = old;
    zoned.cells_mut().add_zone(&[6, 7, 16, 17].into());
    assert!(traffic.apply(0, zoned).is_empty());
    assert!(!traffic.poll_rerouted().contains(&2));
    let arrivals = [0, 1].map(|robot| traffic.itinerary(robot).unwrap().last().arrive);
    assert!(arrivals[0].abs_diff(arrivals[1]) >= 2000, "{arrivals:?}");
    assert_eq!(drive(&mut traffic, &[0, 1, 2]), [9, 19, 29]);
}

#[test]
fn a_new_zone_over_two_grants_names_both_robots() {
    let old = roadmap(&[&[0, 1, 2], &[3, 4, 5]]);
    let mut traffic = traffic(old.clone(), &[0, 3]);
    (0..2).for_each(|robot| traffic.send(0, robot, Trip::to(3 * robot + 2), &|_| false).unwrap());
    traffic.extend_grants(0);
    let mut zoned = old;
    zoned.cells_mut().add_zone(&[1, 4].into());
    assert_eq!(traffic.apply(0, zoned), [0, 1].into());
}

/// A copy that lacks one edge.
fn without_edge(old: &Roadmap, gone: EdgeId) -> Roadmap {
    let mut new = Roadmap::new(old.headway);
    (0..old.node_count()).for_each(|node| _ = new.add_node(old.rest_cost(node)));
    let kept = (0..old.edges().len()).filter(|id| *id != gone && old.has_edge(*id));
    kept.for_each(|id| new.set_edge(id, old.edges()[id]));
    new
}

#[test]
fn a_removed_edge_is_planned_around_unless_it_is_granted() {
    let old = roadmap(&[&[0, 1, 2, 3, 4, 5, 6], &[5, 7, 6]]);
    let mut traffic = traffic(old.clone(), &[0]);
    traffic.send(0, 0, Trip::to(6), &|_| false).unwrap();
    traffic.extend_grants(0);
    let [first, last] = [1, 6].map(|node| old.entering(node)[0]);
    assert_eq!(traffic.stranded_by(&without_edge(&old, first)), [0]);
    assert!(traffic.apply(0, without_edge(&old, last)).is_empty());
    assert!(traffic.itinerary(0).unwrap().visits().any(|visit| visit.node == 7));
    assert_eq!(drive(&mut traffic, &[0]), [6]);
}

/// One thing that can happen on a site. Numbers beyond its robots or nodes wrap round.
#[derive(Debug, Clone)]
enum Happening {
    Send {
        robot: usize,
        goal: usize,
    },
    Untangle {
        robot: usize,
        goal: usize,
    },
    /// The first robots, to these goals.
    UntangleTogether([usize; 2]),
    /// By this many nodes, or to the end of its grant.
    Drive {
        robot: usize,
        nodes: usize,
    },
    Cut(usize),
    Close(Option<usize>),
    Repair(usize),
    /// Two nodes become a one-robot zone.
    Zone([usize; 2]),
    RemoveEdge(usize),
}

fn happening() -> impl Strategy<Value = Happening> {
    prop_oneof![
        4 => (0..4usize, 0..16usize).prop_map(|(robot, goal)| Happening::Send { robot, goal }),
        2 => (0..4usize, 0..16usize).prop_map(|(robot, goal)| Happening::Untangle { robot, goal }),
        1 => [0..16usize, 0..16usize].prop_map(Happening::UntangleTogether),
        8 => (0..4usize, 1..4usize).prop_map(|(robot, nodes)| Happening::Drive { robot, nodes }),
        1 => (0..4usize).prop_map(Happening::Cut),
        1 => proptest::option::of(0..40usize).prop_map(Happening::Close),
        1 => (0..4usize).prop_map(Happening::Repair),
        1 => [0..16usize, 0..16usize].prop_map(Happening::Zone),
        1 => (0..40usize).prop_map(Happening::RemoveEdge),
    ]
}

/// A tree in which each node after the first hangs on an earlier one, and some more lanes that make loops.
fn any_roadmap() -> impl Strategy<Value = (usize, Roadmap)> {
    (vec(any::<Index>(), 5..16), vec(any::<[Index; 2]>(), 0..4)).prop_map(|(parents, loops)| {
        let nodes = parents.len() + 1;
        let tree = (1..).zip(&parents).map(|(node, parent)| [parent.index(node), node]);
        let mut lanes = BTreeSet::from_iter(tree);
        let loops = loops.iter().map(|ends| ends.map(|end| end.index(nodes)));
        lanes.extend(loops.filter(|[a, b]| a < b));
        (nodes, roadmap(&Vec::from_iter(lanes.iter().map(|lane| &lane[..]))))
    })
}

fn grants(traffic: &Traffic) -> Vec<Vec<Node>> {
    traffic.timetable.all().map(|(_, own)| own.grant().map(|visit| visit.node).collect()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn grants_are_never_shared_or_taken_back_and_every_itinerary_can_be_finished(
        (nodes, roadmap) in any_roadmap(),
        robots in 2..=4usize,
        happenings in vec(happening(), 0..60),
    ) {
        let edges = roadmap.edges().len();
        let keys = Vec::from_iter(0..robots);
        let mut traffic = traffic(roadmap, &keys);
        for (now, happening) in (0..).step_by(700).zip(happenings) {
            let mut before = grants(&traffic);
            match happening {
                Happening::Send { robot, goal } => _ = traffic.send(now, robot % robots, Trip::to(goal % nodes), &|_| true),
                Happening::Untangle { robot, goal } => _ = traffic.untangle(now, robot % robots, Trip::to(goal % nodes), &|other| other != 1, 1),
                Happening::UntangleTogether(goals) => _ = traffic.untangle_together(now, &[0, 1].map(|robot| (robot, Trip::to(goals[robot] % nodes))), &|_| true),
                Happening::Drive { robot, nodes } => {
                    let (robot, passed) = (robot % robots, nodes.min(before[robot % robots].len() - 1));
                    let reached_m = traffic.itinerary(robot).unwrap().grant().nth(passed).unwrap().odometer_m;
                    traffic.handle_progress(now, robot, reached_m);
                    before[robot].drain(..passed);
                }
                Happening::Cut(robot) => traffic.cut(now, robot % robots),
                Happening::Close(edge) => traffic.set_closed(now, BTreeSet::from_iter(edge.map(|edge| edge % edges))),
                Happening::Repair(robot) => _ = traffic.repair(now, robot % robots, 2, 1000),
                Happening::Zone(pair) => {
                    let mut next = traffic.roadmap().clone();
                    next.cells_mut().add_zone(&pair.map(|node| node % nodes).into());
                    for robot in traffic.apply(now, next) {
                        traffic.stand(now, robot, ROBOT, before[robot][0], 0.0);
                        before[robot].truncate(1);
                    }
                }
                Happening::RemoveEdge(edge) => {
                    let next = without_edge(traffic.roadmap(), edge % edges);
                    if traffic.stranded_by(&next).is_empty() {
                        traffic.apply(now, next);
                    }
                }
            }
            traffic.extend_grants(now);
            let after = grants(&traffic);
            prop_assert!(after.iter().zip(&before).all(|(after, before)| after.starts_with(before)), "{before:?} became {after:?}");
            let held = Vec::from_iter(after.iter().map(BTreeSet::from_iter));
            prop_assert_eq!(BTreeSet::from_iter(held.iter().flatten()).len(), held.iter().flatten().count());
        }
        let ends = Vec::from_iter(traffic.timetable.all().map(|(_, own)| own.last().node));
        prop_assert_eq!(drive(&mut traffic, &keys.repeat(4)), ends);
    }
}
