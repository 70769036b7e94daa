"""The DCF of 802.11 with acknowledgements and retries, among stations that always have a frame.

The theory is Bianchi's (IEEE JSAC 18(3), 2000). As there, a collision is followed by DIFS, not by EIFS.
"""

import heapq
from collections.abc import Iterator

import numpy as np
import phyflow
from plotting import plot

PHY = phyflow.Phy("wifi-a", rate=54)
SLOT, SIFS, DIFS, CCA = 9e-6, 16e-6, 34e-6, 4e-6
LEAST_WINDOW, DOUBLINGS = 16, 6
OCTETS, ACK_OCTETS, ACK_RATE = 1500, 14, 24
BUSY_DB = -10

# A station is a generator that yields the time at which it next wants to act.
Times = Iterator[float]


def count_down(air: phyflow.Air, node: phyflow.Node, slots: int, idle_since: float) -> Times:
    """Waits for DIFS and so many slots of an idle medium. A busy one freezes the count."""
    while True:
        while node.sense(CCA) > BUSY_DB:
            idle_since = air.next_change
            yield idle_since + CCA
        yield idle_since + DIFS
        while node.sense(CCA) <= BUSY_DB:
            if slots == 0:
                return
            yield air.time + SLOT
            slots -= node.sense(CCA) <= BUSY_DB


def station(air: phyflow.Air, address: int, random: np.random.Generator) -> Times:
    node = air.node(f"station {address}", ppm=random.uniform(-20, 20), listening=False)
    idle_since = 0.0
    yield CCA
    while True:
        payload = bytes([address]) + random.bytes(OCTETS - 5)
        for retries in range(DOUBLINGS + 2):
            slots = int(random.integers(LEAST_WINDOW << min(retries, DOUBLINGS)))
            yield from count_down(air, node, slots, idle_since)
            idle_since = node.send(payload).end
            yield idle_since
            node.listening = True
            yield idle_since + SIFS + SLOT
            if node.sense(CCA) > BUSY_DB:
                idle_since = air.next_change
                yield idle_since + CCA
            is_acknowledged = any(frame.psdu[0] == address for frame in node.receive())
            node.listening = False
            if is_acknowledged:
                break


def saturate(air: phyflow.Air, stations: int, seconds: float = 0.5) -> dict[str, float]:
    random, access_point, delivered = np.random.default_rng(air.seed), air.node("access point"), 0
    programs = [station(air, address, random) for address in range(int(stations))]
    queue = [(next(program), address) for address, program in enumerate(programs)]
    while air.time < seconds:
        air.wait_until(min(queue[0][0], air.next_change))
        for frame in access_point.receive():
            access_point.send(frame.psdu[:1] + bytes(ACK_OCTETS - 5), rate=ACK_RATE, at=air.time + SIFS)
            delivered += 1
        while queue[0][0] <= air.time:
            heapq.heapreplace(queue, (next(programs[queue[0][1]]), queue[0][1]))
    return {"throughput": 8 * OCTETS * delivered / air.time / 1e6}


def theory(stations: int) -> float:
    """In Mb/s. `sends` is the chance that a station sends in a slot."""
    sends = 0.1
    for _ in range(1000):
        collides = 1 - (1 - sends) ** (stations - 1)
        windows = LEAST_WINDOW * (1 + collides * sum((2 * collides) ** stage for stage in range(DOUBLINGS)))
        sends += 0.1 * (2 / (1 + windows) - sends)
    idle, success = (1 - sends) ** stations, stations * sends * (1 - sends) ** (stations - 1)
    data, ack = PHY.airtime(OCTETS).airtime_us, PHY.replace(rate=ACK_RATE).airtime(ACK_OCTETS).airtime_us
    micros = idle * 1e6 * SLOT + (1 - idle) * (data + 1e6 * DIFS) + success * (1e6 * SIFS + ack)
    return success * 8 * OCTETS / micros


if __name__ == "__main__":
    counts = [1, 2, 5, 10, 20, 30]
    simulated = [saturate(PHY.air(snr=30), stations, seconds=1)["throughput"] for stations in counts]
    plot(counts, {"DCF": simulated}, {"DCF": [theory(stations) for stations in counts]}, "Stations", "Mb/s")
