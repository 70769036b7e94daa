"""The unslotted CSMA-CA of 802.15.4 beside a Wi-Fi sender that is far stronger, and does not hear it."""

import numpy as np
import phyflow
from plotting import plot

ZIGBEE, WIFI = phyflow.Phy("oqpsk-2450", channel=18), phyflow.Phy("wifi-a", channel=6, rate=24)
OCTETS, WIFI_OCTETS = 30, 1500
# IEEE 802.15.4-2011, 5.1.1.4: the backoff exponent of each try, and 20, 8 and 12 symbols
EXPONENTS, BACKOFF, CCA, TURNAROUND = [3, 4, 5, 5, 5], 320e-6, 128e-6, 192e-6
FRAME, WIFI_FRAME = ZIGBEE.airtime(OCTETS).airtime_us / 1e6, WIFI.airtime(WIFI_OCTETS).airtime_us / 1e6


def coexist(air: phyflow.Air, duty: float, frames: int = 600) -> dict[str, float]:
    """Wi-Fi is on for the share `duty` of the time, with gaps of exponential length."""
    random, sensor, sink = np.random.default_rng(air.seed), air.node("sensor", listening=False), air.node("sink")
    wifi, wifi_end = air.node("wifi", WIFI, power_db=30, listening=False), 0.0

    def wait(seconds: float) -> None:
        nonlocal wifi_end
        while wifi_end < air.time + seconds + 2 * FRAME:
            gap = random.exponential(WIFI_FRAME * (1 - duty) / duty)
            wifi_end = wifi.send(random.bytes(WIFI_OCTETS - 4), at=wifi_end + gap).end
        air.wait(seconds)

    clear_at_once = sent = arrived = 0
    for _ in range(frames):
        wait(2e-3)
        for attempt, exponent in enumerate(EXPONENTS):
            wait(BACKOFF * int(random.integers(1 << exponent)) + CCA)
            if sensor.sense(CCA) < sensor.noise_db + 10:
                outcome = air.send(random.bytes(OCTETS - 2), source=sensor, to=sink, at=air.time + TURNAROUND)
                clear_at_once, sent, arrived = clear_at_once + (attempt == 0), sent + 1, arrived + outcome.received
                break
    return {"first CCA clear": clear_at_once / frames, "sent": sent / frames, "arrive, of those sent": arrived / sent}


def theory(duty: float) -> dict[str, float]:
    """The gaps have no memory, so a clear channel says nothing about how long it stays clear."""
    gap = WIFI_FRAME * (1 - duty) / duty
    return {
        "first CCA clear": (1 - duty) * np.exp(-CCA / gap),
        "arrive, of those sent": np.exp(-(TURNAROUND + FRAME) / gap),
    }


if __name__ == "__main__":
    duties = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    results = [coexist(ZIGBEE.air(snr=20), duty) for duty in duties]
    simulated = {name: [result[name] for result in results] for name in results[0]}
    expected = {name: [theory(duty)[name] for duty in duties] for name in theory(0.1)}
    plot(duties, simulated, expected, "Share of the time that Wi-Fi is on", "Share of frames")
