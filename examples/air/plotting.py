"""What the examples share: a plot of what was simulated, as marks, against theory, as lines."""

import importlib
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

Curves = Mapping[str, Sequence[float]]


def plot(levels: Sequence[float], simulated: Curves, theory: Curves, x: str, y: str) -> None:
    """Prints the curves, and draws them to the file that the command line names, or else to NAME.svg."""
    importlib.import_module("matplotlib").rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "phyflow"})
    figure = importlib.import_module("matplotlib.figure").Figure(figsize=(7.5, 3.6), layout="constrained")
    axes = figure.subplots()
    print(f"{x:34}", *(f"{level:7.4g}" for level in levels))
    for number, name in enumerate({**simulated, **theory}):
        if name in simulated:
            axes.plot(levels, simulated[name], "o" if name in theory else "o:", color=f"C{number}", label=name)
            print(f"{name:34}", *(f"{value:7.3f}" for value in simulated[name]))
        if name in theory:
            axes.plot(levels, theory[name], color=f"C{number}", label=None if name in simulated else name)
            print(f"{name + ', in theory':34}", *(f"{value:7.3f}" for value in theory[name]))
    axes.set(xlabel=x, ylabel=y, title="Marks are simulated, and solid lines are theory")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(Path(sys.argv[0]).stem + ".svg")
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
    print(f"The plot is in {path}.")
