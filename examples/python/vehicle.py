"""A managed system for the `uuv` scenario, on any MQTT client: here paho-mqtt, with MQTT 3.1.1.

    entrust run uuv --external --port 1883
    python vehicle.py --port 1883

Sensor 3 degrades after a while. Stop the controller, and the vehicle stops when its lease lapses.
"""

import argparse
import json
import queue
import socket
import time
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

Json = dict[str, Any]
FAILSAFE = {"sp": 0.0}


class Effectors:
    """The rules of docs/connecting.md."""

    def __init__(self) -> None:
        self.configuration: Json = {"x1": False, "x2": False, "x3": False, **FAILSAFE}
        # A step that was planned before a restart must not fit afterwards.
        self.version = time.time_ns() // 1000
        self.failsafe: str | None = "start"
        self.holder: str | None = None
        self.until = 0.0
        self.last: tuple[str, int] | None = None

    def stop(self, cause: str) -> None:
        self.configuration |= FAILSAFE
        self.failsafe = cause
        self.version += 1

    def lapses(self) -> bool:
        if self.holder is None or time.monotonic() < self.until:
            return False
        self.holder = None
        self.stop(self.failsafe or "lease")
        return True

    def obey(self, command: Json) -> str:
        executor, action = command["executor"], command["action"]
        if self.last == (executor, command["id"]):
            return "applied"
        if action == "failsafe":
            self.stop("commanded")
        elif self.holder not in (None, executor):
            return "held"
        elif action == "step":
            if command["version"] != self.version:
                return "stale"
            if not command["set"].keys() <= self.configuration.keys():
                return "invalid"
            self.configuration |= command["set"]
            self.failsafe = None
            self.version += 1
        # A step may start a lease, but only a renewal extends one.
        if action == "renew" or (action == "step" and self.holder is None):
            self.holder = executor
            self.until = time.monotonic() + command["lease_seconds"]
        if action != "renew":
            self.last = (executor, command["id"])
        return "applied"

    def state(self) -> Json:
        names = ("version", "configuration", "failsafe", "holder")
        return {name: getattr(self, name) for name in names}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--system", default="uuv")
    parser.add_argument("--degrade-after", type=float, default=5, metavar="SECONDS")
    args = parser.parse_args()
    prefix = f"entrust/{args.system}/"

    # The network has its own thread, so that no outage can delay the failsafe.
    inbox: queue.Queue[mqtt.MQTTMessage] = queue.Queue()
    client = mqtt.Client(CallbackAPIVersion.VERSION2, protocol=mqtt.MQTTv311)

    def subscribe(*_: object) -> None:
        client.subscribe(prefix + "command", qos=1)

    def send_at_once(_client: mqtt.Client, _data: Any, link: Any) -> None:
        """Otherwise each acknowledgement waits about 40 ms for TCP's own."""
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    client.on_socket_open = send_at_once
    client.on_connect = subscribe
    client.on_message = lambda _client, _data, message: inbox.put(message)
    client.reconnect_delay_set(max_delay=1)
    client.connect_async(args.host, args.port)
    client.loop_start()

    def publish(topic: str, body: Json) -> None:
        if client.is_connected():
            client.publish(prefix + topic, json.dumps({"format": 1, **body}), qos=1)

    effectors = Effectors()
    rates = {"r1": 5.0, "r2": 4.0, "r3": 4.0}
    surveyed, reported, shown = 0.0, 0.0, ""
    while True:
        began = time.monotonic()
        try:
            command = json.loads(inbox.get(timeout=0.02).payload)
        except (queue.Empty, ValueError):
            command = {}
        if effectors.lapses():
            publish("state", effectors.state())
        if command.get("format") == 1:
            result = effectors.obey(command)
            ack = {name: command[name] for name in ("executor", "id")}
            publish("state", {**effectors.state(), "ack": {**ack, "result": result}})
        # Reporting everything twice a second spares us from watching `status`.
        if began - reported > 0.5:
            reported = began
            publish("observation", {"values": rates})
            publish("state", effectors.state())

        # A real vehicle would drive its motor and read its sensors here.
        if effectors.configuration["sp"] > 0:
            surveyed += time.monotonic() - began
        if surveyed > args.degrade_after:
            rates["r3"] = 1.0
        line = json.dumps({**effectors.configuration, "failsafe": effectors.failsafe})
        if line != shown:
            print(shown := line, flush=True)


if __name__ == "__main__":
    main()
