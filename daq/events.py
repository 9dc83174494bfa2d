"""Everything in a run that is not a sample."""

from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal[
    "command",  # who, name, arguments, outcome
    "conditions",  # material, batch_mass_kg
    "zero",  # raw: each channel's raw reading with the air off
    "tare",  # mass_kg
    "flag",  # flag: for the trial under way
    "trip",  # rule, cause
    "device",  # device, state, detail
    "warning",  # text
    "note",  # who, text
]


@dataclass(frozen=True)
class Event:
    t_s: float
    kind: Kind
    data: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        return {"t_s": self.t_s, "kind": self.kind, **self.data}
