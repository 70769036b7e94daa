"""A program on the air as the episodes of a sweep."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._fingerprint import fingerprint
from ._metrics import name_of, number
from ._spec import Function, Spec, toml

if TYPE_CHECKING:
    from ._phy import Phy

# The link's own keys, and what a program and `Phy.air` call them
OF_THE_LINK = {"snr_db": "snr", "ebn0_db": "ebn0", "ppm": "ppm", "length": "length"}
OF_THE_AIR = ("reciprocal", "keep_bad")


def _parameters(name: str, function: Function) -> dict[str, inspect.Parameter]:
    """Those after the air that a keyword can give, by the sweep's keys."""
    if not callable(function):
        raise TypeError(f"a program is a function of the air, not {function!r}")
    signature = inspect.signature(function)
    try:
        air = signature.bind_partial(None).arguments
    except TypeError:
        raise TypeError(f"the program `{name}` must take the air as its first argument") from None
    keys = {own: key for key, own in OF_THE_LINK.items()}
    named = (
        each for each in signature.parameters.values() if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    )
    return {keys.get(each.name, each.name): each for each in named if each.name not in air}


class Programs:
    """The programs of a sweep while it is planned, with the values that their keys take."""

    def __init__(self, given: Iterable[Function] | Mapping[str, Function]) -> None:
        self.functions = dict(given) if isinstance(given, Mapping) else {}
        for function in () if isinstance(given, Mapping) else given:
            stem = name_of(function)
            names = (stem, *(f"{stem}_{n}" for n in range(2, len(self.functions) + 2)))
            self.functions[next(name for name in names if name not in self.functions)] = function
        for name in self.functions:
            if not name or name != toml(name):
                raise ValueError(f"a program's name is one word, not {name!r}")
        self._parameters = {name: _parameters(name, function) for name, function in self.functions.items()}
        self._values: dict[tuple[str, str | float], Any] = {}

    def take(self, key: str) -> bool:
        """Whether this key is theirs, and not the PHY's."""
        return any(key in own or key in OF_THE_AIR for own in self._parameters.values())

    def word(self, key: str, value: Any) -> str:
        """How a plan writes this value. The program gets the value itself."""
        word = name_of(value) if callable(value) else "none" if value is None else toml(value)
        self._values[key, word] = value
        return word

    def note_levels(self, key: str, levels: Iterable[Any]) -> None:
        """A plan has only real numbers, and a program gets whole ones as it was given them."""
        self._values |= {(key, float(level)): level for level in levels}

    def ready(self, kind: type[Phy], spec: Spec, keys: Iterable[str]) -> tuple[Program, ...]:
        """For a plan that sets, sweeps or varies these `keys`."""
        given = set(keys)
        for name, parameters in self._parameters.items():
            if "seed" in parameters:
                raise TypeError(f"the program `{name}` takes a `seed`, but each episode has its own, as `air.seed`")
            for key, parameter in parameters.items():
                if parameter.default is parameter.empty and key not in given:
                    raise TypeError(f"the program `{name}` needs `{parameter.name}`: set, sweep or vary it")
        arguments = {name: {key: own.name for key, own in each.items()} for name, each in self._parameters.items()}
        return tuple(
            Program(name, own, arguments[name], self._values, kind, spec) for name, own in self.functions.items()
        )


@dataclasses.dataclass(frozen=True)
class Program:
    name: str
    function: Function
    arguments: dict[str, str]
    """For each of the sweep's keys that the function takes, its parameter."""
    values: dict[tuple[str, str | float], Any]
    kind: type[Phy]
    spec: Spec
    _phys: dict[tuple[tuple[str, str], ...], Phy] = dataclasses.field(default_factory=dict, compare=False)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.arguments, *OF_THE_AIR]))

    @property
    def fingerprint(self) -> str:
        return " ".join(fingerprint(each) for each in (self.function, *self.values.values()) if callable(each))

    def _value(self, key: str, word: str) -> Any:
        if (key, word) in self.values:
            return self.values[key, word]
        return self.values.get((key, float(word)), int(float(word)) if key == "length" else float(word))

    def _phy(self, settings: tuple[tuple[str, str], ...]) -> Phy:
        if settings not in self._phys:
            spec = dataclasses.replace(self.spec, settings=settings)
            self._phys[settings] = self.kind.__new__(self.kind)._adopt(spec, {})
        return self._phys[settings]

    def __call__(
        self, settings: list[tuple[str, str]], own: list[tuple[str, str]], seed: int
    ) -> tuple[tuple[int, int], list[tuple[str, float]]]:
        """Runs one episode. `settings` are the link's, and `own` the program's."""
        options: dict[str, Any] = {OF_THE_LINK[key]: float(word) for key, word in settings if key in OF_THE_LINK}
        options.pop("length", None)
        values = {key: self._value(key, word) for key, word in own}
        options |= {key: values[key] for key in OF_THE_AIR if key in values}
        air = self._phy(tuple(pair for pair in settings if pair[0] not in OF_THE_LINK)).air(seed=seed, **options)
        result = self.function(air, **{name: values[key] for key, name in self.arguments.items() if key in values})
        if not isinstance(result, Mapping) or not all(isinstance(name, str) for name in result):
            raise TypeError(f"the program `{self.name}` must return a dict of names and numbers, not {result!r:.60}")
        return air.counts, [(name, number(value, f"`{name}` of `{self.name}`")) for name, value in result.items()]
