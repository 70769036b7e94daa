"""Four antennas send two frames at once, each steered so that the other user hears nothing of it."""

import numpy as np
import phyflow
from plotting import plot

PHY = phyflow.Phy("wifi-n", mcs=4)
ANTENNAS, OCTETS = 4, 200
CHANNEL = {"fading_db": [0], "doppler_hz": 1}


def serve(air: phyflow.Air, nulls: bool, rounds: int = 300) -> float:
    """The share of the frames that reach their user. Without `nulls`, each is steered as if it were alone."""
    station, users = air.node("station", antennas=ANTENNAS), [air.node("first"), air.node("second")]
    random, arrived = np.random.default_rng(air.seed), 0
    for _ in range(rounds):
        air.wait_until(station.send(b"", ndp=True, mcs=8 * (ANTENNAS - 1), power_db=20).end)
        channel = np.concatenate([PHY.channel_matrix(user.receive()[0]).gains for user in users], axis=1).mean(axis=0)
        weights = np.linalg.pinv(channel) if nulls else channel.conj().T
        payloads = [random.bytes(OCTETS - 4) for _ in users]
        for payload, column in zip(payloads, weights.T, strict=True):
            burst = station.send(payload, mapping=column, power_db=-10 * np.log10(len(users)), at=air.time)
        air.wait_until(burst.end)
        for user, payload in zip(users, payloads, strict=True):
            arrived += any(frame.psdu.startswith(payload) for frame in user.receive())
        air.wait(10.0)
    return arrived / rounds / len(users)


def theory(snrs: list[float]) -> list[float]:
    """A null costs one of the four antennas, so each user has half the power times a gain with the law Gamma(3)."""
    levels = np.arange(6, 18, 0.25)
    in_white_noise = PHY.sweep(snr=levels, length=OCTETS, frames=200, progress=False).table()
    arriving = 1 - np.array([point["per"] for point in in_white_noise])
    gains = 2 * 10 ** ((levels[:-1] + 0.125 - np.array(snrs)[:, None]) / 10)
    below = 1 - np.exp(-gains) * (1 + gains + gains**2 / 2)
    return [float(share) for share in np.diff(below, prepend=0, append=1) @ arriving]


if __name__ == "__main__":
    snrs = [float(snr) for snr in range(4, 24, 2)]
    kinds = {"zero-forcing": True, "no nulls": False}
    simulated = {name: [serve(PHY.air(snr=snr, channel=CHANNEL), kinds[name]) for snr in snrs] for name in kinds}
    plot(snrs, simulated, {"zero-forcing": theory(snrs)}, "Mean SNR in dB", "Share of frames that arrive")
