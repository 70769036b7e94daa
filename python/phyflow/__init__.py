"""IEEE PHYs as flowgraphs of small blocks: arrays in, arrays out, and any stage as a Python function.

>>> phy = Phy("wifi-a", rate=24)
>>> phy.receive(phy.transmit([b"payload"]))[0].psdu[:7]
b'payload'
"""

import atexit

from . import _native
from ._air import Air, ChannelMatrix, Node, Outcome, Transmission
from ._block import Block, Channel, block, block_types, channel
from ._dataset import Dataset
from ._explain import Active, Provenance
from ._files import Recording, ScanResult, read, scan, write
from ._flowgraph import Flowgraph, Output, RunResult
from ._frames import Frame, Frames, Receiver
from ._measure import Diagnosis, Measurement
from ._metrics import Example, metric
from ._native import Error, PhyflowWarning
from ._phy import Airtime, LinkResult, Phy, phys
from ._spec import stage
from ._sweep import Rerun, Shard, SweepResult

__version__ = _native.VERSION
__all__ = [
    "Active",
    "Air",
    "Airtime",
    "Block",
    "Channel",
    "ChannelMatrix",
    "Dataset",
    "Diagnosis",
    "Error",
    "Example",
    "Flowgraph",
    "Frame",
    "Frames",
    "LinkResult",
    "Measurement",
    "Node",
    "Outcome",
    "Output",
    "Phy",
    "PhyflowWarning",
    "Provenance",
    "Receiver",
    "Recording",
    "Rerun",
    "RunResult",
    "ScanResult",
    "Shard",
    "SweepResult",
    "Transmission",
    "block",
    "block_types",
    "channel",
    "metric",
    "phys",
    "read",
    "scan",
    "stage",
    "write",
]

atexit.register(_native.leave)
