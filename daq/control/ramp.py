import math
from dataclasses import dataclass


@dataclass
class Ramp:
    target: float = 0.0
    value: float = 0.0

    def step(self, most: float) -> None:
        near = abs(self.target - self.value) <= most
        self.value = (
            self.target if near else self.value + math.copysign(most, self.target - self.value)
        )
