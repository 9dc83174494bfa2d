"""The routes of a running rig."""

import asyncio
import json
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, WebSocket, WebSocketDisconnect
from starlette.concurrency import run_in_threadpool

from daq import __version__, shipped, strict_json
from daq.errors import PneurigError
from daq.rig.matrix import load_shipped_matrix
from daq.service import commands
from daq.service.series import Series
from daq.service.status import describe, status
from daq.web.site import Here, Json, Who
from drivers.base import Settings

router = APIRouter(prefix="/api")
FRAME_S = 0.2
MOST_STREAMS = 32
_STALLED_S = 20.0

COMMANDS: dict[str, tuple[type[Settings], str]] = {
    "setpoints": (
        commands.Setpoints,
        "Set any of air, feeder, material, batch mass and outputs: all of them or none",
    ),
    "reset": (commands.Nothing, "Unlatch the trips, once their causes have gone. Nothing starts"),
    "zero": (commands.Nothing, "Zero the pressure sensors, with the air off"),
    "tare": (commands.Nothing, "Tare the receiver"),
    "control": (
        commands.Control,
        "Take control over, or let go of it. Taking it ends a running matrix",
    ),
    "note": (commands.Text, "Store a note with the run"),
    "mark": (commands.Text, "Set a numbered event mark"),
    "matrix": (commands.StartMatrix, "Start or resume a matrix"),
    "steer": (
        commands.Steer,
        "Confirm, pause, continue, skip, repeat or abort in the running matrix",
    ),
}


def _documented(model: type[Settings]) -> dict[str, Any]:
    # Bodies are checked by the commands themselves, so that a refused one is recorded too.
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"content": {"application/json": {"schema": schema}}}}


async def _arguments(request: Request) -> dict[str, Any]:
    try:
        arguments = json.loads(await request.body() or b"{}")
    except (ValueError, RecursionError) as error:
        raise PneurigError(f"the body is not JSON: {error}") from error
    if not isinstance(arguments, dict):
        raise PneurigError("the body must be a JSON object")
    return arguments


def _add_command(name: str, model: type[Settings], summary: str) -> None:
    async def command(request: Request, site: Here, who: Who) -> Json:
        return Json(
            await run_in_threadpool(site.commands.execute, who, name, await _arguments(request))
        )

    router.post(f"/{name}", name=name, summary=summary, openapi_extra=_documented(model))(command)


for _name, (_model, _summary) in COMMANDS.items():
    _add_command(_name, _model, _summary)


@router.post(
    "/stop",
    summary="Feeder off, purge, air off. It needs no control",
    openapi_extra=_documented(commands.Stop),
)
async def stop(request: Request, site: Here, who: Who) -> Json:
    now = False
    with suppress(PneurigError):  # a garbled stop is still a stop
        now = bool((await _arguments(request)).get("now"))
    # It never blocks, so it runs here rather than wait for a thread.
    return Json(site.commands.execute(who, "stop", {"now": now}))


@router.get(
    "/status", summary="State, setpoints, live values, trips, the trial under way and the fit"
)
async def get_status(site: Here) -> Json:
    return Json(status(site.commands))


@router.get("/about", summary="The version, your role, and the rig if there is one")
async def about(request: Request, site: Here) -> Json:
    rig = describe(site.commands.service.rig) if site.is_live else None
    run = site.commands.service.run if site.is_live else None
    return Json({"version": __version__, "role": request.state.role, "rig": rig, "run": run})


@router.get(
    "/series", summary="The live trials, their fit with intervals, its charts, and the advice"
)
async def get_series(site: Here) -> Json:
    service, sequence = site.commands.service, site.commands.sequence
    series = Series(service.rig, service.series, sequence.campaign if sequence else None)
    return await site.json(
        lambda: (
            series.to_json(charts=True)
            | {"earlier": len(series.results.trials) - len(service.results.trials)}
        )
    )


@router.get("/matrices", summary="The shipped matrices that suit this rig")
async def matrices(site: Here) -> Json:
    def suitable() -> dict[str, Any]:
        found, rig = [], site.commands.service.rig
        for name in shipped.names("matrices"):
            with suppress(PneurigError):
                matrix = load_shipped_matrix(name, rig)
                if rig.mode == "steady" and any(t.air_kg_s and t.feeder_hz for t in matrix.trials):
                    continue  # a conveying matrix
                site.commands.check_trials(matrix.name, dict(enumerate(matrix.trials)))
                found.append({"name": name, "trials": len(matrix.trials)})
        return {"matrices": found}

    return await site.json(suitable)


@router.websocket("/stream")
async def stream(socket: WebSocket, site: Here) -> None:
    """Each frame is made only once the last has gone, so a slow viewer queues nothing."""
    if not site.is_live or site.streams >= MOST_STREAMS:
        await socket.close(1013)
        return
    await socket.accept("pneurig" if "pneurig" in socket.scope.get("subprotocols", []) else None)
    seen_s: dict[str, float] = {}

    def frame() -> str:
        return strict_json.dumps(
            {
                "status": status(site.commands),
                "samples": site.commands.service.history.since(seen_s),
            }
        )

    site.streams += 1
    try:
        with suppress(WebSocketDisconnect, TimeoutError, RuntimeError):
            while True:
                text = (
                    frame() if seen_s else await run_in_threadpool(frame)
                )  # the first holds minutes
                await asyncio.wait_for(socket.send_text(text), _STALLED_S)
                await asyncio.sleep(FRAME_S)
    finally:
        site.streams -= 1
