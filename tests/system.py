import os

import pytest


def missing(what):
    """Skips a test for want of a system package; in CI, where all are installed, fails it."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"This needs {what}.")
