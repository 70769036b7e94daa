"""Stop-and-wait ARQ between the UDP ports of station.toml.

A frame is its kind, its sender and a sequence number, and then the packet. The timeout is of the computer's clock,
and thousands of times 802.11's SIFS: a program behind a radio cannot answer sooner.
"""

import random
import select
import socket
import struct
import threading
import time
from dataclasses import dataclass

HEADER = struct.Struct("!BBH")
DATA, ACK = 0, 1
FCS_OCTETS = 4
TIMEOUT = 0.1
MOST_TRIES = 16
HOST = "127.0.0.1"


@dataclass
class Counts:
    packets: int = 0
    """That it was given to send."""
    retries: int = 0
    given_up: int = 0
    heard: int = 0
    """The other station's data frames, repeated ones too."""


def listening_on(port: int) -> socket.socket:
    own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    own.bind((HOST, port))
    return own


class Arq(threading.Thread):
    """The link layer of the station with this number, whose ports begin at `port`."""

    def __init__(self, number: int, port: int) -> None:
        super().__init__(daemon=True)
        self.number, self.counts = number, Counts()
        self.packets, self.to_kernel = listening_on(port), (HOST, port + 1)
        self.frames, self.to_radio = listening_on(port + 3), (HOST, port + 2)
        self.random = random.Random(number)
        self.sequence, self.tries, self.due = 0, 0, 0.0
        self.waiting: bytes | None = None
        self.delivered: int | None = None

    def run(self) -> None:
        while True:
            if self.waiting is None:
                ready, _, _ = select.select([self.frames, self.packets], [], [])
            else:
                ready, _, _ = select.select([self.frames], [], [], max(0, self.due - time.monotonic()))
            if self.frames in ready:
                self.receive(self.frames.recv(65535)[:-FCS_OCTETS])
            elif self.packets in ready:
                self.sequence, self.tries = (self.sequence + 1) % 65536, 0
                self.waiting = HEADER.pack(DATA, self.number, self.sequence) + self.packets.recv(65535)
                self.counts.packets += 1
                self.send(self.waiting)
            elif self.waiting is not None and self.tries < MOST_TRIES:
                self.counts.retries += 1
                self.send(self.waiting)
            else:
                self.counts.given_up += 1
                self.waiting = None

    def send(self, frame: bytes) -> None:
        # A random wait that grows keeps two stations from colliding again.
        self.tries += 1
        self.due = time.monotonic() + TIMEOUT * (1 + self.tries * self.random.random() / 2)
        self.frames.sendto(frame, self.to_radio)

    def receive(self, frame: bytes) -> None:
        if len(frame) < HEADER.size:
            return
        kind, sender, sequence = HEADER.unpack_from(frame)
        if sender == self.number:
            return  # A radio also hears itself.
        if kind == ACK and sequence == self.sequence:
            self.waiting = None
        elif kind == DATA:
            self.counts.heard += 1
            self.frames.sendto(HEADER.pack(ACK, self.number, sequence), self.to_radio)
            # It comes again if the acknowledgement was lost.
            if sequence != self.delivered:
                self.delivered = sequence
                self.packets.sendto(frame[HEADER.size :], self.to_kernel)
