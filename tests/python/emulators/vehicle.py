"""A vehicle built on vda5050-sdk, which judges its orders. This file gives it a body and a link.

Run as: vehicle.py PORT USER PASSWORD SERIAL FOLDER. Its pose and its deeds are kept in FOLDER, so
that it stands where it stood after it is killed.
"""

import asyncio
import json
import math
import sys
from pathlib import Path

import paho.mqtt.client as paho
from vda5050 import ActionStatus, VehicleClient, VehicleConfig

TICK_S = 0.05
# Faster than a real one, to keep tests short.
STEP_M = 0.2
WORK_S = 0.5


class Transport:
    """The package's own never connects again."""

    def __init__(self, port, user, password):
        self.port, self.handlers, self.retained = int(port), {}, {}
        self.loop, self.connected = asyncio.get_running_loop(), asyncio.Event()
        self.paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.paho.username_pw_set(user, password)
        self.paho.reconnect_delay_set(1, 1)
        self.paho.on_connect = lambda *_: self.loop.call_soon_threadsafe(self.greet)
        self.paho.on_message = lambda _, __, it: asyncio.run_coroutine_threadsafe(
            self.handlers[it.topic](it.topic, it.payload), self.loop
        )

    def greet(self):
        for topic in self.handlers:
            self.paho.subscribe(topic)
        for topic, payload in self.retained.items():
            self.paho.publish(topic, payload, qos=1, retain=True)
        self.connected.set()

    async def connect(self, will):
        self.paho.will_set(will.topic, will.payload, will.qos, will.retain)
        self.paho.connect("127.0.0.1", self.port)
        self.paho.loop_start()
        await self.connected.wait()

    async def subscribe(self, topic, handler):
        self.handlers[topic] = handler
        self.paho.subscribe(topic)

    async def publish(self, topic, payload, qos, retain):
        if retain:
            self.retained[topic] = payload
        self.paho.publish(topic, payload, qos, retain)

    async def disconnect(self):
        self.paho.disconnect()


class Body:
    def __init__(self, client, folder):
        self.client, self.folder, self.actions = client, folder, {}
        self.pose = json.loads((folder / "pose").read_text())
        client.on_order(self.remember)
        client.update_position(**self.pose)

    def remember(self, order):
        self.actions |= {(order.order_id, it.sequence_id): it.actions for it in order.nodes}

    async def step(self):
        publisher = self.client.publisher
        state = publisher.snapshot()
        node = next((it for it in state.node_states if it.released), None)
        if state.driving != (drives := bool(node) and not state.paused):
            publisher.set_driving(drives)
        if drives and self.move(node.node_position):
            publisher.mark_node_traversed(node.node_id, node.sequence_id)
        passed = (state.order_id, publisher.last_node_sequence_id)
        for action in self.actions.pop(passed, []):
            publisher.set_driving(False)
            await self.work(action)

    def move(self, goal):
        """Whether it is there."""
        east, north = goal.x - self.pose["x"], goal.y - self.pose["y"]
        if (left := math.hypot(east, north)) > 1e-6:
            share = min(STEP_M / left, 1)
            self.pose |= {"x": self.pose["x"] + share * east, "y": self.pose["y"] + share * north}
            self.pose["theta"] = math.atan2(north, east)
            (self.folder / "new").write_text(json.dumps(self.pose))
            (self.folder / "new").replace(self.folder / "pose")
            self.client.update_position(**self.pose)
        return left <= STEP_M

    async def work(self, action):
        if self.client.publisher.action_status(action.action_id) is not ActionStatus.WAITING:
            return
        self.client.report_action(action.action_id, ActionStatus.RUNNING)
        parameters = {it.key: it.value for it in action.action_parameters or []}
        with (self.folder / "deeds").open("a") as deeds:
            print(json.dumps([action.action_type, parameters]), file=deeds)
        await asyncio.sleep(WORK_S)
        self.client.report_action(action.action_id, ActionStatus.FINISHED)


async def main(port, user, password, serial, folder):
    config = VehicleConfig(
        manufacturer="acme",
        serial_number=serial,
        broker_url=f"mqtt://127.0.0.1:{port}",
        state_interval=1.0,
        validate_messages=True,
    )
    async with VehicleClient(config, transport=Transport(port, user, password)) as client:
        body = Body(client, Path(folder))
        while True:
            await asyncio.sleep(TICK_S)
            await body.step()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
