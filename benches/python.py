"""The Python package against the command, as Markdown. Run it where the wheel of a release build is installed."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import phyflow

WITH_ROOM = """version = 2
extends = "wifi-a"
rx.blocks.mine = { type = "pass" }
rx.graph.insert = ["pilots > mine"]
"""
IDENTITY = "def process(items, frame):\n    return items\n"


def fastest(work: Callable[[], object]) -> float:
    def seconds() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(seconds() for _ in range(5))


def send_and_receive(phy: phyflow.Phy, payload: bytes, seeds: Iterable[int]) -> None:
    for seed in seeds:
        (frame,) = phy.receive(phy.channel(snr=30, seed=seed)(phy.transmit(payload)))
        assert frame.psdu.startswith(payload)


def main(folder: Path, command: str) -> None:
    phy, generator = phyflow.Phy("wifi-a", rate=54, allow_exec=True), np.random.default_rng(0)
    clean = phy.transmit([generator.bytes(1496) for _ in range(1900)], gap=30e-6)[:10_000_000]
    air = phyflow.block("noise", snr_db=30)(clean)
    air.tofile(folder / "air.cf32")
    rx = fastest(
        lambda: subprocess.run([command, "rx", "wifi-a", folder / "air.cf32"], capture_output=True, check=True)
    )
    ours = fastest(lambda: phy.receive(air))
    print("| Work | Rate | Against | Ratio | Target |\n|---|---|---|---|---|")
    print(
        f"| `Phy.receive` | {len(air) / ours / 1e6:.0f} Msps | `rx`, {len(air) / rx / 1e6:.0f} | {rx / ours:.2f} | 0.9 |"
    )

    payload, rounds = generator.bytes(96), 200
    for name, seeds in [("one seed", [0] * rounds), ("a seed for each", range(rounds))]:
        taken = fastest(partial(send_and_receive, phy, payload, seeds))
        print(f"| a round of one frame, {name} | {1e3 * taken / rounds:.2f} ms | | | 2 ms |")

    fading, payload, sends = phy.air(snr=25, channel={"fading_db": [0], "doppler_hz": 20}), generator.bytes(996), 2000
    taken = fastest(lambda: [fading.send(payload, rate=54).received for _ in range(sends)])
    print(f"| `air.send` of 1000 octets in fading | {sends / taken:.0f} frames/s | | | 2000 |")

    # A function that returns its input needs equal ports, so it stands just before the demapper.
    (folder / "identity.py").write_text(IDENTITY)
    phy, place, frames = phyflow.Phy.from_text(WITH_ROOM, rate=54, allow_exec=True), "rx.mine", 4000
    child = phy.swap(place, "python", script=folder / "identity.py")
    inside = phy.swap(place, lambda items, frame: items)
    sweeps = [
        partial(each.sweep, snr=18, ppm=40, length=1000, frames=frames, progress=False) for each in (inside, child)
    ]
    rates = [frames / fastest(sweep) for sweep in sweeps]
    print(
        f"| a function in a sweep | {rates[0]:.0f} frames/s | a child process, {rates[1]:.0f} | {rates[0] / rates[1]:.1f} | 3 |"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), sys.argv[1] if len(sys.argv) > 1 else "phyflow")
