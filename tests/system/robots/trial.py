"""Takes a bridge through a mission and its outages: trial.py ENTRUST moos|ros2.

It must be given a network namespace of its own, because DDS uses every interface that it finds.
"""

import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

PATIENCE = 40.0


class Robot(Protocol):
    """A vehicle with the names of the `uuv` scenario."""

    commands: dict[str, float | bool]  # by knob

    def start(self) -> None: ...
    def stop(self) -> None: ...
    def poll(self) -> None: ...
    def report_rate(self, sensor: int, rate: float) -> None: ...


def isolate() -> None:
    if [name for _, name in socket.if_nameindex() if name == "lo" or is_up(name)] != [
        "lo"
    ]:
        sys.exit("this is not a fresh network namespace")
    # DDS discovers its peers by multicast, which loopback does not carry. Both ends stay in here.
    for line in (
        "link set lo up",
        "link add near type veth peer name far",
        "address add 192.0.2.1/24 dev near",
        "link set near up",
        "link set far up",
        "route add 224.0.0.0/4 dev near",
    ):
        subprocess.run(["ip", *line.split()], check=True)


def is_up(interface: str) -> bool:
    return bool(subprocess.check_output(["ip", "link", "show", "dev", interface, "up"]))


def broker_listens() -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", 1883)) == 0


def trial(entrust: str, middleware: str, robot: Robot) -> None:
    rate = 4.0

    def wait(what: str, condition: Callable[[], bool]) -> None:
        began = time.monotonic()
        while not condition():
            assert time.monotonic() - began < PATIENCE, (
                f"never: {what}; {robot.commands}"
            )
            robot.report_rate(3, rate)
            robot.poll()
            time.sleep(0.02)
        print(f"{time.monotonic() - began:5.2f} s  {what}", flush=True)

    def commanded(what: str, **expected: float | bool) -> None:
        wait(what, lambda: expected.items() <= robot.commands.items())

    with ExitStack() as stack:

        def start(line: str) -> subprocess.Popen[bytes]:
            process = subprocess.Popen([entrust, *line.split()], stdout=sys.stderr)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        controller = start("run uuv --external --port 1883 --out first")
        wait("the broker listens", broker_listens)
        bridge = start(f"bridge {middleware} uuv --broker mqtt://127.0.0.1:1883")
        robot.start()
        stack.callback(robot.stop)
        commanded("the vehicle sets off", x1=False, x2=True, x3=True, sp=2.8)

        rate = 1.0
        commanded("sensor 1 replaces sensor 3", x1=True, x2=True, x3=False, sp=3.3)

        robot.stop()
        robot.commands.clear()
        robot.start()
        commanded("the restarted robot is commanded again", x1=True, x3=False, sp=3.3)

        controller.kill()
        controller.wait()
        commanded("the lease lapses without a controller or a broker", x1=True, sp=0.0)

        rate = 4.0
        start("run uuv --external --port 1883 --out second")
        commanded("a new controller takes over", x1=False, x3=True, sp=2.8)

        bridge.send_signal(signal.SIGTERM)
        commanded("a stopping bridge leaves the failsafe", sp=0.0)
        assert bridge.wait(PATIENCE) == 0


def main() -> None:
    entrust, middleware = sys.argv[1:]
    isolate()
    if middleware == "moos":
        from moos import MockCommunity

        trial(entrust, middleware, MockCommunity())
    else:
        from ros2 import CycloneVehicle

        trial(entrust, middleware, CycloneVehicle())


if __name__ == "__main__":
    main()
