"""Commands that come by MQTT. A broker may keep, repeat or delay a message, and a rig must not."""

import time
from typing import Any

from pydantic import AwareDatetime, Field, ValidationError

from daq.errors import PneurigError
from daq.service.commands import Commands
from drivers.base import Settings

LONGEST_LIFE_S = 300
_MOST_BYTES = 100_000
_MOST_REMEMBERED = 10_000


class Order(Settings):
    id: str = Field(min_length=1, max_length=100)
    expires: AwareDatetime  # ISO 8601 with a zone, or Unix seconds
    name: str = Field(max_length=40)
    arguments: dict[str, Any] = {}
    who: str = Field(default="", max_length=40)

    @property
    def life_s(self) -> float:
        return self.expires.timestamp() - time.time()


class Orders:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._seen: dict[str, float] = {}
        self.stops = 0

    def admit(self, payload: bytes, *, retained: bool) -> Order | dict[str, Any]:
        """The order to obey, or the acknowledgement that says why not."""
        try:
            if len(payload) > _MOST_BYTES:
                return {
                    "id": None,
                    "outcome": "ignored",
                    "detail": f"it is over {_MOST_BYTES} bytes",
                }
            order = Order.model_validate_json(payload)
        except ValidationError as error:
            first = error.errors()[0]
            return {
                "id": None,
                "outcome": "ignored",
                "detail": f"{'.'.join(map(str, first['loc']))}: {first['msg']}",
            }
        self._seen = {key: until for key, until in self._seen.items() if until > time.time()}
        faults = {
            "it is retained": retained,
            "its id was seen before": order.id in self._seen,
            "it has expired": order.life_s <= 0,
            f"it expires over {LONGEST_LIFE_S} s from now": order.life_s > LONGEST_LIFE_S,
            "too many commands": len(self._seen) >= _MOST_REMEMBERED and order.name != "stop",
        }
        if why := next((why for why, found in faults.items() if found), None):
            return self.ignore(order, why)
        self._seen[order.id] = time.time() + LONGEST_LIFE_S
        self.stops += order.name == "stop"
        return order

    def obey(self, order: Order, stops_then: int) -> dict[str, Any]:
        if order.name != "stop" and (order.life_s <= 0 or stops_then != self.stops):
            return self.ignore(order, "it expired, or a stop overtook it, while it waited")
        try:
            result = self._commands.execute(_who(order), order.name, order.arguments)
        except PneurigError as error:
            return {"id": order.id, "outcome": "refused", "detail": str(error)}
        return {"id": order.id, "outcome": "done", **result}

    def ignore(self, order: Order, why: str) -> dict[str, Any]:
        record = {
            "who": _who(order),
            "name": order.name,
            "arguments": {},
            "outcome": f"ignored: {why}",
        }
        self._commands.service.log("command", record)
        return {"id": order.id, "outcome": "ignored", "detail": why}


def _who(order: Order) -> str:
    return f"mqtt {order.who}".strip()
