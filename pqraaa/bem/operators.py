"""The operators and spaces that a source can be asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pqraaa.errors import InputError

OPERATORS = ("single_layer", "double_layer", "adjoint_double_layer", "hypersingular")
SPACES = ("DP0", "P1")

Spaces = str | Sequence[str]


@dataclass(frozen=True)
class Operator:
    """One matrix: its rows are the `test` space's functions, and its columns the `trial` space's."""

    name: str
    test: str
    trial: str

    @property
    def is_double(self) -> bool:
        """Whether the kernel is the double layer's. The other operators are made of single layers."""
        return self.name in ("double_layer", "adjoint_double_layer")

    @property
    def derivatives(self) -> int:
        """How many normal derivatives it takes of the Green's function."""
        return 2 if self.name == "hypersingular" else int(self.is_double)


def read_operators(operator: str | Sequence[str], space: Spaces | Mapping[str, Spaces]) -> tuple[Operator, ...]:
    """Return the operators that `HelmholtzSource` means by these arguments, or raise `InputError`."""
    names = list(operator) if isinstance(operator, list | tuple) else [operator]
    if not names or not all(isinstance(name, str) and name in OPERATORS for name in names):
        raise InputError(f"operator: expected {_choices(OPERATORS)}, or a list of them, got {operator!r}")
    if len(set(names)) < len(names):
        raise InputError(f"operator: expected each name once, got {operator!r}")
    if isinstance(space, Mapping) and set(space) != set(names):
        raise InputError(f"space: expected one for each of {', '.join(map(str, names))}, and no other, got {space!r}")
    return tuple(_operator(str(name), space[str(name)] if isinstance(space, Mapping) else space) for name in names)


def _operator(name: str, space: Any) -> Operator:
    pair = tuple(space) if isinstance(space, list | tuple) else (space, space)
    if len(pair) != 2 or not all(isinstance(one, str) and one in SPACES for one in pair):
        raise InputError(
            f"space: expected {_choices(SPACES)}, a pair (test, trial) of them, or a table of either by the "
            f"operator's name, got {space!r}"
        )
    if name == "hypersingular" and "DP0" in pair:
        raise InputError(
            f"space: the hypersingular operator is not defined on {space!r}: its integrals diverge for functions that "
            'jump between triangles, so the test and the trial space must both be "P1"'
        )
    return Operator(name, *pair)


def _choices(names: Sequence[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)
