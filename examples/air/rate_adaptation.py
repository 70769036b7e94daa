"""802.11a over Rayleigh fading. The sender picks each rate from the SNR of the latest acknowledgement."""

import functools

import numpy as np
import phyflow
from numpy.typing import NDArray
from plotting import plot

PHY = phyflow.Phy("wifi-a")
CHANNEL = {"fading_db": [0], "doppler_hz": 30}
RATES = [6, 12, 18, 24, 36, 48, 54]
PAYLOAD, ACK = bytes(996), bytes(10)
SIFS, DIFS = 16e-6, 34e-6
ACK_SECONDS = PHY.airtime(len(ACK) + 4).airtime_us / 1e6
LEVELS = np.arange(-4, 24.1, 1.0)


@functools.cache
def goodputs() -> NDArray[np.float64]:
    """In Mb/s in white noise, for each rate at each of the LEVELS. It comes from a link, not from the air."""
    points = PHY.sweep(snr=LEVELS, vary={"rate": RATES}, length=1000, frames=60, progress=False).table()
    arriving = 1 - np.array([point["per"] for point in points]).reshape(len(RATES), -1)
    micros = [PHY.replace(rate=rate).airtime(1000).airtime_us + 1e6 * (SIFS + ACK_SECONDS + DIFS) for rate in RATES]
    return np.array(arriving * 8 * len(PAYLOAD) / np.array(micros)[:, None])


def transfer(air: phyflow.Air, fixed: int = 0, seconds: float = 0.25) -> dict[str, float]:
    """Sends at the `fixed` rate, or with 0 at the one that would be best at the latest SNR."""
    best, snr_db, delivered = goodputs().argmax(axis=0), 0.0, 0
    while air.time < seconds:
        data = air.send(PAYLOAD, rate=fixed or RATES[best[np.abs(LEVELS - snr_db).argmin()]])
        air.wait(SIFS)
        if data.received and (ack := air.send(ACK, reverse=True)).received:
            # The way back has the same channel. A margin covers the estimate's error.
            snr_db, delivered = ack.frames[0].fields["snr_db"] - 0.5, delivered + 1
        else:
            snr_db = max(0.0, min(snr_db, LEVELS[-1]) - 3)
        air.wait_until(data.end + SIFS + ACK_SECONDS + DIFS)
    return {"goodput": 8 * len(PAYLOAD) * delivered / air.time / 1e6}


def theory(snr: float, fixed: int) -> float:
    """The goodput in white noise, averaged over the Rayleigh law. With 0, that of the best rate at each moment."""
    below = 1 - np.exp(-(10 ** ((LEVELS[:-1] + 0.5 - snr) / 10)))
    curve = goodputs()[RATES.index(fixed)] if fixed else goodputs().max(axis=0)
    return float(curve @ np.diff(below, prepend=0, append=1))


def simulate(snrs: list[float], fixed: int, episodes: int = 8) -> list[float]:
    goodputs()
    result = PHY.sweep(snr=snrs, channel=CHANNEL, program=transfer, fixed=fixed, episodes=episodes, progress=False)
    return [point["goodput"] for point in result.table()]


if __name__ == "__main__":
    snrs = [5.0, 10.0, 15.0, 20.0, 25.0]
    names = {fixed: f"{fixed} Mb/s" if fixed else "adaptive" for fixed in [0, 6, 12, 24, 36, 54]}
    simulated = {name: simulate(snrs, fixed) for fixed, name in names.items()}
    expected = {name: [theory(snr, fixed) for snr in snrs] for fixed, name in names.items()}
    plot(snrs, simulated, expected, "Mean SNR in dB", "Goodput in Mb/s")
