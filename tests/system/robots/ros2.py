"""A vehicle on Cyclone DDS, with the names that ROS 2 gives its topics and types."""

import gc
from dataclasses import dataclass
from typing import Any

from cyclonedds.core import Policy, Qos
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import IdlStruct
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration


@dataclass
class Float64(IdlStruct, typename="std_msgs::msg::dds_::Float64_"):
    data: float


@dataclass
class Bool(IdlStruct, typename="std_msgs::msg::dds_::Bool_"):
    data: bool


class CycloneVehicle:
    def __init__(self) -> None:
        self.commands: dict[str, float | bool] = {}
        self.readers: dict[str, Any] = {}
        self.writers: dict[int, Any] = {}

    def start(self) -> None:
        participant = DomainParticipant(0)
        # The default profile of a ROS 2 node.
        quality = Qos(
            Policy.Reliability.Reliable(duration(seconds=1)),
            Policy.History.KeepLast(10),
        )

        def topic(name: str, kind: type[IdlStruct]) -> Any:
            return Topic(participant, f"rt/uuv/{name}", kind)

        self.readers["sp"] = DataReader(participant, topic("speed", Float64), quality)
        for sensor in (1, 2, 3):
            switch, rate = (
                topic(f"sensor{sensor}/on", Bool),
                topic(f"sensor{sensor}/rate", Float64),
            )
            self.readers[f"x{sensor}"] = DataReader(participant, switch, quality)
            self.writers[sensor] = DataWriter(participant, rate, quality)

    def stop(self) -> None:
        self.readers.clear()
        self.writers.clear()
        gc.collect()

    def report_rate(self, sensor: int, rate: float) -> None:
        if sensor in self.writers:
            self.writers[sensor].write(Float64(rate))

    def poll(self) -> None:
        for knob, reader in self.readers.items():
            for sample in reader.take(10):
                if isinstance(sample, Float64 | Bool):
                    self.commands[knob] = sample.data
