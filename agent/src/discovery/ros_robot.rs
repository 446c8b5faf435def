//! Choosing among a ROS robot's topics, and writing them down.

use anyhow::bail;
use model::{Camera, Lens};
use protocols::rosbridge::ContactType;
use ros::Message;
use ros::messages::{
    BatteryState, CameraInfo, CompressedImage, Header, Image, LaserScan, Odometry, Range, Twist,
    TwistStamped,
};
use ros::names::{base_name, namespaces};
use ros::tf::Mount;

use super::file::{Build, CameraFacts, RobotFile, line, mount_keys, quoted};
use super::graph::Graph;

/// Bases that are known by the package of their own messages.
const BUILDS: [(&str, Build); 3] = [
    ("irobot_create_msgs/", Build { make: "a Create 3", radius_m: 0.175, max_speed: 0.3 }),
    (
        "turtlebot3_msgs/",
        Build { make: "a TurtleBot 3 Waffle; a Burger has 0.11", radius_m: 0.28, max_speed: 0.22 },
    ),
    ("kobuki_", Build { make: "a Kobuki", radius_m: 0.18, max_speed: 0.4 }),
];
/// A sensor that is tilted by more radians than this is not for obstacles, and one that is turned by more does not face
/// forward.
const LEVEL_RAD: f64 = 0.35;
const FORWARD_RAD: f64 = 0.8;

pub(super) fn describe(url: &str, graph: &Graph, file: &mut RobotFile) -> anyhow::Result<()> {
    let has_package = |package: &str| graph.all().any(|(_, kind)| kind.starts_with(package));
    file.build =
        BUILDS.into_iter().find(|(package, _)| has_package(package)).map(|(_, build)| build);
    let (base, mut table) = (base(graph, file)?, format!("\n[rosbridge]\nurl = {}\n", quoted(url)));
    table.extend(
        [camera(graph, file), laser(graph, file), ranges(graph, file), contacts(graph, file)]
            .into_iter()
            .flatten(),
    );
    if let Some(topic) = graph.of_type(BatteryState::NAME).first() {
        file.find("battery", topic);
        table += &format!("battery = {}\n", quoted(topic));
    }
    file.tables += &(table + &base);
    Ok(())
}

fn base(graph: &Graph, file: &mut RobotFile) -> anyhow::Result<String> {
    let is_command = |(topic, kind): &(&str, &str)| {
        [Twist::NAME, TwistStamped::NAME].contains(kind)
            && topic.contains("cmd_vel")
            && !topic.ends_with("_out")
    };
    let found = graph
        .all()
        .filter(is_command)
        .min_by_key(|(topic, _)| (base_name(topic) != "cmd_vel", topic.len()));
    let (velocity, kind) = found.unwrap_or(("/cmd_vel", Twist::NAME));
    let heard = graph
        .heard::<Odometry>()
        .map(|(topic, _)| topic)
        .min_by_key(|topic| base_name(topic) != "odom");
    let Some(odometry) = heard.or_else(|| graph.odometry_in_transforms(velocity)) else {
        bail!(
            "no odometry has come, on any topic or in /tf\nhelp: start the robot's base, or --wait longer"
        );
    };
    file.has_base = true;
    file.find("velocity", format_args!("{velocity}, as {kind}"));
    file.find("odometry", odometry);
    if found.is_none() {
        file.doubt("no topic takes velocities, so /cmd_vel and its type are guesses; `agent check --move` tries them");
    }
    let stamped = format!("stamped = {}", kind == TwistStamped::NAME);
    let mut table = format!(
        "\n[rosbridge.base]\nvelocity = {}\n{}odometry = {}\n{}",
        quoted(velocity),
        line(stamped, if found.is_some() { kind } else { "GUESS: true for TwistStamped" }),
        quoted(odometry),
        line(
            "# watchdog_s = 0.5",
            "The base's own time-out. `cicerone agent check --move` measures it"
        ),
    );
    if let Some(status) = graph.of_type("irobot_create_msgs/DockStatus").first() {
        let namespace = namespaces(status).next().unwrap_or_default();
        for (name, kind) in [("dock", "Dock"), ("undock", "Undock")] {
            let action = format!("{namespace}/{name}");
            table += &format!(
                "{name} = {{ action = {}, type = \"irobot_create_msgs/action/{kind}\" }}\n",
                quoted(&action)
            );
            file.find(name, action);
        }
    }
    Ok(table)
}

/// Warns of a kind of sensor that is listed, and of which none has spoken.
fn silent(graph: &Graph, kinds: &[&str], file: &mut RobotFile) -> Option<String> {
    let topic = quoted(kinds.iter().find_map(|kind| graph.of_type(kind).first().copied())?);
    file.doubt(format!("nothing usable has come on {topic}, so it is left out; if its sensor sleeps in the dock, wake it"));
    None
}

/// A topic of pictures.
struct View<'a> {
    topic: &'a str,
    is_compressed: bool,
    size: [u32; 2],
    mount: Option<Mount>,
}

impl View<'_> {
    /// The lowest is the best to drive by: it faces forward, is a colour camera's, and takes little of the link.
    fn rank(&self) -> (bool, bool, bool) {
        let looks_away =
            self.mount.is_some_and(|it| it.yaw_rad.abs().max(it.pitch_rad.abs()) > FORWARD_RAD);
        let has = |words: &[&str]| words.iter().any(|word| self.topic.contains(word));
        (
            looks_away || has(&["rear", "back"]),
            has(&["infra", "/ir/", "left", "right"]),
            !self.is_compressed,
        )
    }
}

fn camera(graph: &Graph, file: &mut RobotFile) -> Option<String> {
    let view = |topic, is_compressed, header: &Header, picture: Result<model::Picture, String>| {
        let mount = graph.mount(topic, header).map(Mount::of_camera);
        Some(View { topic, is_compressed, size: picture.ok()?.dimensions().into(), mount })
    };
    let compressed = graph
        .heard::<CompressedImage>()
        .filter_map(|(topic, it)| view(topic, true, &it.header, it.grey()));
    let raw =
        graph.heard::<Image>().filter_map(|(topic, it)| view(topic, false, &it.header, it.grey()));
    let Some(View { topic, is_compressed, size, mount }) =
        compressed.chain(raw).min_by_key(View::rank)
    else {
        return silent(graph, &[CompressedImage::NAME, Image::NAME], file);
    };
    // By ROS's custom, /front/camera_info describes /front/image_raw.
    let calibrated = |(name, info): (_, CameraInfo)| {
        let lens = info.lens(topic)?.ok().filter(|lens: &Lens| lens.check_size(size).is_ok())?;
        topic.starts_with(str::trim_end_matches(name, "camera_info")).then_some((name, lens))
    };
    let info = graph.heard().filter_map(calibrated).last();
    let is_usable = |mount: &Mount| {
        mount.applied_to(Camera::ideal(1.0, 1.0, Default::default())).check().is_ok()
    };
    let field_of_view_deg = info.map(|(_, lens)| lens.field_of_view_rad().to_degrees());
    file.camera = Some(CameraFacts { field_of_view_deg, mount: mount.filter(is_usable) });
    file.find("camera", format_args!("{topic}, {}×{} pixels", size[0], size[1]));
    let info = info.map(|(name, _)| format!(", info = {}", quoted(name))).unwrap_or_default();
    Some(format!("camera = {{ topic = {}, compressed = {is_compressed}{info} }}\n", quoted(topic)))
}

fn laser(graph: &Graph, file: &mut RobotFile) -> Option<String> {
    let Some((topic, scan)) = graph.heard::<LaserScan>().next() else {
        return silent(graph, &[LaserScan::NAME], file);
    };
    file.has_laser = true;
    file.find("laser", topic);
    let (mount, comment) = match graph.mount(topic, &scan.header).map(Mount::of) {
        Some(mount) if mount.pitch_rad.abs().max(mount.roll_rad.sin().abs()) > 0.03 => {
            (String::new(), "It is tilted, so its mount is left to the robot's transforms")
        }
        Some(mount) => {
            let upside_down = if mount.is_upside_down() { ", upside_down = true" } else { "" };
            (
                format!(", mount = {{ {}{upside_down} }}", mount_keys(mount)),
                "The mount is from the robot's transforms",
            )
        }
        None => {
            file.doubt("no transform places the laser, so its mount is a guess; `agent check --move` tries it");
            (format!(", mount = {{ {} }}", mount_keys(Mount::default())), "GUESS: the mount")
        }
    };
    // Slamtec's own driver does that.
    let reversed = if scan.header.frame_id.contains("rplidar") { ", reversed = true" } else { "" };
    Some(format!("# {comment}\nlaser = {{ topic = {}{mount}{reversed} }}\n", quoted(topic)))
}

/// One that looks at the floor, or whose place is unknown, would be an obstacle for good.
fn ranges(graph: &Graph, file: &mut RobotFile) -> Option<String> {
    let mut rows = String::new();
    for (topic, range) in graph.heard::<Range>() {
        match graph.mount(topic, &range.header).map(Mount::of) {
            Some(mount) if mount.pitch_rad.abs() < LEVEL_RAD => {
                rows += &format!(
                    "  {{ topic = {}, mount = {{ {} }} }},\n",
                    quoted(topic),
                    mount_keys(mount)
                );
                file.find("range", topic);
                file.has_sonar = true;
            }
            Some(_) => {}
            None => file.doubt(format!("no transform places {}, so it is left out", quoted(topic))),
        }
    }
    file.has_sonar.then(|| format!("ranges = [\n{rows}]\n"))
}

fn contacts(graph: &Graph, file: &mut RobotFile) -> Option<String> {
    let mut rows = String::new();
    for (topic, kind) in
        graph.all().filter(|(_, kind)| ContactType::try_from((*kind).to_owned()).is_ok())
    {
        let cliff = match kind {
            "std_msgs/Bool" if topic.contains("cliff") => ", cliff = true",
            "std_msgs/Bool" if !topic.contains("bump") => continue,
            _ => "",
        };
        rows += &format!("  {{ topic = {}, type = {}{cliff} }},\n", quoted(topic), quoted(kind));
        file.find("contacts", topic);
    }
    (!rows.is_empty()).then(|| format!("contacts = [\n{rows}]\n"))
}
