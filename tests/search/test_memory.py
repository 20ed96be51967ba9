import psutil
import pytest

from anytime_sbb.search.memory import memory_of_process


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"memory.max": "1000000"}, 1e6),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "2000000"}, 2e6),
        ("5:cpu:/\n4:memory:/docker/x", {"memory/memory.limit_in_bytes": "3000000"}, 3e6),
        ("0::/", {"memory.max": "max"}, None),
    ],
)
def test_a_containers_limit_counts_before_the_machines(tmp_path, membership, files, expected):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory_of_process(tmp_path) == (expected or psutil.virtual_memory().total)
