import psutil
import pytest

from amls_viz.core.runtime import memory

MARGIN = 50_000_000


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/\n", {"memory.max": 1}),
        (
            "0::/slurm/job_7/step_0\n",
            {"slurm/job_7/memory.max": 1, "slurm/job_7/step_0/memory.max": "max"},
        ),
        (
            "5:cpu:/other\n4:memory:/slurm/job_7\n",
            {"memory/slurm/job_7/memory.limit_in_bytes": 1, "memory/memory.limit_in_bytes": 9},
        ),
        # A container of version 1 sees its own group as the root, under the host's name for it.
        ("4:memory:/docker/abc\n", {"memory/memory.limit_in_bytes": 1}),
    ],
)
def test_the_tightest_group_above_the_process_counts(tmp_path, monkeypatch, membership, limits):
    used = psutil.Process().memory_info().rss
    (tmp_path / "membership").write_text(membership)
    for name, margins in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("max" if margins == "max" else str(used + margins * MARGIN))
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.free_memory() == pytest.approx(MARGIN, rel=0.1)
