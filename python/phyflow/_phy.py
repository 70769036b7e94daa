"""A transmitter and a receiver, and the experiments on them."""

from __future__ import annotations

import dataclasses
import functools
import json
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native
from ._air import Air, ChannelMatrix, plain_fields
from ._block import Channel
from ._dataset import Dataset, dataset
from ._episodes import Programs
from ._files import files
from ._flowgraph import push_frame
from ._frames import Frame, Frames, Receiver, attach_taps
from ._measure import Diagnosis, Measurement
from ._metrics import Metrics, named
from ._spec import Definition, Function, names, refuse_rejections, toml
from ._sweep import Path, Shard, SweepResult, spread

Payloads = bytes | bytearray | Iterable[_arrays.Items]
Levels = float | Iterable[float]


@dataclasses.dataclass(frozen=True)
class LinkResult:
    """What a link has lost."""

    sent: int
    received: int
    """The frames that came out whole and with a good FCS."""
    per: float
    ber: float
    """Of the payloads' bits. Half of those that never came out count as wrong."""
    funnel: dict[str, Any] = dataclasses.field(repr=False)
    warnings: list[str]
    counters: dict[str, dict[str, Any]] = dataclasses.field(repr=False, compare=False)
    metrics: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)
    """Each with its `mean`, its 95% `interval`, and the `count` of frames that gave a value."""


@dataclasses.dataclass(frozen=True)
class Airtime:
    """How long a frame lasts."""

    airtime_us: float
    burst_us: float
    symbols: int
    bit_rate: float


def phys() -> list[str]:
    """The names of the built-in PHYs."""
    return [name for name in _native.definitions() if name != "channel"]


def _listed(given: Levels) -> list[Any]:
    if isinstance(given, str):
        raise TypeError("levels are numbers, such as range(4, 12) or numpy.arange(0, 5, 0.5)")
    given = given.reshape(-1).tolist() if isinstance(given, np.ndarray) else given
    return list(given) if isinstance(given, Iterable) else [given]


def _levels(given: Levels) -> list[float]:
    return [float(level) for level in _listed(given)]


class Phy(Definition):
    """A built-in PHY or a definition's file, with its settings: `Phy("wifi-a", rate=24)`.

    Settings of the simulated channel go under `channel`, as in `channel={"fading_db": [0, -3]}`.
    """

    _IS_PHY = True

    @property
    def sample_rate(self) -> float:
        """The rate at which it works, in Hz."""
        return float(self.value("sample_rate"))

    @property
    def modes(self) -> list[str]:
        """The names of its modes."""
        return list(self._described["modes"])

    def airtime(self, length: int) -> Airtime:
        """Of a PSDU of `length` octets, FCS included."""
        return Airtime(*_native.airtime(self._spec, length))

    def _send(
        self, work: str, payloads: Payloads, fcs_included: bool, fields: Mapping[str, Any] | None, **options: Any
    ) -> list[NDArray[Any]]:
        is_one = isinstance(payloads, bytes | bytearray) or (isinstance(payloads, np.ndarray) and payloads.ndim == 1)
        fields, params = dict(fields or {}), self.params if fields else {}
        named = [(name, toml(value) if name in params else "") for name, value in fields.items()]
        run = self._run(work, fields=named, **options)
        fields["fcs_included"] = fcs_included
        each: Any = [payloads] if is_one else payloads
        for number, payload in enumerate(each):
            push_frame(run, _arrays.items(payload, "octets"), number, fields)
        refuse_rejections(json.loads(run.finish()))
        return [_arrays.in_lanes(*carried) for carried in run.take()[0]]

    def transmit(
        self,
        payloads: Payloads,
        *,
        sample_rate: float | None = None,
        offset: float = 0.0,
        gap: float | None = None,
        fcs_included: bool = False,
        fields: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> NDArray[np.complex64]:
        """The samples of these frames, with their FCS added and `gap` seconds of silence after each.

        `fields` go on each frame. Those that are parameters, such as `rate`, are checked as settings are.
        """
        tuning = {"sample_rate": sample_rate, "offsets": [offset], "gap": gap, "seed": seed}
        stream = self._send("transmit", payloads, fcs_included, fields, **tuning)
        return stream[0] if stream else np.zeros(0, np.complex64)

    def bursts(
        self,
        payloads: Payloads,
        *,
        fcs_included: bool = False,
        fields: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> list[NDArray[np.complex64]]:
        """Each frame's own samples, of unit power and without silence; one row for each antenna."""
        return self._send("bursts", payloads, fcs_included, fields, seed=seed)

    def receive(
        self,
        samples: _arrays.Items,
        *,
        sample_rate: float | None = None,
        offset: Levels | None = None,
        keep_bad: bool = False,
        taps: str | Sequence[str] = (),
        seed: int = 0,
    ) -> Frames:
        """The frames in these samples, which may have a row for each antenna, or in a `Recording`.

        `offset` is where the signal lies, in Hz; with several, each frame has the field `offset_hz`. By default
        it is 0, or follows from a recording's centre and the `channel` or `frequency` that is set.
        `taps` names blocks, such as `rx.demapper`, or their fields, such as `rx.estimator@channel`.
        """
        taps, offsets = names(taps), [] if offset is None else _levels(offset)
        if (offset is not None and not offsets) or (taps and len(offsets) > 1):
            raise ValueError("give at least one offset, and with taps just one")
        last = [name for name, block in self.blocks.items() if name.startswith("rx.") and not block["within"]][-1:]
        run = self._run(
            "receive",
            sample_rate=getattr(samples, "sample_rate", None) if sample_rate is None else sample_rate,
            offsets=offsets,
            centre=getattr(samples, "frequency", None),
            keep_bad=keep_bad,
            is_framed=False,
            taps=[tap.partition("@")[0] for tap in taps] + last * bool(taps),
            seed=seed,
        )
        _arrays.push_samples(run, samples)
        funnel = json.loads(run.finish())["funnel"]
        given, *wires = run.take()
        frames = Frames((Frame(*carried) for carried in given), funnel)
        if taps:
            attach_taps(frames, taps, wires[:-1], wires[-1])
        return frames

    def receiver(
        self, *, sample_rate: float | None = None, offset: float = 0.0, keep_bad: bool = False, seed: int = 0
    ) -> Receiver:
        """A receiver to be fed piece by piece."""
        return Receiver(
            self._run(
                "receive", is_framed=False, sample_rate=sample_rate, offsets=[offset], keep_bad=keep_bad, seed=seed
            )
        )

    def channel(self, *, snr: float | None = None, seed: int = 0, **settings: Any) -> Channel:
        """The channel of this PHY's links, to be called on a burst. The settings are the channel's."""
        return Channel(self.replace(channel=settings)._spec if settings else self._spec, "channel", snr, seed)

    def air(
        self,
        *,
        snr: float | None = None,
        ebn0: float | None = None,
        seed: int = 0,
        ppm: float | None = None,
        reciprocal: bool = True,
        keep_bad: bool = False,
        **settings: Any,
    ) -> Air:
        """An air with a clock, and on it the two ends of this PHY's link. The settings are as for `link`.

        Unless it is `reciprocal`, the way back has fading of its own.
        """
        phy = self.replace(settings)
        options: dict[str, Any] = {"snr": snr, "ebn0": ebn0, "ppm": ppm}
        for name, value in options.items():
            if value is not None and not isinstance(value, numbers.Real):
                raise TypeError(f"an air's `{name}` is one number, not {value!r}")
        if not isinstance(seed, numbers.Integral) or not 0 <= seed < 1 << 63:
            raise _native.Error(f"a seed is a whole number from 0 on, not {seed!r}")
        options |= {"seed": seed, "reciprocal": bool(reciprocal), "keep_bad": bool(keep_bad)}
        return Air(phy, _native.Air(phy._spec, options))

    def channel_matrix(self, frame: Frame, *, start: float | None = None) -> ChannelMatrix:
        """The channel that a frame has sounded, without the streams' cyclic shifts, ready to steer on.

        With `start`, the time at which the frame was sent, the delays count from there. Without it, their mean
        is taken out. Either way the estimate does not jump with the sample at which the receiver found the frame.
        """
        gains, frequencies, time = self._sounder.channel_matrix(plain_fields(frame), start)
        return ChannelMatrix(gains, np.array(frequencies), time)

    @functools.cached_property
    def _sounder(self) -> _native.Sounder:
        return _native.Sounder(self._spec)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_sounder"}

    def link(
        self,
        *,
        snr: float | None = None,
        ebn0: float | None = None,
        frames: int = 100,
        length: int | None = None,
        seed: int = 0,
        ppm: float | None = None,
        metrics: Metrics = (),
        **settings: Any,
    ) -> LinkResult:
        """Sends frames of `length` octets through the simulated channel, and counts as `phyflow link` does.

        `metrics` are names, such as `true_evm_db` or `rx.estimator@snr_db`, or functions of a `phyflow.Example`.
        """
        options: dict[str, Any] = {
            "snr": snr,
            "ebn0": ebn0,
            "frames": frames,
            "length": length,
            "seed": seed,
            "ppm": ppm,
        }
        spec = self.replace(settings)._spec
        options["metrics"], functions = named(metrics)
        result = json.loads(_native.link(spec, spec.describe(**options), functions))
        counters = {block["name"]: block for block in result["blocks"]}
        counts = {key: result[key] for key in ("sent", "received", "per", "ber", "funnel", "warnings")}
        return LinkResult(**counts, counters=counters, metrics=result.get("metrics", {}))

    def dataset(
        self,
        *,
        taps: str | Sequence[str] = (),
        snr: float | None = None,
        ebn0: float | None = None,
        frames: int = 100,
        length: int | None = None,
        seed: int = 0,
        ppm: float | None = None,
        **settings: Any,
    ) -> Dataset:
        """The frames of that same link as arrays: what was sent, the true channel, and any `taps`."""
        options = {"snr": snr, "ebn0": ebn0, "frames": frames, "length": length, "seed": seed, "ppm": ppm}
        return dataset(self.replace(settings)._spec, options, names(taps))

    def measure(
        self,
        path: Path | Sequence[Path] | None = None,
        *,
        sample_rate: float | None = None,
        offset: float | None = None,
        evm: Literal["receiver", "standard"] = "receiver",
        noise_figure: float | None = None,
        frames: int | None = None,
        length: int | None = None,
        snr: float | None = None,
        ppm: float | None = None,
        **reading: Any,
    ) -> Measurement:
        """Tests a recorded transmitter against the standard's limits, as `phyflow measure` does.

        `reading` is as for `phyflow.scan`. Without a `path` it tests this PHY's own transmitter, or with
        `noise_figure` its receiver's sensitivity.
        """
        is_simulated = path is None and noise_figure is None
        job = {"sample_rate": sample_rate, "offset": offset, "evm_method": evm, "noise_figure": noise_figure}
        job |= {"simulate": is_simulated, "frames": frames, "length": length, "snr": snr, "ppm": ppm}
        described = self._spec.describe(has_channel=is_simulated, job="measure", input=files(path, **reading), **job)
        return Measurement.of(json.loads(_native.run_job(self._spec, described)))

    def find_cause(
        self,
        path: Path | Sequence[Path],
        *,
        sample_rate: float | None = None,
        offset: float | None = None,
        **reading: Any,
    ) -> Diagnosis:
        """Tries the likely reasons why a file gives no frames, as `phyflow rx` does; `reading` is as for `phyflow.scan`."""
        job = {"sample_rate": sample_rate, "offsets": [] if offset is None else [offset]}
        described = self._spec.describe(has_channel=False, job="diagnose", input=files(path, **reading), **job)
        return Diagnosis(**json.loads(_native.run_job(self._spec, described)))

    def sweep(
        self,
        *,
        executor: Executor | None = None,
        shards: int | None = None,
        output: Path | None = None,
        progress: bool | None = None,
        **plan: Any,
    ) -> SweepResult:
        """Measures error rates as `phyflow sweep` does; `Phy.shards` lists the other arguments.

        With an `executor`, it is spread over so many `shards`. With an `output` file, it is saved as
        it goes, and resumed from there.
        """
        if executor is None:
            if shards is not None:
                raise ValueError("shards need an executor; `Phy.shards` gives them one by one")
            return self._plan(is_shared=False, **plan)(output=output, progress=progress)
        result = spread(self.shards(shards or os.cpu_count() or 1, **plan), executor, progress)
        if output is not None:
            _native.save_sweep(result._text, output, True)
        return result

    def shards(self, count: int, **plan: Any) -> list[Shard]:
        """A sweep in `count` shares that can be pickled.

        The axis is `snr`, `ebn0`, or `over={KEY: levels}` at one noise level. `vary={KEY: values}` gives
        a curve for each value, which may be a function. A point ends after `frames`, or else after
        100 frames lost or 10000 sent; `errors` sets the frames lost, except in shares. `length`, `seed`, `ppm`,
        `metrics` and any settings are as for `link`.

        With a `program`, or several under `vary={"program": [a, b]}`, each point calls `program(air)` for so many
        `episodes`, by default 100. The dict of numbers that it returns gives the point's metrics. A key that names
        one of the program's arguments goes to the program.
        """
        return self._plan(is_shared=True, **plan).split(count)

    def _plan(
        self,
        *,
        is_shared: bool,
        snr: Levels | None = None,
        ebn0: Levels | None = None,
        over: Mapping[str, Levels] | None = None,
        vary: Mapping[str, Iterable[Any]] | None = None,
        frames: int | None = None,
        errors: int | None = None,
        length: int | None = None,
        seed: int = 0,
        ppm: float | None = None,
        metrics: Metrics = (),
        program: Function | None = None,
        episodes: int | None = None,
        **settings: Any,
    ) -> Shard:
        vary, over = dict(vary or {}), {key: _listed(given) for key, given in (over or {}).items()}
        if program is not None and "program" in vary:
            raise ValueError("give a `program`, or vary it, not both")
        programs = Programs(vary.get("program", ()) if program is None else [program])
        if programs.functions and (frames is not None or errors is not None or metrics):
            raise ValueError("a program has `episodes` in place of `frames` and `errors`, and returns its own metrics")
        if episodes is not None and not programs.functions:
            raise ValueError("episodes need a `program`")
        for key, given in over.items():
            programs.note_levels(key, given)
        own = {key: programs.word(key, settings.pop(key)) for key in list(settings) if programs.take(key)}
        noise = {key: _levels(given) for key, given in [("snr_db", snr), ("ebn0_db", ebn0)] if given is not None}
        axes = {key: _levels(given) for key, given in over.items()} if over else noise
        if len(axes) != 1 or len(noise) > 1 or (over and any(len(levels) != 1 for levels in noise.values())):
            raise ValueError("sweep `snr`, or `ebn0`, or one key of `over` at one noise level")
        phy = self.replace(settings)
        spec, varied = phy._spec, []
        for key, values in vary.items():
            place, words = phy._place(key.removesuffix(".type")), []
            if key == "program":
                values = list(programs.functions)
            for value in [values] if isinstance(values, str) else values:
                if programs.take(key):
                    words.append(programs.word(key, value))
                    continue
                if callable(value):
                    spec, value = spec.calling(value, phy._kind_of(value, place))
                    key = f"{place}.type"
                words.append(toml(value))
            varied.append(f"{key}={','.join(words)}")
        fixed = {key: levels[0] for key, levels in noise.items() if over} | {"ppm": ppm, "length": length} | own
        ((axis, levels),) = axes.items()
        plan = {
            "phy": spec.name,
            "set": spec.assignments + [f"{key}={value}" for key, value in fixed.items() if value is not None],
            "axis": axis,
            "levels": levels,
            "vary": varied,
            "frames": 10_000 if frames is None else int(frames),
            "errors": int(errors) if errors is not None else 100 if frames is None and not is_shared else None,
            "seed": int(seed),
            "frame_limit": spec.frame_limit,
        }
        plan["metrics"], functions = named(metrics)
        if programs.functions:
            plan |= {"episodes": 100 if episodes is None else int(episodes), "errors": None}
        keys = [axis, *vary, *(key for key, value in fixed.items() if value is not None)]
        return Shard(spec, plan, functions, programs.ready(type(self), spec, keys))
