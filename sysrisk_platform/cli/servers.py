"""Starting Dagster's webserver and daemon, and stopping all that they started."""

import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import yaml
from filelock import FileLock, Timeout

from resources.instance import fail_abandoned_runs, open_instance
from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.definitions import build_definitions
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace

from .common import console, notify
from .reloading import Reloader

_GRACE_SECONDS = 5
_WATCH_EVERY_SECONDS = 2
# A code server warns each time that the daemon replaces it, which is every minute.
_LOG_LEVELS = ("--log-level", "warning", "--code-server-log-level", "error")
_LOOPBACK_OF_ANY = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def exposure_warning(host: str) -> str | None:
    with suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return None
    return (
        f"Warning: listening on {host}. Dagster's UI has no login: anyone who can reach this port "
        "can read results and start runs. Put it behind a proxy that authenticates."
    )


def serve(workspace: Workspace, host: str, port: int) -> None:
    if warning := exposure_warning(host):
        notify(warning, "yellow")
    _require_free(host, port)
    # Bad settings should stop us here, with a message, and not later inside a server.
    build_definitions(workspace)
    reloader = Reloader(workspace, _url(_LOOPBACK_OF_ANY.get(host, host), port))
    lock = FileLock(workspace.store_folder / ".ui.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"`sysrisk ui` is already running for {workspace.root}") from None
    with open_instance(workspace) as instance:
        fail_abandoned_runs(instance, ui_is_down=True)

    location = _write_location(workspace)
    commands = {
        "webserver": ["dagster_webserver", "-w", location, "-h", host, "-p", str(port)],
        "daemon": ["dagster._daemon", "run", "-w", location],
    }
    servers: dict[str, subprocess.Popen] = {}
    signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        for name, arguments in commands.items():
            servers[name] = subprocess.Popen(
                [sys.executable, "-m", *arguments, *_LOG_LEVELS],
                # Away from the user's folder, whose own `assets` or `resources` would hide ours.
                cwd=workspace.dagster_home,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        console.print("Starting Dagster...")
        while not _is_listening(servers["webserver"], port):
            _watch(servers, 0.5)
        console.print(f"Dagster UI: {_url(host, port)} (Ctrl-C stops it)")
        if workspace.synthetic:
            notify(SYNTHETIC_NOTICE, "yellow")
        while True:
            _watch(servers, _WATCH_EVERY_SECONDS)
            reloader.reload_if_outdated()
    except KeyboardInterrupt:
        console.print("Stopping.")
    finally:
        _stop(list(servers.values()))
        with open_instance(workspace) as instance:
            fail_abandoned_runs(instance, ui_is_down=True)
        lock.release()


def _require_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"cannot listen on {host} port {port}: {error.strerror}. Choose another --port."
        ) from None


def _write_location(workspace: Workspace) -> str:
    module = {
        "module_name": "sysrisk_platform.definitions",
        "attribute": "defs",
        "location_name": "sysrisk_synthetic" if workspace.synthetic else "sysrisk",
        "working_directory": str(workspace.dagster_home),
    }
    path = workspace.dagster_home / "workspace.yaml"
    path.write_text(yaml.safe_dump({"load_from": [{"python_module": module}]}))
    return str(path)


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _watch(servers: dict[str, subprocess.Popen], seconds: float) -> None:
    time.sleep(seconds)
    for name, server in servers.items():
        if server.poll() is not None:
            raise SysriskError(f"Dagster's {name} stopped with status {server.returncode}")


def _is_listening(server: subprocess.Popen, port: int) -> bool:
    with suppress(psutil.Error):
        return any(c.laddr.port == port for c in psutil.Process(server.pid).net_connections())
    return False


def _stop(servers: list[subprocess.Popen]) -> None:
    """Ask politely, then insist. Code servers and runs are in their server's process group."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    descendants = psutil.Process().children(recursive=True)
    for server in servers:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
    _, alive = psutil.wait_procs(descendants, timeout=_GRACE_SECONDS)
    for server in servers:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
    for process in alive:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(alive, timeout=1)
