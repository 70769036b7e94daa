"""Four antennas steer a frame at one, by a sounding that is already old. The gain falls from 4 to 1 with its age."""

import numpy as np
import phyflow
from plotting import plot

PHY = phyflow.Phy("wifi-n")
ANTENNAS, DOPPLER_HZ = 4, 20
CHANNEL = {"fading_db": [0], "doppler_hz": DOPPLER_HZ}


def steer(air: phyflow.Air, delay: float, frames: int = 400) -> float:
    """The mean power that arrives, over that from a single antenna."""
    station, user, gains = air.node("station", antennas=ANTENNAS), air.node("user"), []
    for _ in range(frames):
        sounding = air.send(b"", source=station, to=user, ndp=True, mcs=8 * (ANTENNAS - 1))
        channel = PHY.channel_matrix(sounding.frames[0]).gains  # by tone, receive antenna and transmit antenna
        mapping = channel.conj().transpose(0, 2, 1)
        data = air.send(bytes(100), source=station, to=user, mapping=mapping, at=sounding.end + delay)
        gains += [np.mean(np.abs(PHY.channel_matrix(frame).gains) ** 2) for frame in data.frames] or [0.0]
        air.wait(1.0)
    return float(np.mean(gains))


def theory(delay: float) -> float:
    """The channel keeps J0(2 pi f t) of what was sounded, and only that part adds up in phase."""
    kept = np.mean(np.cos(2 * np.pi * DOPPLER_HZ * delay * np.sin(np.linspace(0, np.pi, 200, endpoint=False))))
    return float(1 + (ANTENNAS - 1) * kept**2)


if __name__ == "__main__":
    millis = [float(delay) for delay in range(0, 42, 2)]
    simulated = [steer(PHY.air(snr=30, channel=CHANNEL), delay / 1e3) for delay in millis]
    expected = [theory(delay / 1e3) for delay in millis]
    plot(millis, {"steered": simulated}, {"steered": expected}, "Age of the sounding in ms", "Power gain")
