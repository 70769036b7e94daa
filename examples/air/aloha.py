"""Pure ALOHA. Equally strong frames of 64-QAM ruin each other, so the throughput is G exp(-2G).

Where the senders differ in power, the receiver captures the stronger frame, and can then cancel it.
"""

import numpy as np
import phyflow
from plotting import plot

PHY = phyflow.Phy("wifi-a")
SENDERS = 16


def aloha(
    air: phyflow.Air, load: float, rate: int = 54, spread_db: float = 0, cancels: bool = False, frames: int = 2000
) -> dict[str, float]:
    """`load` is G, the frames that begin in the time of one. The senders' powers lie up to `spread_db` apart."""
    random, receiver = np.random.default_rng(air.seed), air.node("receiver")
    senders = [air.node(f"sender {number}", ppm=random.uniform(-20, 20), listening=False) for number in range(SENDERS)]
    # The frames are long, since one whose preamble alone is hit may still arrive.
    octets = 74 * rate
    seconds, arrived = PHY.replace(rate=rate).airtime(octets).airtime_us / 1e6, 0
    for number in range(frames):
        payload, power_db = random.bytes(octets - 4), -random.uniform(0, spread_db)
        burst = senders[number % SENDERS].send(payload, rate=rate, power_db=power_db, at=air.time)
        air.wait(random.exponential(seconds / load))
        if air.time >= burst.end:
            heard = receiver.receive()
            for frame in heard:
                heard += receiver.cancel(frame) if cancels else []
            arrived += len(heard)
    return {"throughput": arrived * seconds / air.time}


def theory(load: float) -> float:
    return float(load * np.exp(-2 * load))


if __name__ == "__main__":
    loads = [0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0]
    kinds = {"no capture": (54, 0, False, 4000), "capture": (6, 30, False, 500), "cancellation": (6, 30, True, 500)}
    simulated = {
        name: [aloha(PHY.air(snr=40, seed=seed), load, *kind)["throughput"] for seed, load in enumerate(loads)]
        for name, kind in kinds.items()
    }
    plot(loads, simulated, {"no capture": [theory(load) for load in loads]}, "Offered load G", "Throughput")
