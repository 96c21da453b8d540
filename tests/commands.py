"""Running the installed `sysrisk` command, and the servers around it, as a user would."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

SYSRISK = str(Path(sys.executable).with_name("sysrisk"))


def command_line(workspace, *arguments):
    folder = workspace if isinstance(workspace, Path) else workspace.root
    return [SYSRISK, *map(str, arguments), "--workspace", str(folder)]


def sysrisk(workspace, *arguments, status=0, **options):
    done = subprocess.run(
        command_line(workspace, *arguments), capture_output=True, text=True, timeout=500, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def query(workspace, sql):
    return json.loads(sysrisk(workspace, "sql", sql, "--format", "json").stdout)


@contextmanager
def running(arguments, log=os.devnull, **options):
    """A background process; it and its children are ended afterwards."""
    with Path(log).open("a") as output:
        process = subprocess.Popen(arguments, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            for member in [psutil.Process(process.pid), *descendants(process)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def survivors(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return list(filter(is_alive, processes))


def wait_until(condition, what, seconds=300, pause=0.1):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def lacking(what):
    """Skip for want of data or a program, unless the run must be complete."""
    (pytest.fail if os.environ.get("SYSRISK_REQUIRE_ALL_TESTS") else pytest.skip)(what)


def required_program(name, *other_places):
    return shutil.which(name) or next(map(str, other_places), None) or lacking(f"no {name} found")
