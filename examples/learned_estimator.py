"""A channel estimator for 802.11a that is learnt from a dataset, swept against ours. It needs NumPy alone."""

from typing import Any

import numpy as np
import phyflow
from numpy.typing import NDArray

Vector = NDArray[np.complex64]
TONES = 52
CHANNEL = {"fading_db": [0, -2, -4, -6, -8]}


class LearnedEstimator:
    """A matrix that takes the least-squares estimate to the true channel."""

    sets = ("channel", "noise")

    def __init__(self, phy: phyflow.Phy, snr: float, frames: int) -> None:
        self.training = np.array(phy.value("ltf"))
        # Another seed than the sweep's, so that it is not tested on the frames that it has learnt from.
        data = phy.dataset(taps=["rx.dft"], snr=snr, frames=frames, length=30, seed=1000)
        rough, true = self.least_squares(data["rx.dft"][data.complete]), data.channel[data.complete]
        self.matrix = np.linalg.lstsq(rough, true, rcond=None)[0]

    def least_squares(self, tones: Vector) -> Vector:
        estimate: Vector = (tones[..., :TONES] + tones[..., TONES : 2 * TONES]) / 2 / self.training
        return estimate

    def __call__(self, tones: Vector, frame: dict[str, Any]) -> Vector:
        frame["channel"] = self.least_squares(tones) @ self.matrix
        frame["noise"] = np.mean(np.abs(tones[:TONES] - tones[TONES : 2 * TONES]) ** 2) / 2
        return tones[2 * TONES :]


def main() -> phyflow.SweepResult:
    phy = phyflow.Phy("wifi-a", rate=24, channel=CHANNEL)
    estimators = ["estimator_ls", "estimator", LearnedEstimator(phy, snr=14, frames=3000)]
    return phy.sweep(snr=range(10, 20, 2), frames=1000, length=300, vary={"rx.estimator.type": estimators})


if __name__ == "__main__":
    for variant in main().summary():
        print(f"{variant['variant']:36} loses 10% of frames at {variant['crossings'][0]['level']:.1f} dB")
