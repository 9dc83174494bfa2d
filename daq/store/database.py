"""Opens the database, and brings its schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from daq.errors import NotFoundError, PneurigError
from daq.store.tables import REVISION

FILE_NAME = "pneurig.sqlite"
RUN_SUFFIX = ".pneurig"
_BUSY_S = 5.0
_NOTICE_OUTAGES = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}


class StoreError(PneurigError):
    pass


class Database:
    def __init__(self, location: str | Path, *, create: bool) -> None:
        """The location is a folder, a PostgreSQL URL, or one file that ends in .pneurig."""
        self.is_server = "://" in str(location)
        alone = Path(location).suffix.lower() == RUN_SUFFIX and not Path(location).is_dir()
        self.location = str(
            location if self.is_server else Path(location).resolve()
        )  # with any password
        self.folder = None if self.is_server or alone else Path(location)
        try:
            self._open(str(location), create)
        except (OSError, ImportError, sa.exc.ArgumentError, ValueError) as error:
            hint = ". Install pneurig[postgres]" if isinstance(error, ImportError) else ""
            raise StoreError(
                f"cannot open the store at {'that URL' if self.is_server else location}: "
                f"{_reason(error)}{hint}"
            ) from error
        try:
            self._migrate(create)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()

    def compact(self) -> None:
        """PostgreSQL reuses freed space by itself."""
        if not self.is_server:
            with self.reading() as connection:
                connection.exec_driver_sql("VACUUM")

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._explained(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self._explained(), self._engine.begin() as connection:
            if not self.is_server:
                # Take the write lock first: upgrading a read to a write cannot wait for it.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise StoreError(f"the store at {self.name} failed: {cause}") from error

    def _open(self, location: str, create: bool) -> None:
        if self.is_server:
            url = sa.make_url(location)
            if url.get_backend_name() != "postgresql":
                raise ValueError("a store's URL starts with postgresql://")
            self.name = url.render_as_string(hide_password=True).split("?")[0]
            self._engine = sa.create_engine(url, pool_pre_ping=True, connect_args=_NOTICE_OUTAGES)
            return
        self.name, path = location, self.folder / FILE_NAME if self.folder else Path(location)
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.is_file():
            raise NotFoundError(f"there is no store in {location}. Name yours with --data")
        self._engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(path)),
            connect_args={"timeout": _BUSY_S, "isolation_level": None},
            max_overflow=-1,
        )
        sa.event.listen(self._engine, "connect", partial(_prepare_sqlite, bool(self.folder)))

    def _revision(self, connection: sa.Connection) -> str | None:
        if not sa.inspect(connection).has_table("alembic_version"):
            return None
        return connection.scalar(
            sa.select(sa.column("version_num", sa.Text)).select_from(sa.table("alembic_version"))
        )

    def _migrate(self, create: bool) -> None:
        with self.reading() as connection:
            found = self._revision(connection)
        if found == REVISION:
            return
        if found is None and not create:
            raise NotFoundError(f"{self.name} is not a pneurig store")
        if found is not None and found > REVISION:
            raise StoreError(
                f"the store at {self.name} has format {found}, which is newer than this "
                f"pneurig reads ({REVISION}). Upgrade pneurig"
            )
        from alembic import command, config

        settings = config.Config()
        settings.set_main_option("script_location", "daq.store:migrations")
        with self.writing() as connection:
            if self.is_server:  # two rigs may meet an empty database together
                connection.execute(sa.text("SELECT pg_advisory_xact_lock(1886283125)"))
            settings.attributes["connection"] = connection
            command.upgrade(settings, "head")


def _reason(error: Exception) -> str:
    # SQLAlchemy quotes a URL that it cannot parse, password and all.
    return "it is not a valid URL" if isinstance(error, sa.exc.ArgumentError) else str(error)


def _prepare_sqlite(shared: bool, connection: Any, _: object) -> None:
    # FULL syncs every commit, so that a power cut loses no more than a kill does.
    for pragma in ["journal_mode=WAL"] * shared + ["synchronous=FULL", "foreign_keys=ON"]:
        connection.execute(f"PRAGMA {pragma}")
