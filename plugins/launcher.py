"""Runs the installed amls-viz as a child process, for a host that has a Python of its own."""

import json
import os
import queue
import shutil
import subprocess
import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any, Callable

# `amls-viz plugin install` fills in "python", "environment", "version", "methods" and "settings".
INSTALLED: dict[str, Any] = {}

PROTOCOL = 1
POLL_SECONDS = 0.1
# These point at the host's own Python, GDAL and Qt. The child gets those of the installation.
HOST_VARIABLES = (
    "PYTHONHOME",
    "PYTHONPATH",
    "PYTHONEXECUTABLE",
    "LD_LIBRARY_PATH",
    "DYLD_LIBRARY_PATH",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "QT_PLUGIN_PATH",
)


class Failure(Exception):
    """The work was not done; the message says why, and what to do."""


class Cancelled(Exception):
    """Raised by `watch` to stop the child."""


def settings_in(groups: Collection[str], by_hand: Collection[str]) -> list[dict[str, Any]]:
    """The settings of these groups, but for those whose controls the plugin makes `by_hand`."""
    settings = INSTALLED["settings"]
    return [each for each in settings if each["group"] in groups and each["name"] not in by_hand]


def entered(setting: dict[str, Any], given: Any) -> Any:
    """What a control holds, for the child, which works in another folder."""
    if not isinstance(given, str):
        return given
    parts = [part.strip() for part in given.split(";")] if setting["repeated"] else [given]
    parts = [str(Path(p).absolute()) if _is_file(setting, p) else p for p in parts if p]
    return (parts if setting["repeated"] else parts[0]) if parts else None


def _is_file(setting: dict[str, Any], text: str) -> bool:
    if setting["control"] == "covariates":  # Or the name of an array.
        return any(map(os.path.isfile, (text, text.rpartition(":")[0])))
    return bool(setting["control"] == "file")


def run_child(
    host: str,
    folder: Path,
    job: dict[str, Any],
    watch: Callable[[float], object],
    say: Callable[[str, str], object],
) -> dict[str, Any]:
    """Do `job` on the files in `folder`, and return the child's answer.

    `watch` gets the progress at least ten times a second; whatever it raises kills the child.
    `say` gets each note, and its level: "note" or "warning".
    """
    labels = {each["name"]: each["label"] for each in INSTALLED["settings"]}
    job = {"protocol": PROTOCOL, **job, "labels": {**labels, **job.get("labels", {})}}
    (folder / "job.json").write_text(json.dumps(job))
    python = os.environ.get("AMLS_VIZ_PYTHON") or INSTALLED["python"]
    mend = f"Where amls-viz works, run `amls-viz plugin install {host}`, and restart."
    if os.environ.get("AMLS_VIZ_PYTHON"):
        mend = f"Correct AMLS_VIZ_PYTHON, or unset it and run `amls-viz plugin install {host}`."
    log = folder / "stderr.txt"
    try:
        child = _start(python, folder, log)
    except OSError as error:
        raise Failure(
            f"The Python for amls-viz, '{python}', cannot be started ({error.strerror}). {mend}"
        ) from None
    last = _relay(child, watch, say)
    if "answer" in last:
        return last["answer"]
    if "error" in last:
        raise Failure(last["error"])
    if child.returncode == 130:
        raise Failure("amls-viz was interrupted.")
    reason = ["it gave no reason", *log.read_text("utf-8", "replace").strip().splitlines()][-1]
    if child.returncode == -9:
        reason, mend = "it was killed", "If memory ran out, use fewer samples or larger cells."
    raise Failure(f"amls-viz in '{python}' ended with status {child.returncode}: {reason}. {mend}")


def _start(python: str, folder: Path, log: Path) -> subprocess.Popen:
    environment = {name: text for name, text in os.environ.items() if name not in HOST_VARIABLES}
    own = INSTALLED["environment"] if python == INSTALLED["python"] else {}
    flags = ["-E"]
    if any(name.startswith("PYTHON") for name in own):  # Which -E would ignore.
        flags = []
        environment = {
            name: text
            for name, text in environment.items()
            if not name.startswith("PYTHON") or name == "PYTHONUSERBASE"
        }
    # Links are not followed: a virtual environment's Python is one.
    program = Path(shutil.which(python) or python).absolute()
    with log.open("wb") as errors:
        return subprocess.Popen(
            [str(program), *flags, "-m", "amls_viz.cli.child"],
            cwd=folder,
            env={**environment, **own},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def _relay(
    child: subprocess.Popen, watch: Callable[[float], object], say: Callable[[str, str], object]
) -> dict[str, Any]:
    """The latest message of each kind. A thread reads, since Windows cannot poll a pipe."""
    lines: queue.SimpleQueue = queue.SimpleQueue()

    def read() -> None:
        with child.stdout:
            for line in child.stdout:
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=read, daemon=True).start()
    last: dict[str, Any] = {"progress": 0.0}
    try:
        while True:
            watch(last["progress"])
            try:
                line = lines.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if not line:
                child.wait()
                return last
            message = _message(line)
            last.update(message)
            if "note" in message:
                say(message["note"], message.get("level", "note"))
    finally:
        child.kill()  # On Windows, a virtual environment's python.exe takes the real one with it.
        child.wait()


def _message(line: bytes) -> dict[str, Any]:
    """Libraries and start-up scripts may print lines of their own."""
    try:
        message = json.loads(line)
    except ValueError:
        return {}
    return message if isinstance(message, dict) else {}
