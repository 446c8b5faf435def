//! The homing control laws of Güzel and Bicker (2012, equations 2 to 5).
//!
//! The frame is cut into four upright strips, and the robot turns to the half with more matches, as
//! fast as those outnumber the matches in the strips opposite. It drives faster the more there are.
//!
//! The paper gives the smoothing and the least and greatest speed. It only bounds the strips'
//! weights, and gives no gain or threshold for the speed, so those are chosen here. It does not say
//! what equal halves give, which here is no turn. Its rule that an empty divisor counts as one is
//! carried over from two strips to four. Its turn is in degrees a second, and this is in radians.

use std::cmp::Ordering;

/// The paper's c_w, in degrees a second for each unit of imbalance.
const SMOOTHING: f64 = 0.8;
/// The paper's c_w1 and c_w2, which it keeps within 0 to 1. The outer is the greatest allowed, and
/// the inner half of that, since a match near the middle needs less of a turn.
const INNER_WEIGHT: f64 = 0.5;
const OUTER_WEIGHT: f64 = 1.0;
/// The paper's v_i and v_max, in metres a second.
const LEAST_SPEED: f64 = 0.1;
const MOST_SPEED: f64 = 0.5;
/// The paper's v_th, in matches: about what a goal gives when it is first made out.
const WEAK_STRENGTH: usize = 10;
/// The paper's k_v, in metres a second for each match. With this the speed has no step.
const SPEED_A_MATCH: f64 = LEAST_SPEED / WEAK_STRENGTH as f64;

/// Radians a second, to the left, for the [`points`](crate::GoalMatch::points) of a match.
///
/// The law has no limit and grows with the count of matches, so the caller applies its robot's.
pub fn turn_rate(points: &[[f64; 2]]) -> f64 {
    let mut strips = [0u32; 4];
    for [x, _] in points {
        strips[((x * 4.0) as usize).min(3)] += 1;
    }
    let [far_left, left, right, far_right] = strips;
    let ratio = |more: u32, fewer: u32| f64::from(more) / f64::from(fewer.max(1));
    let imbalance = match (far_left + left).cmp(&(right + far_right)) {
        Ordering::Greater => {
            INNER_WEIGHT * ratio(left, right) + OUTER_WEIGHT * ratio(far_left, far_right)
        }
        Ordering::Less => {
            -(INNER_WEIGHT * ratio(right, left) + OUTER_WEIGHT * ratio(far_right, far_left))
        }
        Ordering::Equal => 0.0,
    };
    (SMOOTHING * imbalance).to_radians()
}

/// Metres a second, for the [`strength`](crate::GoalMatch::strength) of a match.
pub fn speed(strength: usize) -> f64 {
    if strength > WEAK_STRENGTH {
        (strength as f64 * SPEED_A_MATCH).min(MOST_SPEED)
    } else {
        LEAST_SPEED
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degrees_a_second(strips: [usize; 4]) -> f64 {
        let xs = [0.0, 0.3, 0.6, 1.0].into_iter().zip(strips);
        let points = Vec::from_iter(xs.flat_map(|(x, count)| vec![[x, 0.4]; count]));
        (turn_rate(&points).to_degrees() * 1e6).round() / 1e6
    }

    #[test]
    fn the_robot_turns_to_the_half_with_more_matches() {
        assert_eq!(degrees_a_second([6, 8, 2, 2]), 4.0);
        assert_eq!(degrees_a_second([2, 2, 8, 6]), -4.0);
    }

    #[test]
    fn an_empty_strip_divides_as_one_match() {
        assert_eq!(degrees_a_second([10, 0, 0, 0]), 8.0);
        assert_eq!(degrees_a_second([0, 0, 10, 0]), -4.0);
    }

    #[test]
    fn equal_halves_give_no_turn() {
        assert_eq!(degrees_a_second([5, 1, 4, 2]), 0.0);
        assert_eq!(degrees_a_second([0; 4]), 0.0);
    }

    #[test]
    fn speed_grows_with_strength_between_the_papers_limits() {
        let centimetres = [0, 10, 11, 30, 50, 900].map(|count| (speed(count) * 100.0).round());
        assert_eq!(centimetres, [10.0, 10.0, 11.0, 30.0, 50.0, 50.0]);
    }
}
