"""HARQ with chase combining. A frame is sent again until it arrives, and k transmissions gain nearly 10 log10(k) dB."""

from pathlib import Path

import numpy as np
import phyflow
from plotting import plot

PHY = phyflow.Phy(Path(__file__).with_name("chase.toml"), rate=54)
OCTETS, MOST = 200, 4


def stop_and_wait(air: phyflow.Air, frames: int = 300) -> list[float]:
    """The share of the frames that is still lost after each transmission. The feedback is taken to arrive."""
    random, lost = np.random.default_rng(air.seed), [0.0] * MOST
    for number in range(frames):
        payload = random.bytes(OCTETS - 4)
        for attempt in range(MOST):
            if air.send(payload, sequence=number % 2).received:
                break
            lost[attempt] += 1 / frames
            air.wait(100e-6)
    return lost


def theory(snr: float, transmissions: int, frames: int = 1000) -> float:
    """What plain 802.11a loses of frames that are sent once, with the energy of all transmissions."""
    gain_db = 10 * np.log10(transmissions)
    return phyflow.Phy("wifi-a", rate=54).link(snr=snr + gain_db, length=OCTETS, frames=frames).per


if __name__ == "__main__":
    snrs = [float(snr) for snr in np.arange(8, 19, 0.5)]
    lost = [stop_and_wait(PHY.air(snr=snr)) for snr in snrs]
    names = {count: f"after {count}" for count in range(1, MOST + 1)}
    simulated = {name: [each[count - 1] for each in lost] for count, name in names.items()}
    expected = {name: [theory(snr, count) for snr in snrs] for count, name in names.items()}
    plot(snrs, simulated, expected, "SNR of each transmission in dB", "Share of frames still lost")
