"""What only a real process shows: its imports, a closed pipe, Ctrl-C and a kill."""

import os
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "exactfs"]
# At n = 900 this takes far longer than any test waits.
SWEEP = ["table", "sir", "--rate", "3/2", "--method", "plain", "--size-limit", "inf"]

on_posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *arguments], text=True, start_new_session=True, **pipes)


@pytest.mark.parametrize("line", ["--version", "--help", "table --help", "threshold -h"])
def test_help_does_not_load_sympy(line):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *line.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "exactfs " in result.stdout
    assert "click" in result.stderr
    assert "sympy" not in result.stderr
    assert "numpy" not in result.stderr


@on_posix
def test_a_closed_pipe_ends_quietly():
    with start("table", "sir", "--n", "3", "--rate", "2") as process:
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 141


def stop_after_one_cell(folder, stop):
    """Stop a sweep part way. Its pipes close only when all its workers have ended too."""
    process = start(*SWEEP, "--sweep", "n=3,900", "--jobs", "2", "--cache", str(folder))
    try:
        deadline = time.monotonic() + 120
        while not list(folder.glob("*.json")):
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        stop(process)
        return (*process.communicate(timeout=60), process.returncode)
    finally:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.slow
@on_posix
@pytest.mark.usefixtures("ctrl_c_works")
def test_ctrl_c_ends_a_sweep_quietly(tmp_path):
    ending = stop_after_one_cell(tmp_path, lambda process: os.killpg(process.pid, signal.SIGINT))
    assert ending == ("", "", 130)


@pytest.mark.slow
@on_posix
def test_a_killed_sweep_leaves_no_workers_and_resumes(tmp_path):
    assert stop_after_one_cell(tmp_path, subprocess.Popen.kill)[-1] == -signal.SIGKILL
    [kept] = tmp_path.glob("*.json")
    written = kept.stat().st_mtime_ns
    again = start(*SWEEP, "--sweep", "n=3,2", "--cache", str(tmp_path), "--format", "csv")
    assert again.communicate()[0].endswith("3,53/180,\n")
    assert kept.stat().st_mtime_ns == written
