"""The one door for every command, whoever sends it: who may, what happens, and the record."""

import threading
from collections.abc import Callable
from typing import Any

from pydantic import AliasChoices, Field, StrictFloat

from analysis.advice import Rule
from daq import units
from daq.errors import CommandRefusedError, PneurigError
from daq.rig import toml_file
from daq.rig.matrix import Matrix, MatrixFile, Planned, load_shipped_matrix, plan
from daq.service.campaign import Campaign
from daq.service.sequence import Action, Sequence
from daq.service.service import Service
from drivers.base import Settings

MATRIX = "matrix"  # the name under which a running matrix holds control


class Nothing(Settings):
    pass


class Setpoints(Settings):
    """A quantity is text with a unit, or a number in kg/s, Hz, kg or kPa."""

    air: str | StrictFloat | None = Field(
        default=None, examples=["7 m/s"], validation_alias=AliasChoices("air", "air_kg_s")
    )
    feeder: str | StrictFloat | None = Field(
        default=None, examples=["9 rpm"], validation_alias=AliasChoices("feeder", "feeder_hz")
    )
    material: str | None = None
    batch_mass: str | StrictFloat | None = None
    outputs: dict[str, str | bool | float] = {}


class Stop(Settings):
    now: bool = False  # everything off at once, with no purge


class Text(Settings):
    text: str = Field(default="", max_length=4000)


class Control(Settings):
    take: bool = True  # False lets go


class StartMatrix(Settings):
    """Give the name of a shipped matrix, a `matrix` of your own, or `resume`."""

    name: str | None = None
    matrix: MatrixFile | None = None
    advice: Rule | None = None
    resume: bool = False
    attended: bool = True


class Steer(Settings):
    action: Action


class Commands:
    def __init__(self, service: Service) -> None:
        self.service = service
        self.holder: str | None = None
        self.sequence: Sequence | None = None
        self._lock = threading.RLock()
        # For each: its arguments, whether it needs control, and what it does.
        self._table: dict[
            str, tuple[type[Settings], bool, Callable[[str, Any], dict[str, Any] | None]]
        ] = {
            "setpoints": (Setpoints, True, self._setpoints),
            "reset": (Nothing, True, lambda who, _: service.supervisor.reset()),
            "zero": (Nothing, True, lambda who, _: {"offsets": service.zeroing.zero()}),
            "tare": (Nothing, True, lambda who, _: {"mass_kg": service.zeroing.tare()}),
            "matrix": (StartMatrix, True, self._start_matrix),
            "steer": (Steer, False, self._steer),
            "stop": (Stop, False, self._stop),
            "control": (Control, False, self._control),
            "note": (Text, False, self._note),
            "mark": (Text, False, lambda who, given: {"number": service.mark(who, given.text)}),
        }

    @property
    def running_matrix(self) -> Sequence | None:
        return self.sequence if self.sequence and not self.sequence.over.is_set() else None

    @property
    def in_control(self) -> str | None:
        return MATRIX if self.running_matrix else self.holder

    def execute(self, who: str, name: str, arguments: dict[str, Any]) -> dict[str, Any]:
        outcome = "failed"
        try:
            if name not in self._table:
                raise PneurigError(
                    f"there is no command {name!r}. {toml_file.choices(name, self._table)}"
                )
            model, needs_control, act = self._table[name]
            given = toml_file.validate(model, arguments)
            if needs_control:
                self._claim(who)
            result = act(who, given) or {}
            outcome = "done"
            return result
        except PneurigError as error:
            outcome = f"refused: {error}"
            raise
        finally:
            record = {
                "who": who,
                "name": name,
                "arguments": _storable(arguments),
                "outcome": outcome,
            }
            self.service.log("command", record)

    def run_matrix(self, matrix: Matrix | None, *, attended: bool) -> Sequence:
        """Start a matrix that is already read; with None, resume the last."""
        service, controller = self.service, self.service.controller
        if matrix is None:
            campaign = Campaign.unfinished(service.store, service.rig.name, service.run)
        else:
            campaign = Campaign.of(matrix)
        self.check_trials(
            campaign.matrix.name,
            {index: campaign.matrix.trials[index] for index in campaign.pending},
        )
        with self._lock:
            if self.running_matrix:
                raise CommandRefusedError("a matrix is already running")
            if controller.trips:
                raise CommandRefusedError("the rig has tripped. Reset it first")
            service.continue_series(campaign.earlier_runs)
            self.sequence = Sequence(
                service, campaign, lambda *a: self.execute(MATRIX, *a), attended=attended
            )
            self.sequence.start()
            return self.sequence

    def check_trials(self, matrix: str, trials: dict[int, Planned]) -> None:
        controller = self.service.controller
        for index, trial in trials.items():
            with toml_file.naming(f"{matrix}: trial {index + 1}"):
                air = trial.air_kg_s if controller.supply else None
                controller.check_plan(air, trial.feeder_hz, trial.material, trial.outputs)

    def close(self) -> None:
        self.service.controller.close()
        if self.sequence:
            self.sequence.join()

    def _claim(self, who: str) -> None:
        with self._lock:
            if self.in_control not in (None, who):
                raise CommandRefusedError(f"{self.in_control} has control. Take it over first")
            if who != MATRIX:
                self.holder = who

    def _control(self, who: str, given: Control) -> dict[str, Any]:
        with self._lock:
            sequence = self.running_matrix if given.take else None
            self.holder = who if given.take else None if self.holder == who else self.holder
        if sequence:
            sequence.abort(f"{who} took control")
            self.service.controller.stop()
            sequence.over.wait(60)
        return {"holder": self.in_control}

    def _setpoints(self, who: str, given: Setpoints) -> None:
        rig, controller = self.service.rig, self.service.controller
        air = None if given.air is None else rig.air_kg_s(given.air)
        feeder = None if given.feeder is None else rig.feeder_hz(given.feeder)
        batch = (
            None
            if given.batch_mass is None
            else units.positive(given.batch_mass, "kg", what="batch mass")
        )
        outputs = {name: rig.output_value(name, value) for name, value in given.outputs.items()}
        material = given.material and rig.material(given.material)
        # Under the controller's lock, so that a stop cannot fall between the check and the move.
        with controller.lock:
            if who == MATRIX and self.sequence and self.sequence.ending:
                raise CommandRefusedError(self.sequence.ending)
            controller.set(air, feeder, material, batch, outputs)

    def _stop(self, who: str, given: Stop) -> None:
        if who != MATRIX and (sequence := self.running_matrix):
            sequence.abort(f"stopped by {who}")
        self.service.controller.stop(now=given.now)

    def _note(self, who: str, given: Text) -> None:
        if not given.text.strip():
            raise PneurigError("the note is empty")
        self.service.log("note", {"who": who, "text": given.text})

    def _start_matrix(self, who: str, given: StartMatrix) -> None:
        matrix = None
        if given.matrix:
            matrix = plan(
                given.name or "matrix", given.matrix.model_dump(), self.service.rig, given.advice
            )
        elif given.name:
            matrix = load_shipped_matrix(given.name, self.service.rig, given.advice)
        elif not given.resume:
            raise PneurigError("give `name`, `matrix` or `resume`")
        self.run_matrix(matrix, attended=given.attended)

    def _steer(self, who: str, given: Steer) -> None:
        if (sequence := self.running_matrix) is None:
            raise CommandRefusedError("no matrix is running")
        if given.action not in ("pause", "abort") and self.holder not in (None, who):
            raise CommandRefusedError(f"{self.holder} started this matrix, and steers it")
        sequence.steer(given.action, who)


def _storable(value: Any) -> Any:
    """JSON has no NaN, and a refused command is recorded too."""
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_storable(item) for item in value]
    return str(value) if isinstance(value, float) and value - value != 0 else value
