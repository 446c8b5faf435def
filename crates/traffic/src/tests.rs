use super::*;

const ROBOT: Vehicle = Vehicle { radius_m: 0.2, ..Vehicle::POINT };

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
    for &[a, b] in lanes.iter().flat_map(|lane| lane.array_windows()) {
        for (from, to) in [(a, b), (b, a)] {
            roadmap.add_edge(Edge {
                needs: 0,
                from,
                to,
                duration: 1000,
                length_m: 1.0,
                room_m: 0.5,
                track: None,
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
        roadmap.add_gaps([(1, 3, 0.5)]);
        let mut traffic = traffic(roadmap, &[0, 3]);
        traffic.stand(0, 0, Vehicle { radius_m, ..ROBOT }, 0, 0.0);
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
    roadmap.add_gaps([(0, 4, 0.0), (1, 4, 0.2), (2, 4, 0.3)]);
    let mut traffic = traffic(roadmap, &[1, 4]);
    assert!(traffic.send(0, 0, Trip::to(0), &|_| false).is_err());
    traffic.send(0, 0, Trip::to(3), &|_| false).unwrap();
    assert_eq!(drive(&mut traffic, &[0]), [3, 4]);
}

#[test]
fn a_widened_grant_stops_short_of_others_and_keeps_them_off() {
    let mut roadmap = roadmap(&[&[0, 1], &[2, 3]]);
    roadmap.add_gaps([(0, 2, 1.0), (1, 3, 1.0)]);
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
            track: None,
        });
    }
    assert!(solve(ring.clone(), &[(0, 1), (1, 2)]).is_ok());
    assert!(matches!(solve(ring, &[(0, 1), (1, 2), (2, 0)]), Err(Unsolved::Crowded(_))));
}
