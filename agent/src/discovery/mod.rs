//! Finding out what a robot has, and describing that in its file. Nothing here sends a velocity or a goal.

mod bridge;
mod devices;
mod file;
mod graph;
mod ros_robot;

use std::time::Duration;

use tokio_util::sync::CancellationToken;

use self::bridge::Bridge;
pub(crate) use self::devices::{devices, usual_devices};
pub(crate) use self::file::RobotFile;

/// Describes the robot behind a rosbridge server.
pub(crate) fn ros(
    url: &str,
    namespace: Option<&str>,
    wait: Duration,
    stop: &CancellationToken,
    file: &mut RobotFile,
) -> anyhow::Result<()> {
    let mut bridge = Bridge::open(url, stop)?;
    let mut graph = bridge.graph()?;
    graph.keep_robot(namespace)?;
    bridge.listen(&mut graph, wait)?;
    ros_robot::describe(url, &graph, file)
}
