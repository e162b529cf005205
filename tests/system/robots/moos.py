"""As much of a MOOSDB as one client can see, with a vehicle behind it."""

import socket
import struct
import time
from typing import NamedTuple

GREETING = b"ELKS CAN'T DANCE 2/8/10".ljust(32, b"\0")
KNOBS = {
    "SENSOR1_ON": "x1",
    "SENSOR2_ON": "x2",
    "SENSOR3_ON": "x3",
    "DESIRED_SPEED": "sp",
}


class Message(NamedTuple):
    purpose: bytes
    key: str = ""
    number: float = 0.0
    text: str = ""
    data: bytes = b"D"


def pack(messages: list[Message]) -> bytes:
    def counted(text: str) -> bytes:
        return struct.pack("<i", len(text)) + text.encode()

    body = b""
    for message in messages:
        fields = struct.pack("<icc", -1, message.purpose, message.data)
        fields += b"".join(map(counted, ("vehicle", "", "mock", message.key)))
        fields += struct.pack("<ddd", time.time(), message.number, -1) + counted(
            message.text
        )
        body += struct.pack("<i", 4 + len(fields)) + fields
    return struct.pack("<iib", 9 + len(body), len(messages), 0) + body


def unpack(packet: bytes) -> list[Message]:
    messages, at = [], 9
    while at < len(packet):
        purpose, data = struct.unpack_from("<cc", packet, at + 8)
        at += 10
        texts, number = [], 0.0
        for field in range(5):
            if field == 4:
                _, number, _ = struct.unpack_from("<ddd", packet, at)
                at += 24
            (size,) = struct.unpack_from("<i", packet, at)
            texts.append(packet[at + 4 : at + 4 + size].decode())
            at += 4 + size
        messages.append(Message(purpose, texts[3], number, texts[4], data))
    return messages


class MockCommunity:
    def __init__(self) -> None:
        self.commands: dict[str, float | bool] = {}
        self.listener: socket.socket | None = None
        self.client: socket.socket | None = None
        self.received = b""
        self.registered: set[str] = set()

    def start(self) -> None:
        self.listener = socket.create_server(("127.0.0.1", 9000))
        self.listener.setblocking(False)

    def stop(self) -> None:
        for end in filter(None, (self.listener, self.client)):
            end.close()
        self.listener, self.client, self.received = None, None, b""
        self.registered.clear()

    def report_rate(self, sensor: int, rate: float) -> None:
        if (name := f"SENSOR{sensor}_RATE") in self.registered:
            self.send([Message(b"N", name, rate)])

    def poll(self) -> None:
        try:
            if self.client:
                self.received += self.client.recv(65536, socket.MSG_DONTWAIT)
            elif self.listener:
                self.client, _ = self.listener.accept()
                assert self.client.recv(32, socket.MSG_WAITALL) == GREETING
        except (BlockingIOError, ConnectionError):
            return
        while (
            9
            <= (size := int.from_bytes(self.received[:4], "little"))
            <= len(self.received)
        ):
            packet, self.received = self.received[:size], self.received[size:]
            for message in unpack(packet):
                self.take(message)

    def take(self, message: Message) -> None:
        if message.purpose == b"i":
            self.send([Message(b"W", text="asynchronous")])
        elif message.purpose == b"T":
            self.send([message._replace(number=time.time())])
        elif message.purpose == b"R":
            self.registered.add(message.key)
        elif message.key in KNOBS:
            switch = {"true": True, "false": False}
            value = switch[message.text] if message.data == b"S" else message.number
            self.commands[KNOBS[message.key]] = value

    def send(self, messages: list[Message]) -> None:
        try:
            if self.client:
                self.client.sendall(pack(messages))
        except ConnectionError:
            self.registered.clear()
