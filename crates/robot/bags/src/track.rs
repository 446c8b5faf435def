//! A robot's odometry through a drive, without the jumps that a base makes when it restarts.

use std::time::Duration;

use geometry::Pose;

/// A moment is placed only between two poses that are at most this far apart.
const MAX_GAP: Duration = Duration::from_secs(1);
/// No indoor robot covers more metres or radians in a second.
const FASTEST: [f64; 2] = [3.0, 8.0];
/// A step is abrupt if it is this many metres or radians, plus `ABRUPT` times the steps around it.
const MARGIN: [f64; 2] = [0.1, 0.15];
const ABRUPT: f64 = 3.0;
/// A base that restarts reports a pose within this of its origin, plus what it drives in a step.
const AT_ORIGIN: f64 = 0.02;
const NEIGHBOURS: usize = 3;
/// Further jumps are only counted.
const NAMED_JUMPS: usize = 5;

/// The metres and the radians of a motion.
fn size(motion: Pose) -> [f64; 2] {
    [motion.position().length(), motion.yaw.abs()]
}

/// Poses in order of time.
#[derive(Debug, Clone, Default)]
pub struct Track {
    poses: Vec<(Duration, Pose)>,
    /// How long after the start each jump was, and the motion that it claimed.
    jumps: Vec<(Duration, Pose)>,
}

impl Track {
    /// Across a jump the robot is taken to have gone on as it did before, or to have stood if its base fell silent.
    pub fn new(raw: &[(Duration, Pose)]) -> Self {
        let steps = Vec::from_iter(
            raw.array_windows()
                .map(|[(start, from), (end, to)]| (end.saturating_sub(*start), from.to(*to))),
        );
        let (mut track, mut correction) = (Self { poses: raw.to_vec(), jumps: Vec::new() }, None);
        for (index, &(span, motion)) in steps.iter().enumerate() {
            let (time, pose) = raw[index + 1];
            if is_jump(&steps, index, pose) {
                let last_step = index
                    .checked_sub(1)
                    .map(|last| (steps[last].0, track.poses[last].1.to(track.poses[index].1)));
                let guess = last_step
                    .filter(|(last_span, _)| {
                        span <= MAX_GAP && span <= 2 * *last_span && !span.is_zero()
                    })
                    .map(|(last_span, last)| {
                        Pose::default().lerp(last, span.div_duration_f64(last_span))
                    });
                correction =
                    Some(track.poses[index].1 * guess.unwrap_or_default() * pose.inverse());
                track.jumps.push((time.saturating_sub(raw[0].0), motion));
            }
            track.poses[index + 1].1 = correction.map_or(pose, |correction| correction * pose);
        }
        track
    }

    /// One for each that it was made from.
    pub fn poses(&self) -> impl Iterator<Item = Pose> {
        self.poses.iter().map(|(_, pose)| *pose)
    }

    /// `None` outside the drive, and where odometry was silent.
    pub fn at(&self, time: Duration) -> Option<Pose> {
        let next = self.poses.partition_point(|(sampled, _)| *sampled < time);
        let (end, to) = *self.poses.get(next)?;
        if end == time {
            return Some(to);
        }
        let (start, from) = self.poses[next.checked_sub(1)?];
        (end - start <= MAX_GAP)
            .then(|| from.lerp(to, (time - start).div_duration_f64(end - start)))
    }

    /// Names the jumps, if there were any.
    pub fn warning(&self) -> Option<String> {
        let name = |(after, motion): &(Duration, Pose)| {
            let [metres, radians] = size(*motion);
            format!(
                "by {metres:.1} m and {:.0}° after {:.1} s",
                radians.to_degrees(),
                after.as_secs_f64()
            )
        };
        let named = Vec::from_iter(self.jumps.iter().take(NAMED_JUMPS).map(name)).join(", ");
        let more = match self.jumps.len().checked_sub(1)? {
            ..NAMED_JUMPS => String::new(),
            _ => format!(", and {} more times", self.jumps.len() - NAMED_JUMPS),
        };
        Some(format!(
            "odometry jumps {named}{more}, as after a reset; the drive is joined up there"
        ))
    }
}

/// A jump is unlike the steps around it, and is either too fast or ends at the origin. So neither a gap in the
/// messages nor a fast vehicle makes one.
fn is_jump(steps: &[(Duration, Pose)], index: usize, end: Pose) -> bool {
    let (span, motion) = steps[index];
    let around = (index.saturating_sub(NEIGHBOURS)..steps.len().min(index + NEIGHBOURS + 1))
        .filter(|other| *other != index);
    // The largest is passed over, since one wrong pose makes two jumps.
    let usual = |part: usize| {
        let mut sizes = Vec::from_iter(around.clone().map(|other| size(steps[other].1)[part]));
        sizes.sort_by(f64::total_cmp);
        sizes.iter().nth_back(1).or(sizes.last()).copied().unwrap_or(f64::INFINITY)
    };
    let is_abrupt = |part: usize| {
        size(motion)[part] > MARGIN[part]
            && size(motion)[part] > MARGIN[part] + ABRUPT * usual(part)
    };
    let is_too_fast =
        |part: usize| size(motion)[part] > MARGIN[part] + FASTEST[part] * span.as_secs_f64();
    let ends_at_origin = || (0..2).all(|part| size(end)[part] <= AT_ORIGIN + 1.5 * usual(part));
    (0..2).any(|part| is_abrupt(part) && (is_too_fast(part) || ends_at_origin()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(poses: &[(u64, f64)]) -> Track {
        let pose = |(tenths, x): &(u64, f64)| {
            (Duration::from_millis(100 * tenths), Pose::new(*x, 0.0, 0.0))
        };
        Track::new(&Vec::from_iter(poses.iter().map(pose)))
    }

    fn end_m(track: &Track) -> f64 {
        (track.poses().last().unwrap().x * 1e3).round() / 1e3
    }

    #[test]
    fn a_reset_is_bridged_and_named_with_or_without_a_silence() {
        let running = track(&[(0, 5.0), (1, 5.05), (2, 5.1), (3, 0.0), (4, 0.05), (5, 0.1)]);
        assert_eq!(end_m(&running), 5.25);
        assert!(running.warning().unwrap().contains("jumps by 5.1 m and 0° after 0.3 s"));
        let restarted = track(&[(0, 0.4), (1, 0.45), (2, 0.5), (80, 0.0), (81, 0.0), (82, 0.05)]);
        assert_eq!(end_m(&restarted), 0.55);
    }

    #[test]
    fn one_wrong_pose_leaves_no_trace() {
        let track = track(&[(0, 1.0), (1, 1.05), (2, 1.1), (3, 77.0), (4, 1.2), (5, 1.25)]);
        assert_eq!(end_m(&track), 1.25);
    }

    #[test]
    fn lost_messages_and_a_fast_vehicle_are_no_jumps() {
        let lossy = track(&[(0, 1.0), (1, 1.05), (2, 1.1), (42, 3.1), (43, 3.15), (44, 3.2)]);
        let fast = track(&[(0, -2.0), (1, -1.0), (2, 0.0), (3, 1.0), (4, 2.0)]);
        assert_eq!([lossy.warning(), fast.warning()], [None, None]);
        assert_eq!(lossy.at(Duration::from_secs(2)), None);
    }
}
