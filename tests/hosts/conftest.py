"""The real hosts, with the plugins installed from a wheel, under a path with spaces and accents."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.filters.helpers import ROOT
from tests.system import missing


class Machine:
    """A user's home, with amls-viz in an environment that borrows the dependencies from ours."""

    def __init__(self, home):
        self.home, self.temporary = home, home / "tmp é"
        self.temporary.mkdir()
        environment = home / "env é"
        venv.create(environment, symlinks=True)
        self.python, self.command = environment / "bin/python", environment / "bin/amls-viz"
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home]
        subprocess.run(build, cwd=ROOT, check=True)
        pip = [sys.executable, "-m", "pip", "--python", self.python, "install", "--no-index"]
        subprocess.run([*pip, "--no-deps", "--no-compile", *home.glob("*.whl")], check=True)
        self.packages = next(environment.glob("lib/*/site-packages"))
        (self.packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def share_compiled_kernels(self):
        """Numba keeps its cache beside each source, and stamps it with the source's content."""
        for cached in (ROOT / "amls_viz").rglob("*.nb[ic]"):
            copy = self.packages / cached.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(cached, copy)

    def run(self, *command, check=True, **variables):
        inherited = {
            k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "AMLS_VIZ_P"))
        }
        inherited.pop("VIRTUAL_ENV", None)
        environment = inherited | {
            "HOME": str(self.home),
            "TMPDIR": str(self.temporary),
            "PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}",
            "LC_ALL": "C.UTF-8",
            "QT_QPA_PLATFORM": "offscreen",
            **variables,
        }
        done = subprocess.run(
            command, cwd=self.home, env=environment, capture_output=True, text=True, timeout=600
        )
        assert not (check and done.returncode), done.stdout + done.stderr
        return done

    def install(self, host, program):
        if not shutil.which(program):
            missing(program)
        # QGIS refuses to enable a plugin that an earlier test has enabled.
        for settings in self.home.glob(".local/share/QGIS/QGIS3/profiles/default/QGIS/*.ini"):
            settings.unlink()
        return Path(self.run(self.command, "plugin", "install", host).stdout.removesuffix("\n"))

    def leftovers(self):
        return [*self.temporary.glob("amls-viz-*"), *self.home.glob(".*.part")]


@pytest.fixture(scope="session")
def machine(tmp_path_factory):
    home = tmp_path_factory.mktemp("hosts") / "Zoë's café"
    home.mkdir()
    return Machine(home)
