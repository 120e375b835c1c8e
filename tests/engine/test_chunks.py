"""The size of chunks, and the number of threads."""

import math
import threading

import numpy as np
import pytest

from heavytails.engine import chunks, cores


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("microseconds", [0.0, 300.0, 1e6])
def test_both_ways_of_cutting_agree(microseconds, remote):
    planned = chunks.plan_chunks(np.full(5000, 700), microseconds, remote)
    size = chunks.chunk_size(700, microseconds, remote)
    assert [i for chunk in planned for i in chunk] == list(range(5000))
    assert {len(chunk) for chunk in planned[:-1]} <= {size, size + 1}


@pytest.mark.parametrize("nested", [False, True])
def test_a_running_task_ends_when_its_caller_is_interrupted(nested):
    started, ended, never = threading.Event(), threading.Event(), threading.Event()

    def steps(task):
        started.set()
        try:
            for _ in range(3000):
                chunks.check_cancelled()
                never.wait(0.01)
        finally:
            ended.set()

    def tasks():
        yield 0
        started.wait()
        raise KeyboardInterrupt

    work = (lambda task: list(chunks.run_tasks(steps, [task]))) if nested else steps
    with pytest.raises(KeyboardInterrupt):
        list(chunks.run_tasks(work, tasks(), n_jobs=1))
    assert ended.wait(10)
    chunks.check_cancelled()  # The caller's thread, and later calls, carry on.
    assert list(chunks.run_tasks(lambda task: chunks.check_cancelled(), [0])) == [(0, None)]


def test_a_remote_chunk_is_bounded_in_bytes():
    lengths = np.random.default_rng(0).integers(0, 50_000, 2000)
    sizes = [8 * lengths[chunk].sum() for chunk in chunks.plan_chunks(lengths, 0.0, remote=True)]
    assert max(sizes) <= chunks.REMOTE_CHUNK_BYTES + 8 * lengths.max()


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/pod/job", {"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "400000 100000"}, 2),
        (  # A container of version 1 sees its own group at the top, under its host's name.
            "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "50000\n",
                "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
            0.5,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("0::/", {"cpu.max": ""}, math.inf),
    ],
)
def test_the_quota_of_a_control_group(tmp_path, groups, files, quota):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (2.5, 3), (100, 64), (math.inf, 64)])
def test_threads_respect_the_quota(monkeypatch, quota, threads):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert chunks.count_workers(-1) == threads
    assert chunks.count_workers(8) == 8
