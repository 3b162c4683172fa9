"""The symbols of one stage, in the groups in which a program lays them out."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.problem import Follow, Profile

Signals = Mapping[str, ca.SX]
"""Every input and output at one time, in SI."""


@dataclass
class Block:
    """Symbols in order, to be found again by key."""

    symbols: list[ca.SX] = field(default_factory=list)
    rows: dict[Hashable, slice] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.symbols)

    def new(self, key: Hashable, count: int = 1) -> ca.SX:
        self.rows[key] = slice(len(self), len(self) + count)
        self.symbols += [ca.SX.sym(f"{key}{i}") for i in range(count)]
        return self[key]

    def __getitem__(self, key: Hashable) -> ca.SX:
        return column(self.symbols[self.rows[key]])


@dataclass(frozen=True)
class Symbols:
    """All variables are scaled."""

    inherited: Block = field(default_factory=Block)
    """The parent's carried state and peaks, then the controls at the end of its decision."""
    decision: Block = field(default_factory=Block)
    """Shared with the node's siblings."""
    own: Block = field(default_factory=Block)
    parameters: Block = field(default_factory=Block)

    def profile(self, key: Hashable, profile: Profile | None, signals: Signals) -> ca.SX:
        """A multiple of the signal that it follows, or else the parameter `key`."""
        if isinstance(profile, Follow):
            return profile.scale * signals[profile.signal]
        return self.parameters[key] if key in self.parameters.rows else self.parameters.new(key)
