"""An exact soft demapper for the constellations of 802.11, as a phyflow stage."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def process(points: NDArray[np.complex64], frame: dict[str, Any], bits: int) -> NDArray[np.float64]:
    """Gives ln(P(1) / P(0)) for each of the `bits` bits of each point."""
    axes = [points.real] if bits == 1 else [points.real, points.imag]
    per_axis = bits // len(axes)
    place = np.arange(2**per_axis)
    levels = 2.0 * place - place.mean() * 2
    levels /= np.sqrt(len(axes) * np.mean(levels**2))
    labels = place ^ (place >> 1)

    # The equaliser leaves each tone's signal-to-noise ratio, which repeats with every symbol.
    snr = np.resize(frame.get("weights", 1.0), len(points))
    soft = []
    for axis in axes:
        likelihoods = -snr[:, None] * (axis[:, None] - levels) ** 2
        for bit in reversed(range(per_axis)):
            is_one = (labels >> bit) & 1 == 1
            one, zero = (np.logaddexp.reduce(likelihoods[:, side], axis=1) for side in (is_one, ~is_one))
            soft.append(one - zero)
    return np.stack(soft, axis=1).reshape(-1)
