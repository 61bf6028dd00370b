"""Nothing that one point leaves behind reaches another."""

import dataclasses
import multiprocessing
import shutil
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import sweep
from sweep.flags import Status
from sweep.model import subprocesses
from sweep.study import load_study
from sweep.worker.worker import Worker
from sweep.workflow.plan import Plan

needs_sh = pytest.mark.skipif(not shutil.which("sh"), reason="the programs are shell scripts")
forks = pytest.mark.skipif(sys.platform != "linux", reason="the workers are forked")
X = list(range(1, 13))


def run(model, x=X, out=None, grid=None, **study):
    study = {"model": model, "grid": grid or {"x": x}, "solver": {"audit": 0}, **study}
    return sweep.run(study, out, engine="inline")


def sh(line, **options):
    return subprocess.run(["sh", "-c", line], capture_output=True, text=True, **options).stdout


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@dataclasses.dataclass
class Box:
    profile: np.ndarray


@pytest.mark.parametrize(
    ("wrap", "unwrap"),
    [
        (lambda a: a, lambda a: a),
        (lambda a: {"w": [a]}, lambda d: d["w"][0]),
        (lambda a: (1, a), lambda pair: pair[1]),
        (Box, lambda box: box.profile),
        (pd.Series, lambda series: series),
    ],
)
def test_a_default_that_is_changed_in_place(wrap, unwrap):
    default = wrap(np.array([1.0, 2, 3]))

    def f(x, profile=default):
        values = unwrap(profile)
        values *= 1 - x
        return values.sum()

    for _ in range(2):  # the function itself must be left as it was
        np.testing.assert_allclose(run(f, [0, 0.1, 0.2, 0.3, 0.4]).y, [6, 5.4, 4.8, 4.2, 3.6])


HELPERS = """
import numpy as np, sweep
def after(tax, profile=np.array([1.0, 2, 3])):
    profile *= 1 - tax
    return profile
def f(tax): return after(tax).sum()
class M(sweep.EquationModel):
    parameters, variables, shocks = [sweep.Parameter("tax", 0.0)], {"x": 0.0}, {"e": 0.0}
    equations, horizon, outputs = "x = e", 5, [sweep.Output("y")]
    def shock_paths(self, p, e=[1.0, 2, 3]):
        e[:] = [v * (1 - p.tax) for v in e]
        return {"e": e}
    def results(self, p, path): return {"y": path.x.sum()}
"""


@pytest.mark.parametrize("name", ["f", "M"])
def test_a_default_that_a_helper_or_a_method_changes(desk, name):
    desk.write("m.py", HELPERS)
    cube = run(f"m.py:{name}", grid={"tax": [x / 20 for x in X]})
    np.testing.assert_allclose(cube.y, 6 * (1 - cube.tax))


def test_a_default_that_is_only_read_is_never_copied():
    default = np.ones(3)
    assert run(lambda x, w=default: x * (w is default)).y.values.tolist() == X


@pytest.mark.parametrize("fixed", [{}, {"costs": [1.0]}])
def test_each_trial_of_a_calibration_gets_its_own_list(fixed):
    def f(x, a=1.0, costs=[1.0]):  # noqa: B006
        costs.append(a)
        return sum(costs) - x

    cube = run(f, [3, 4], fixed=fixed, calibrate={"adjust": ["a"], "targets": {"y": 1}})
    np.testing.assert_allclose(cube.a, [3, 4], rtol=1e-6)


def test_a_second_start_gets_the_point_as_it_was():
    class Halving(sweep.Model):
        parameters = (sweep.Parameter("x", 1.0),)

        def solve(self, p, start):
            p["x"] /= 2
            if start is not None:
                raise sweep.NotConverged("Only from cold.")
            return sweep.Solution({"y": p.x}, state=1)

    assert run(Halving).y.values.tolist() == [x / 2 for x in X]


def test_a_change_of_folder_reaches_neither_the_next_point_nor_the_caller(desk):
    desk.write("own/data/k.txt", "3")
    desk.write(
        "own/m.py",
        """
        import os
        os.chdir(os.path.dirname(__file__))

        def f(x):
            os.chdir("data")
            return x * int(open("k.txt").read())
        """,
    )
    assert run("own/m.py:f", out="c.zarr").y.values.tolist() == [3 * x for x in X]
    assert Path.cwd() == desk.folder and (desk / "c.zarr").is_dir()


@pytest.mark.parametrize("when", ["x == 3", "False"])
def test_the_run_names_an_environment_variable_that_a_point_sets(desk, caplog, monkeypatch, when):
    monkeypatch.setenv("REGIME", "1")
    desk.write(
        "m.py",
        f"""
        import os
        os.environ["REGIME"] = "1"

        def f(x):
            if {when}:
                os.environ.update(REGIME="2")
            return x * int(os.environ["REGIME"])
        """,
    )
    run("m.py:f")
    assert caplog.text.count("environment variable") == (when != "False")
    assert ("variable REGIME" in caplog.text) == (when != "False")


def silent_at_5(x):
    Path("in.txt").write_text(str(x))
    sh("x=$(cat in.txt); [ $x = 5 ] || echo $((2 * x)) > out.txt")
    return float(Path("out.txt").read_text())


def silent_by_argument(x):
    sh(f"[ {x} = 5 ] || echo {2 * x} >> out.txt")
    return float(Path("out.txt").read_text().split()[0])


def silent_and_unseen(x):
    return float(sh(f"[ {x} = 5 ] || echo {2 * x} > out.txt; cat out.txt"))


@needs_sh
@pytest.mark.parametrize("model", [silent_at_5, silent_by_argument, silent_and_unseen])
def test_a_program_that_writes_nothing_is_not_given_the_last_result(desk, model):
    cube = run(model, out="c.zarr")
    np.testing.assert_array_equal(cube.y, [np.nan if x == 5 else 2 * x for x in X])
    assert "out.txt that an earlier point left" in cube.solve_message.sel(x=5).item()
    assert (desk / "out.txt").exists() and not list(desk.folder.glob(".sweep*"))
    # Nor that of the last run.
    assert run(model, [5]).solve_status.item() == Status.ERROR


@needs_sh
def test_a_result_from_a_run_by_hand_is_refused_once_it_shows(desk):
    desk.write("out.txt", "99")
    with pytest.raises(sweep.RunError, match=r"old file.*--overwrite"):
        run(silent_at_5, [5, 6, 7])
    np.testing.assert_array_equal(run(silent_at_5, [5, 6]).y, [np.nan, 12])


def cached(name, builds):
    def f(a, b):
        path = Path(name.format(a=a))
        if not path.exists():
            builds.append(a)
            path.write_text(str(10 if "constant" in name else 10 * a))
        return float(path.read_text()) + b

    return f


@pytest.mark.parametrize(
    ("name", "most_builds"), [("constant.txt", 3), ("at_{a}.txt", 5), ("forgets_a.txt", 40)]
)
def test_a_cache_gives_right_values_and_a_sound_one_stays(desk, name, most_builds):
    builds = []
    cube = run(cached(name, builds), grid={"a": [1, 2, 3], "b": X})
    expected = 10 * (cube.a**0 if "constant" in name else cube.a) + cube.b
    np.testing.assert_array_equal(cube.y, expected)
    assert len(builds) <= most_builds


@pytest.mark.parametrize("at_first", [None, "100"])
def test_a_file_that_gathers_the_points(desk, at_first):
    if at_first:
        desk.write("total.txt", at_first)

    def f(x):
        path = Path("total.txt")
        total = x + (float(path.read_text()) if path.exists() else 0)
        path.write_text(str(total))
        return total

    for _ in range(2):
        assert run(f).y.values.tolist() == [x + float(at_first or 0) for x in X]


def test_a_record_that_is_read_and_written_back_keeps_every_point(desk):
    desk.write("record.txt", "0")

    def f(x):
        path = Path("record.txt")
        path.write_text(f"{path.read_text()} {x}")
        return x

    assert run(f).y.values.tolist() == X and run(f, [13, 14]).y.values.tolist() == [13, 14]
    assert (desk / "record.txt").read_text().split() == [str(x) for x in range(15)]


SHARING = {
    "files": "open('in.txt', 'w').write(str(x)); sh('sleep 0.02; cat in.txt > out.txt')\n"
    "    return open('out.txt').read()",
    "argument": "sh(f'echo {x} > out.txt; sleep 0.02')\n    return open('out.txt').read()",
    "unseen": "return sh(f'echo {x} > t; sleep 0.02; cat t; rm t')",
}


def in_two_workers(desk, body):
    """Two processes of one run, as Ray would start them."""
    desk.write(
        "m.py",
        "import os, tempfile, time\ndef sh(line): return os.popen(line).read()\n"
        f"def g(x):\n    {body}\ndef f(x): return float(g(x))",
    )
    plan = Plan.of(load_study({"model": "m.py:f", "grid": {"x": list(range(16))}}))
    context = multiprocessing.get_context("fork")
    ready, results = context.Barrier(2), [context.Queue(), context.Queue()]

    def work(first):
        worker = Worker(plan.job)
        ready.wait()
        batches = [
            worker.solve(plan.design.take(np.array([at])), None) for at in range(first, 16, 2)
        ]
        values = [batch.messages or batch.loose[0][1].item() for batch in batches]
        results[first].put((values, batches[-1].notices))

    processes = [context.Process(target=work, args=[first]) for first in (0, 1)]
    for process in processes:
        process.start()
    (even, notices), (odd, _) = (queue.get(timeout=120) for queue in results)
    for process in processes:
        process.join()
    assert even + odd == [*range(0, 16, 2), *range(1, 16, 2)]
    return " ".join(notices)


@forks
@pytest.mark.parametrize("kind", SHARING)
def test_workers_that_share_a_file_take_turns(desk, kind):
    assert "take turns" in in_two_workers(desk, SHARING[kind])


@forks
def test_logs_and_private_files_hold_no_worker_up(desk):
    body = """print(x, file=open('log.txt', 'a'))
    with tempfile.TemporaryDirectory() as d:
        open(d + '/in', 'w').write(str(x)); sh(f'cp {d}/in {d}/out; echo {x} >> own.log')
        return open(d + '/out').read()"""
    assert in_two_workers(desk, body) == ""
    assert sorted(map(int, (desk / "log.txt").read_text().split())) == list(range(16))


@needs_sh
@pytest.mark.parametrize("in_thread", [False, True])
def test_a_timeout_ends_all_that_the_point_started(desk, in_thread):
    """A thread gets no alarm, and neither does any program on Windows."""

    def f(x):
        return float(sh("sleep 60 & echo $! > pid; wait" if x == 2 else f"echo {x}"))

    cubes = []
    thread = threading.Thread(target=lambda: cubes.append(run(f, [1, 2, 3], timeout=1)))
    (thread.start(), thread.join()) if in_thread else thread.run()
    assert cubes[0].solve_status.values.tolist() == [1, Status.TIMED_OUT, 1]
    assert not is_running((desk / "pid").read_text())


@needs_sh
def test_a_timer_that_is_slow_to_finish_spares_the_next_points_program(desk, monkeypatch):
    end_all = subprocesses.end_all

    def lingering(since):
        ended = end_all(since)
        if isinstance(threading.current_thread(), threading.Timer):
            time.sleep(0.4)
            end_all(since)
        return ended

    def f(x):
        return float(sh({1: "echo 1", 2: "sleep 60", 3: "sleep 0.8; echo 3"}[x]))

    monkeypatch.setattr(subprocesses, "end_all", lingering)
    with ThreadPoolExecutor(1) as pool:
        cube = pool.submit(run, f, [1, 2, 3], timeout=3).result()
    assert cube.solve_status.values.tolist() == [1, Status.TIMED_OUT, 1]


@needs_sh
def test_an_abandoned_process_ends_with_its_point_and_a_kept_one_lives(desk):
    kept, pids = [], []

    def f(x):
        kept[:] = kept or [subprocess.Popen(["sleep", "60"])]
        earlier = any(map(is_running, pids))
        pids.append(sh("sleep 60 > /dev/null 2>&1 & echo $!"))
        return {"earlier": earlier, "kept": kept[0].poll() is None}

    cube = run(f, [1, 2, 3])
    kept[0].kill()
    kept[0].wait()
    assert not cube.earlier.any() and cube.kept.all() and not is_running(pids[-1])


@needs_sh
def test_a_session_that_timed_out_hands_its_answer_to_no_other_point(desk):
    class Session(sweep.Model):
        parameters = (sweep.Parameter("x", 1.0),)

        def setup(self):
            line = "while read x; do [ $x = 2.0 ] && sleep 1.3; echo $x; done"
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            self.session = subprocess.Popen(["sh", "-c", line], **pipes)

        def solve(self, p, start):
            self.session.stdin.write(f"{p.x}\n".encode())
            return sweep.Solution({"y": float(self.session.stdout.readline())})

    model = Session()
    np.testing.assert_array_equal(run(model, [1, 2, 3], timeout=1).y, [1, np.nan, 3])
    model.session.communicate()


class Slotted:
    __slots__ = ("a", "calls")


@pytest.mark.parametrize("make", [lambda: types.ModuleType("settings"), Slotted, dict])
def test_a_setting_that_changed_in_a_notebook_is_named(desk, make):
    settings = make()
    if isinstance(settings, dict):
        put = settings.__setitem__

        def f(x):
            settings["calls"] += 1
            return settings["a"] * x
    else:
        put = settings.__setattr__

        def f(x):
            settings.calls += 1
            return settings.a * x

    put("a", 2), put("calls", 0)
    run(f, [1], "c.zarr")
    assert run(f, [1, 2], "c.zarr").y.values.tolist() == [2, 4]
    put("a", 3)
    with pytest.raises(sweep.CubeError, match=r"(\.a|\['a'\]) has changed"):
        run(f, [1, 2, 3], "c.zarr")


def test_a_script_that_names_itself_is_told_of_the_main_guard(desk):
    desk.write("s.py", "import sweep\ndef f(x): return x\nsweep.solve('s.py:f', x=1)")
    with pytest.raises(sweep.InputError, match="__main__") as raised:
        sweep.solve("s.py:f", x=1)
    assert len(str(raised.value)) < 300


def test_a_range_for_an_integer(desk):
    def f(n: int, share: "int | None" = 1):
        return {"total": sum(range(n)), "path": np.arange(n)}

    grid = {"n": {"from": 20, "to": 80, "step": 20}}
    assert run(f, grid=grid, outputs=["total"]).total.values.tolist() == [190, 780, 1770, 3160]
    assert "keep only the other outputs" in run(f, grid=grid).solve_message.values[-1]
    assert run(f, grid={"n": [3], "share": [0.5]}).total.item() == 3


@forks
def test_a_point_that_only_writes_a_file_of_its_own_need_not_wait_for_another(desk):
    body = """open(f'begun_{x}', 'w').close()
    while not (os.path.exists('begun_0') and os.path.exists('begun_1')): time.sleep(0.05)
    return x"""
    assert in_two_workers(desk, body) == ""


def restarting(key):
    def f(a, b):
        name = f"saved{key.format(a=a)}"
        return float(sh(f"[ -f {name} ] || echo {10 * a} > {name}; cat {name}")) + b

    return f


@needs_sh
@pytest.mark.parametrize("key", ["", "_{a}"])
def test_a_file_that_only_the_program_reads_gives_right_values(desk, caplog, key):
    cube = run(restarting(key), out="c.zarr", grid={"b": [0], "a": X}, solver={"audit": 3})
    np.testing.assert_array_equal(cube.y.squeeze(), 10 * cube.a)
    assert caplog.text.count("set aside") == (not key)
    assert not sweep.status(cube)["audit"]["warnings"]


@needs_sh
def test_the_audit_tries_such_a_file_again_at_the_last_point(desk, caplog):
    cube = run(restarting(""), out="c.zarr", grid={"a": [1, 2], "b": X}, solver={"audit": 1})
    assert sweep.status(cube)["audit"]["differ"] and "The model read saved" in caplog.text


@forks
@pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
def test_workers_take_turns_at_a_file_of_the_users_compiled_library(desk):
    desk.write(
        "own.c",
        """#include <stdio.h>
        #include <unistd.h>
        int pass(int x) {
            FILE *f = fopen("fort.10", "w"); fprintf(f, "%d", x); fclose(f); usleep(20000);
            f = fopen("fort.10", "r"); x = fscanf(f, "%d", &x) == 1 ? x : -1; fclose(f);
            return x;
        }""",
    )
    subprocess.run(["cc", "-shared", "-fPIC", "own.c", "-o", "own.so"], check=True)
    body = "import ctypes; return ctypes.CDLL('./own.so')['pass'](x)"
    assert "fort.10, so its points take turns" in in_two_workers(desk, body)
