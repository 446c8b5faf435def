//! Asking a rosbridge server for its topics, and listening to them for a moment.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use protocols::rosbridge::Joiner;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::graph::Graph;
use crate::drivers::port::{Address, Port};

const TOPICS: &str = "/rosapi/topics";
const ANSWERING: Duration = Duration::from_secs(10);
/// For every publisher of transforms to be heard.
const LEAST_LISTENING: Duration = Duration::from_millis(1500);

pub(super) struct Bridge<'a> {
    port: Box<dyn Port>,
    joiner: Joiner,
    stop: &'a CancellationToken,
}

impl<'a> Bridge<'a> {
    pub(super) fn open(url: &str, stop: &'a CancellationToken) -> anyhow::Result<Self> {
        let address = Address::websocket(url).map_err(anyhow::Error::msg)?;
        let port = address.open(0).map_err(|cause| {
            anyhow!("{cause}\nhelp: on the robot, run `ros2 launch rosbridge_server rosbridge_websocket_launch.xml`")
        })?;
        Ok(Self { port, joiner: Joiner::default(), stop })
    }

    fn send(&mut self, request: &Value) -> anyhow::Result<()> {
        self.port.send(request.to_string().as_bytes()).context("the link to rosbridge broke")
    }

    /// `Null` if nothing has come.
    fn receive(&mut self) -> anyhow::Result<Value> {
        ensure!(!self.stop.is_cancelled(), "it was interrupted");
        let bytes = self.port.receive().context("the link to rosbridge broke")?;
        Ok(self.joiner.take(&bytes).unwrap_or_default())
    }

    pub(super) fn graph(&mut self) -> anyhow::Result<Graph> {
        self.send(&json!({ "op": "call_service", "id": TOPICS, "service": TOPICS, "args": {} }))?;
        let (began, mut answer) = (Instant::now(), Value::Null);
        while answer["id"] != TOPICS && began.elapsed() < ANSWERING {
            answer = self.receive()?;
        }
        let texts =
            |name: &str| serde_json::from_value::<Vec<String>>(answer["values"][name].clone()).ok();
        let (names, kinds) = texts("topics").zip(texts("types")).with_context(|| {
            format!("{TOPICS} does not answer\nhelp: run rosapi beside rosbridge, as its launch file does")
        })?;
        Ok(Graph::new(names.into_iter().zip(kinds)))
    }

    /// Until each topic of interest has spoken, or time is up.
    pub(super) fn listen(&mut self, graph: &mut Graph, wait: Duration) -> anyhow::Result<()> {
        for (topic, kind, throttle_ms) in graph.of_interest() {
            self.send(&json!({ "op": "subscribe", "topic": topic, "type": kind, "throttle_rate": throttle_ms }))?;
        }
        let began = Instant::now();
        while began.elapsed() < if graph.has_heard_all() { LEAST_LISTENING } else { wait } {
            let mut message = self.receive()?;
            let content = message.get_mut("msg").map(Value::take);
            if let Some((topic, content)) = message["topic"].as_str().zip(content) {
                graph.hear(topic, content);
            }
        }
        Ok(())
    }
}
