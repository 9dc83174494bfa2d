"""The store, on SQLite and on a real PostgreSQL."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from analysis.trial import Window
from daq.errors import PneurigError
from daq.events import Event
from daq.rig.rig import load_rig
from daq.service.mirror import Mirror
from daq.service.review import Review
from daq.store import tables
from daq.store.store import Store
from daq.store.writer import RunWriter
from drivers.block import Block, SampleClock
from tests.live_rig import live_rig
from tests.needs import ROOT, Postgres, until

RIG = load_rig("batch")


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request):
    with Store(
        "data" if request.param == "sqlite" else request.getfixturevalue("postgres").new_url()
    ) as store:
        yield store


def samples(first, count):
    values = np.random.default_rng(first).uniform(5, 6, (7, count)).astype(np.float32)
    return Block("daq", SampleClock(0.0, 1000.0, first), values, np.zeros(count, np.uint8))


def raw(store, run, source="daq"):
    return np.hstack(
        [np.vstack([b.t_s, b.values]) for b in store.read_blocks(run, source, -np.inf, np.inf)]
    )


@pytest.fixture
def writer(store):
    writer = RunWriter(store, "batch", RIG.text, "test")
    yield writer
    writer.release()


def test_the_migration_builds_todays_tables(store):
    with store.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_samples_and_text_come_back_exactly(store, writer):
    blocks, text = [samples(50 * n, 50) for n in range(230)], "'); DROP TABLE runs; -- ṁ\0"
    for block in blocks:
        writer.write([block])
    writer.write([Event(1.0, "note", {"text": text})])
    writer.finish()
    assert np.array_equal(raw(store, writer.id)[1:], np.hstack([block.values for block in blocks]))
    assert store.events(writer.id)[0].data["text"] == text
    assert (store.run("latest").state, store.run("latest").end_s) == ("finished", 11.499)
    with pytest.raises(PneurigError, match="there is no run '%'"):
        store.run("%")


def test_a_batch_whose_commit_seemed_to_fail_is_stored_once(store, writer):
    before = dict(vars(writer))
    writer.write([samples(0, 50)])
    vars(writer).update(before)
    writer.write([samples(0, 50)])
    writer.write([samples(50, 50)])
    assert raw(store, writer.id).shape == (8, 100)


def test_a_reader_never_blocks_the_writer(store, writer):
    with store.database.reading() as reader:
        reader.exec_driver_sql("BEGIN")
        reader.execute(tables.chunks.select()).all()
        writer.write([samples(0, 50)])
    assert store.run("latest").end_s == 0.049


def test_an_overview_loses_no_peak_and_zooms_to_single_samples(store, writer):
    block = samples(0, 400_000)
    block.values[0, 123_457] = 12.0  # mA, which is 50 kPa
    writer.write([block])
    writer.finish()
    review = Review(store, writer.id)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", ".")
        for _ in ("made", "cached"):
            whole = review.view(["p1"], Window(0, 400), 200)["p1"]
            assert (len(whole) <= 200, whole.values.max()) == (True, 50)
    assert review.view(["p1"], Window(123.4555, 123.4585), 200)["p1"].t_s == pytest.approx(
        [123.456, 123.457, 123.458]
    )


def test_two_rigs_record_through_a_restart_of_their_database(postgres, pneurig):
    url = postgres.new_url()
    with live_rig(data="one", speed=3) as one, live_rig("batch", data="two", speed=3) as two:
        mirrors = [Mirror(live.service.store, url, 0.1) for live in (one, two)]
        until(lambda: not any(mirror.problem for mirror in mirrors), "the first copy")
        one.blow()
        postgres.stop()
        assert "s3cret" not in until(lambda: mirrors[0].problem, "the outage")
        one.wait(2)
        postgres.start()
        assert (one.controller.state, one.controller.trips) == ("running", [])
        until(lambda: not any(mirror.problem for mirror in mirrors), "the recovery")
        for mirror in mirrors:
            mirror.stop()
    for folder in ("one", "two"):
        pneurig("backup", url, "--data", folder)
        with Store(folder) as local, Store(url) as shared:
            run = local.run("latest")
            assert shared.run(run.id) == run
            assert shared.events(run.id) == local.events(run.id)
            assert all(
                np.array_equal(raw(shared, run.id, s), raw(local, run.id, s))
                for s in local.sources(run.id)
            )
    assert {run["rig"] for run in pneurig("runs", "--data", url)["runs"]} == {"continuous", "batch"}


def test_format_1_opens_whole(stored, pneurig):
    fixture = ROOT / "tests/fixtures/format-1"
    recorded = json.loads((fixture / "recorded.json").read_text())
    assert load_rig(fixture / "rig.toml").name == "batch"
    with Store(stored) as store:
        review = Review(store, recorded["run"])
        assert [trial.dp_kpa for trial in review.results.trials] == recorded["dp_kpa"]
        assert {name: len(trace) for name, trace in review.samples().items()} == recorded["samples"]
    assert [
        t["solids_kg_s"] for t in pneurig("replay", recorded["run"])["trials"]
    ] == pytest.approx(recorded["true_solids_kg_s"], rel=0.03)


def test_a_newer_format_is_refused(stored, pneurig):
    with closing(sqlite3.connect(stored / "pneurig.sqlite")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '0099'")
    assert "newer than this pneurig reads" in pneurig.refusal("runs")


def test_pruning_deletes_only_when_told_and_only_what_is_backed_up(stored, pneurig):
    run = pneurig("runs")["runs"][0]["id"]
    with Store("backup"):
        pass
    assert pneurig("prune", run, "--backed-up-in", "backup", "--yes")["runs"] == []
    assert pneurig("prune", "--older-than", "36500 days", "--yes")["runs"] == []
    assert "another store" in pneurig.refusal("prune", run, "--backed-up-in", stored, "--yes")
    pneurig("backup", "backup")
    assert pneurig("prune", run) == {"runs": [run], "deleted": False, "warnings": []}
    size, trials = (stored / "pneurig.sqlite").stat().st_size, pneurig("replay", run)["trials"]
    pneurig("prune", run, "--backed-up-in", "backup", "--yes")
    assert pneurig("runs")["runs"] == []
    assert (stored / "pneurig.sqlite").stat().st_size < size / 3
    assert pneurig("replay", run, "--data", "backup")["trials"] == trials
