//! What the judge makes of a run.

use geometry::Point;
use serde::Serialize;

/// The judge's figures, from the robots' true poses.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Figures {
    /// Whether every mission succeeded.
    pub arrived: bool,
    /// How many did.
    pub missions_succeeded: u32,
    /// That, over the time of the run.
    pub missions_per_hour: f64,
    /// The missions that other makers' vehicles had, if any.
    pub missions_by_vehicles: Option<u32>,
    /// Whether a robot said at the end that it was lost.
    pub lost: bool,
    /// Why a mission failed, or what it was waiting for when time ran out.
    pub reason: Option<String>,
    /// The greatest distance between a robot at the end of its mission and where the teacher stopped.
    pub final_error_m: f64,
    /// The greatest uncertainty that a robot stated for an arrival that it did not see.
    pub unseen_arrival_m: Option<f64>,
    /// The mean distance from the taught paths, over the distance driven.
    pub mean_sideways_m: f64,
    /// The greatest such distance.
    pub max_sideways_m: f64,
    /// How often a moving robot touched something, or a door or a lift moved against a robot.
    pub contacts: u32,
    /// The distance that all robots drove.
    pub driven_m: f64,
    /// Simulated seconds from the first mission's submission to the last one's end.
    pub seconds: f64,
    /// The distance driven over that time.
    pub mean_speed: f64,
    /// Whether a robot stopped and looked round to find out where it was.
    pub searched: bool,
    /// The distance driven between being carried off and doing so.
    pub astray_m: f64,
    /// The distance driven while `tracking`, more than 2 m from where the robot said that it was.
    pub sure_and_wrong_m: f64,
    /// The laps that patrols completed.
    pub laps: u32,
    /// The mean sideways error of each of the first robot's laps.
    pub lap_sideways_m: Vec<f64>,
    /// The boxes and bystanders that appeared.
    pub changes: u32,
    /// Those for which a patrol raised an alert.
    pub changes_caught: u32,
    /// A patrol's alerts with no such change in sight.
    pub false_alerts: u32,
    /// Alerts that a robot was blocked.
    pub blocked_alerts: u32,
    /// Alerts that a device was silent, or a camera knocked.
    pub device_alerts: u32,
    /// Alerts that a robot had waited for minutes, which it may get over by itself.
    pub waiting_alerts: u32,
    /// Alerts that a robot was lost, could not dock, or was running flat.
    pub calls_for_help: u32,
    /// Every alert, in words.
    pub alerts: Vec<String>,
    /// The least air between the shells of two robots, if there were two.
    pub closest_m: Option<f64>,
    /// The lowest charge that any robot had.
    pub least_battery: f64,
    /// How often a robot drove up to a charger's contacts.
    pub docking_tries: u32,
    /// How often current then flowed.
    pub dockings: u32,
    /// By what share the report's distance is off, for the robot for which that is worst.
    pub report_distance_error: Option<f64>,
    /// The same for the time that its wheels turned.
    pub report_moving_error: Option<f64>,
    /// The same for its time on a charger.
    pub report_charging_error: Option<f64>,
    /// The same for its time with a mission.
    pub report_working_error: Option<f64>,
    /// The shared stretches that were found between routes.
    pub junctions: u32,
    /// Those that join spots which are more than a metre apart.
    pub false_junctions: u32,
    /// The places at which routes meet at an unknown angle.
    pub loose_places: u32,
    /// Why each taught route that would have been held back, would have been.
    pub questioned_routes: Vec<String>,
    /// The distance that a robot was taught while the others worked.
    pub taught_meanwhile_m: Option<f64>,
    /// The share of the missions that succeeded, in a building that ages.
    pub arrived_share: Option<f64>,
    /// The share of its furniture and decoration that was never replaced.
    pub as_taught_share: Option<f64>,
    /// The greatest distance from the taught paths on the last day.
    pub last_day_sideways_m: Option<f64>,
    /// The mean of those distances.
    pub last_day_mean_sideways_m: Option<f64>,
    /// The most room that a route ever took with its looks, over what it took as taught.
    pub storage_ratio: Option<f64>,
    /// The first day with an alert that a route may soon fail.
    pub first_route_alert_day: Option<u16>,
    /// The first day on which a mission failed.
    pub first_failure_day: Option<u16>,
    /// How often a robot came to another floor, if the world has several.
    pub rides: Option<u32>,
    /// How often a robot was said to have reached a place while it was on another floor.
    pub wrong_floor_arrivals: Option<u32>,
    /// The distance that robots drove while the dispatcher took them to be on another floor.
    pub wrong_floor_m: Option<f64>,
    /// The distance that robots drove in an imported building without the map of the floor that they were on.
    pub wrong_map_m: Option<f64>,
    /// Alerts about a door or a lift.
    pub passage_alerts: Option<u32>,
    /// Simulated seconds until the last explorer had finished. Other figures of time and distance begin then.
    pub exploring_s: Option<f64>,
    /// How many separate maps there were then.
    pub maps: Option<u32>,
    /// The merges that a robot's sighting of another had seeded.
    pub seeded_merges: Option<u32>,
    /// The share of the floor that a robot can reach which the site's map had.
    pub explored_share: Option<f64>,
    /// The root mean square of the explorers' errors on that map, once it is laid on the world.
    pub map_error_m: Option<f64>,
    /// The greatest distance between a robot that said it had reached a photo's goal and where that was taken.
    pub photo_error_m: Option<f64>,
    /// The furthest that a robot went beyond its zone, to find a photo's goal or tape.
    pub beyond_zone_m: Option<f64>,
    /// Seconds until a follower first had its leader in sight.
    pub leader_found_s: Option<f64>,
    /// The share of the time since then in which it was right about where its leader was, to half a metre.
    pub held_share: Option<f64>,
    /// The mean error of the distance that it kept meanwhile.
    pub gap_error_m: Option<f64>,
    /// Seconds for which it took something else for its leader.
    pub misled_s: Option<f64>,
    /// The greatest error of an underwater vehicle's own position, or of a person's at the end of their walk.
    pub track_error_m: Option<f64>,
    /// The distance between a person and the robot that came at their call.
    pub caller_m: Option<f64>,
    /// The root mean square of a blimp's error in height, while it hovers after a take-off.
    pub height_rms_m: Option<f64>,
    /// How high a blimp was at the end.
    pub last_height_m: Option<f64>,
    /// The least air or water between a companion and a wall. Touching counts among the contacts.
    pub least_gap_m: Option<f64>,
    /// The share of the walls on a survey's map that lie within 2 m of a true one.
    pub true_walls_share: Option<f64>,
    /// How far off a calibration's field of view was.
    pub field_of_view_error_deg: Option<f64>,
    /// How far off its mounting yaw was.
    pub mounting_error_deg: Option<f64>,
    /// The larger of the errors of its pitch and its roll.
    pub tilt_error_deg: Option<f64>,
    /// How far off its delay was.
    pub delay_error_s: Option<f64>,
}

/// One run of a scenario.
#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    /// What came of it.
    pub figures: Figures,
    /// The teacher's true path on each route, or where a drawn one really lies.
    pub taught: Vec<Vec<Point>>,
    /// Each robot's true path.
    pub driven: Vec<Vec<Point>>,
    /// The same, while it explored.
    pub explored: Vec<Vec<Point>>,
    /// The walls of the maps that this and any surveys made, laid on the world.
    pub mapped: Vec<Point>,
    /// Each companion's true path.
    pub companions: Vec<Vec<Point>>,
}
