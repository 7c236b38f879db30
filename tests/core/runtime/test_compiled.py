"""The compiled cache follows what a kernel imports, and nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import amls_viz

KERNELS = "from amls_viz.core.runtime.compiled import inlined, kernel\n"
FILES = {
    "inner": KERNELS + "@inlined\ndef inner(): return 1",
    "outer": KERNELS + "from toy.inner import inner\n@kernel\ndef outer(): return inner()",
    "sizes": "SIZE = 10\ndef plain(): return 0",
    "pair": "from collections import namedtuple\nPair = namedtuple('Pair', 'a b')",
    "by_helper": KERNELS + "from toy.outer import outer\n@kernel\ndef f(): return outer()",
    "by_constant": KERNELS + "from toy.sizes import SIZE\n@kernel\ndef f(): return SIZE",
    "by_record": KERNELS + "from toy.pair import Pair\n@kernel\ndef f(): return Pair(3, 4).a",
    "apart": KERNELS + "from toy.sizes import plain\n@kernel\ndef f(): return 7",
}
RUN = """
from toy import by_helper, by_constant, by_record, apart
for module in by_helper, by_constant, by_record, apart:
    print(module.f(), "cached" if module.f.stats.cache_hits else "compiled", end=", ")
"""


def test_a_change_recompiles_the_kernels_that_depend_on_it_and_no_others(tmp_path):
    (toy := tmp_path / "toy").mkdir()
    for name, text in {**FILES, "__init__": ""}.items():
        (toy / f"{name}.py").write_text(text)

    def run():
        environment = os.environ | {"PYTHONPATH": str(Path(amls_viz.__file__).parents[1])}
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run() == "1 compiled, 10 compiled, 3 compiled, 7 compiled, "
    (toy / "inner.py").write_text(FILES["inner"].replace("return 1", "return 2"))
    assert run() == "2 compiled, 10 cached, 3 cached, 7 cached, "
    (toy / "sizes.py").write_text(FILES["sizes"].replace("10", "20"))
    (toy / "pair.py").write_text(FILES["pair"].replace("a b", "b a"))
    assert run() == "2 cached, 20 compiled, 4 compiled, 7 cached, "
    (stored,) = (toy / "__pycache__").glob("apart.*.nbc")
    stored.write_bytes(stored.read_bytes()[:200])
    assert run() == "2 cached, 20 cached, 4 cached, 7 compiled, "
