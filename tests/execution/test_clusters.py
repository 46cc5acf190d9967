"""Separate `dask scheduler` and `dask worker` processes, on loopback and over TLS."""

import json
import os
import shutil
from pathlib import Path

import pytest
from distributed import Client, Security

import simstudy

# Stands in for a machine without the study's folder: a worker and its fit processes are denied it.
BLINDFOLD = """
import os, sys
HIDDEN, real_stat = os.environ["HIDDEN"], os.stat
def deny(path):
    if str(path).startswith(HIDDEN):
        raise FileNotFoundError(2, "No such file or directory", str(path))
def stat(path, **options):
    deny(path)
    return real_stat(path, **options)
os.stat = stat
sys.addaudithook(lambda what, args: what in ("open", "os.scandir", "os.listdir") and deny(args[0]))
"""
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, lab):
        pytest.importorskip("cryptography")
        self.lab, self.file = lab, lab.root / "scheduler.json"
        secrets = Security.temporary()
        self.tls = {"ca_file": lab.root / "ca", "cert": lab.root / "ca", "key": lab.root / "key"}
        self.tls["cert"].write_text(secrets.tls_client_cert)
        self.tls["key"].write_text(secrets.tls_client_key)
        self.flags = [f"--tls-{key.replace('_', '-')}={path}" for key, path in self.tls.items()]
        self.flags.append(f"--scheduler-file={self.file}")
        self.scheduler = lab.spawn("-m", "dask", "scheduler", "--port", 0, *LOOPBACK, *self.flags)
        lab.wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))

    def worker(self, name, *flags):
        site = self.lab.root / name
        site.mkdir(exist_ok=True)
        (site / "sitecustomize.py").write_text(BLINDFOLD)
        environment = os.environ | {"PYTHONPATH": str(site), "HIDDEN": str(self.lab.folder)}
        options = ("--name", name, "--nthreads", 1, "--local-directory", site, *flags)
        command = ("-m", "dask", "worker", *LOOPBACK, *self.flags, *options)
        return self.lab.spawn(*command, env=environment, cwd=site)

    def run(self):
        return self.lab.start("--scheduler", self.file, *self.flags[:3])


@pytest.fixture
def cluster(lab):
    lab.write(replications=60, scenarios=[{"generator": "uniform", "shift": "shift.txt"}])
    (lab.folder / "shift.txt").write_text("0.25")
    return Cluster(lab)


def test_blind_workers_join_late_and_a_lost_one_is_not_blamed_on_a_method(lab, cluster):
    assert json.loads(cluster.file.read_text())["address"].startswith("tls://127.0.0.1")
    lab.order("moody", "once hang")
    run = cluster.run()
    lab.wait_until(lambda: "Waiting for workers" in run.said())
    first = cluster.worker("first", "--no-nanny")
    lab.wait_until(lambda: "sleep" in [each.name() for each in lab.descendants(first)])
    processes = lab.descendants(first)
    first.kill()
    lab.wait_until_gone(processes)

    second = cluster.worker("second", "--nanny", "--nthreads", 2)
    assert run.wait(120) == 0, run.said()
    assert [each.read_text() for each in (lab.root / "second").rglob("content/shift.txt")] == [
        "0.25"
    ]
    assert not any("fit_server" in " ".join(each.cmdline()) for each in lab.descendants(second))
    assert set(simstudy.load(lab.output).fits["warnings"]) == {""}
    lab.assert_undisturbed()


def test_a_killed_client_and_a_dead_scheduler_leave_no_fit_running(lab, cluster):
    worker = cluster.worker("only", "--no-nanny")
    for victim in ("client", "scheduler"):
        lab.order("moody", "once hang")
        run = cluster.run()
        lab.wait_until(lambda: "sleep" in [each.name() for each in lab.descendants(worker)])
        processes = lab.descendants(worker)
        (run if victim == "client" else cluster.scheduler).kill()
        lab.wait_until_gone(processes)
    assert run.wait(120) == 1
    assert "connection to the scheduler was lost" in run.said()
    assert "Traceback" not in run.said()
    lab.run()
    lab.assert_undisturbed()


def test_a_worker_with_another_version_is_refused_by_name(lab, cluster):
    stale = lab.root / "stale" / "simstudy"
    shutil.copytree(Path(simstudy.__file__).parent, stale)
    (stale / "_version.py").write_text('VERSION = "0.0.1"\n')
    run = cluster.run()
    cluster.worker("stale", "--no-nanny")
    assert run.wait(120) == 2
    assert "worker stale at tls://127.0.0.1" in run.said()
    assert "has simstudy 0.0.1" in run.said()
    assert not lab.calls()


def test_a_users_client_is_left_open_and_its_tasks_are_named_by_scenario(lab):
    lab.write(scenarios=[{"generator": "uniform", "grid": {"n": [4, 5]}}])
    lab.run()
    names = lab.client.run_on_scheduler(lambda dask_scheduler: set(dask_scheduler.task_prefixes))
    assert {"4: uniform n=4", "5: uniform n=5"} <= names
    assert lab.client.submit(abs, -1).result() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "Give only one"),
        ({"scheduler": "missing.json"}, "neither an address"),
        ({"workers": 1, "tls": {"cert": "x"}}, "running scheduler"),
        ({"dashboard": "everywhere"}, "HOST:PORT"),
        ({"client": Client}, "connected"),
    ],
)
def test_an_impossible_deployment_is_refused(lab, options, message):
    with pytest.raises(simstudy.InputError, match=message):
        lab.run(**options)
