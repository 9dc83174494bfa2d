"""What some tests need beyond Python: a browser, servers, and the command as a process."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PNEURIG = [sys.executable, "-P", "-m", "daq"]
_SEARCHED = os.pathsep.join(
    [os.environ["PATH"], "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
)


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(*names):
    found = next(filter(None, (shutil.which(name, path=_SEARCHED) for name in names)), None)
    need(found, f"{names[0]} is not installed")
    return found


def until(condition, what="the condition", patience_s=60):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def as_process(*arguments):
    done = subprocess.run(
        [*PNEURIG, *map(str, arguments), "--json"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def announced_url(folder="pneurig-data"):
    def read():
        with suppress(StopIteration, ValueError):
            return json.loads(next(Path(folder).glob("service-*.json")).read_text())["url"]

    return until(read, "the service")


def make_certificate(folder):
    certificate, key = Path(folder, "certificate.pem").resolve(), Path(folder, "key.pem").resolve()
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    kind = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"]
    command = [
        program("openssl"),
        "req",
        "-x509",
        *kind,
        *subject,
        "-out",
        certificate,
        "-keyout",
        key,
    ]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


class Daemon:
    """A server on a free loopback port, which can be stopped and started again."""

    def __init__(self):
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp())
        self.command, self.options, self.process = [], {}, None

    def start(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(self.command, **quiet, **self.options)
        until(self.ready, "the server")

    def ready(self):
        return listens(self.port)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)


class Mosquitto(Daemon):
    def __init__(self, password=None):
        """With a password it also speaks TLS only."""
        super().__init__()
        lines = [
            f"listener {self.port} 127.0.0.1",
            "user root",
            f"allow_anonymous {str(not password).lower()}",
        ]
        if password:
            self.certificate, key = make_certificate(self.folder)
            users = self.folder / "users"
            subprocess.run(
                [program("mosquitto_passwd"), "-b", "-c", users, "rig", password], check=True
            )
            lines += [f"password_file {users}", f"certfile {self.certificate}", f"keyfile {key}"]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self.command = [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]


class Postgres(Daemon):
    def __init__(self):
        super().__init__()
        self.options = {"cwd": self.folder}
        if getattr(os, "geteuid", lambda: 1)() == 0:  # it refuses to run as root
            shutil.chown(self.folder, "postgres")
            self.options["user"] = "postgres"
        create = [
            program("initdb"),
            "-D",
            "db",
            "-U",
            "lab",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-sync",
        ]
        subprocess.run(create, check=True, capture_output=True, **self.options)
        self.command = [
            program("postgres"),
            "-D",
            "db",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
            "-F",
        ]
        self._databases = 0

    def ready(self):
        probe = [program("pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(self.port), "-U", "lab"]
        return subprocess.run(probe).returncode == 0

    def stop(self):
        self.process.send_signal(3)  # an immediate shutdown, as in a crash
        self.process.wait()

    def new_url(self):
        import psycopg

        self._databases += 1
        base = f"postgresql://lab:s3cret@127.0.0.1:{self.port}"
        with psycopg.connect(f"{base}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE lab{self._databases}")
        return f"{base}/lab{self._databases}"
