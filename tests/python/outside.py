"""An outside program that speaks for a door and a lift, through the service Devices."""

import json
import threading

from harness import request

PERIOD_S = 0.05


class Outside:
    """Both do at once what they are asked. It waits for them to be added, as a real one would."""

    def __init__(self, site, door, lift, label):
        self.url, self.token = (
            site.coordinator.url,
            site.coordinator.new_token("DEVICE", name="plc"),
        )
        self.door, self.lift = door, lift
        self.is_stuck = False
        self.state, self.car = "CLOSED", {"floor": label}
        # Each state that the door has been in, and each call that the lift has had.
        self.states, self.calls = [self.state], [None]
        self.done = threading.Event()
        self.thread = threading.Thread(target=self.run)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.done.set()
        self.thread.join()

    def report(self, rpc, **fields):
        status, _, body = request(f"{self.url}/api/v1/Devices/{rpc}", fields, self.token)
        assert status in (200, 404), body
        return json.loads(body)

    def run(self):
        while not self.done.wait(PERIOD_S):
            asked = self.report("ReportDoor", name=self.door, state=f"DOOR_STATE_{self.state}")
            self.state = "OPEN" if asked.get("open") and not self.is_stuck else "CLOSED"
            call = self.report("ReportLift", name=self.lift, report=self.car).get("call")
            if call and not self.is_stuck:
                doors = "DOOR_STATE_OPEN"
                self.car = {"floor": call["floor"], "doors": doors, "session": call["session"]}
            else:
                self.car = {"floor": self.car["floor"]}
            for log, new in [(self.states, self.state), (self.calls, call)]:
                if log[-1] != new:
                    log.append(new)
