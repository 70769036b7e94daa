"""Nothing hangs or aborts the interpreter."""

import signal
import subprocess
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

START = "import threading, time, numpy as np, phyflow\nphy = phyflow.Phy('wifi-ofdm')\n"
SLOW = "phy.swap('rx.depuncturer', lambda items, frame: time.sleep(0.2) or items)"
BUSY = "phy.swap('rx.depuncturer', lambda items, frame: items * 2)"


def python(code, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], text=True, **pipes, **options)


def test_importing_and_running_change_nothing_global(tmp_path):
    (tmp_path / "config.toml").write_text("log_level = 3")
    code = """
import logging, os, signal, numpy
def handlers():
    return [line for line in open('/proc/self/status') if line.startswith('SigIgn')] if os.path.exists('/proc') else []
state = lambda: ([signal.getsignal(n) for n in signal.valid_signals()], handlers(), os.getcwd(),
                 logging.root.handlers[:], logging.root.level, dict(os.environ))
before = state()
import phyflow
assert phyflow.Phy('wifi-ofdm').link(frames=3).received == 3 and state() == before
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print('interrupted')
"""
    assert python(code, cwd=tmp_path).communicate() == ("interrupted\n", "")


@pytest.mark.parametrize(
    "work",
    [
        "phy.sweep(snr=[30], frames=10**9)",
        f"{SLOW}.sweep(snr=[30], frames=10**9)",
        f"{SLOW}.receive(np.tile(phy.transmit(b'a'), 3000))",
        "phy.link(frames=10**9)",
    ],
)
def test_ctrl_c_stops_a_run_and_the_next_one_works(work):
    code = f"{START}print(flush=True)\ntry:\n    {work}\nexcept KeyboardInterrupt:\n    print(time.time(), phy.link().received)"
    child = python(code)
    child.stdout.readline()
    time.sleep(1)
    sent = time.time()
    child.send_signal(signal.SIGINT)
    stopped, received = child.communicate()[0].split()
    # It takes under a second; the margin is for a busy machine.
    assert float(stopped) - sent < 5 and received == "100"


@pytest.mark.parametrize("phy", ["phy", SLOW, BUSY])
def test_the_interpreter_exits_during_a_run(phy):
    sweep = f"threading.Thread(target=lambda: {phy}.sweep(snr=[30], frames=10**9), daemon=True).start()"
    child = python(f"{START}{sweep}\nopen_one = {phy}.receiver()\nopen_one.feed(np.ones(9))\ntime.sleep(0.7)")
    assert (child.communicate(), child.returncode) == (("", ""), 0)


def test_a_child_that_is_forked_during_a_run_works():
    code = f"""{START}import multiprocessing
threading.Thread(target=lambda: {BUSY}.sweep(snr=[30], frames=10**9), daemon=True).start()
def work(seed):
    return {BUSY}.link(frames=5, seed=seed).received
time.sleep(0.3)
with multiprocessing.get_context('fork').Pool(2, maxtasksperchild=1) as pool:
    print(sum(pool.map(work, range(12), 1)))
"""
    assert python(code).communicate()[0] == "60\n"


def test_other_threads_run_while_rust_works_and_may_share_a_phy(wifi):
    ticks, worker = 0, threading.Thread(target=lambda: wifi.link(frames=3000))
    worker.start()
    while worker.is_alive():
        ticks += 1
        time.sleep(0.001)
    with ThreadPoolExecutor(6) as pool:
        counts = set(pool.map(lambda _: wifi.link(snr=7, frames=50).received, range(12)))
    assert ticks > 20 and len(counts) == 1


def test_the_wheel_brings_the_command_and_its_panel(tmp_path):
    command = [Path(sys.executable).with_name("phyflow"), "serve", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = next(word for word in server.stdout.readline().split() if word.startswith("http://127.0.0.1"))
            page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + "app.js").read()
        finally:
            server.send_signal(signal.SIGINT)
    assert len(page) > 10_000 and server.returncode == 0
