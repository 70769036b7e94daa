"""Carries `ping` and a TCP transfer through 802.11a, between two network namespaces of its own.

It needs Linux, `phyflow` on the PATH, and iproute2, iputils-ping and util-linux. It needs no root where users may make
namespaces. All three of its namespaces are anonymous: they end with its processes, and the computer's own network is
never touched. The outer one holds the two stations and their air; each inner one gets a station's TUN device.
"""

import argparse
import contextlib
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from arq import Arq

HERE = Path(__file__).resolve().parent
ADDRESSES = ["10.0.0.1", "10.0.0.2"]
PATIENCE = 240
# Even if this program is killed, nothing that it has started stays behind.
ENDS_WITH_US = ["setpriv", "--pdeathsig", "TERM"]


def start(stack: contextlib.ExitStack, *command: str | Path, **pipes: Any) -> "subprocess.Popen[bytes]":
    process = stack.enter_context(subprocess.Popen([*ENDS_WITH_US, *command], **pipes))
    stack.callback(process.terminate)
    return process


def wait_until(holds: Callable[[], bool], process: "subprocess.Popen[bytes]") -> None:
    began = time.monotonic()
    while not holds():
        if process.poll() is not None or time.monotonic() - began > PATIENCE:
            sys.exit("error: a station did not start")
        time.sleep(0.05)


def summarise(address: str, log: IO[bytes]) -> None:
    """Of all that a station has counted, shows what it dropped, and any other message."""
    log.seek(0)
    for line in log.read().decode().splitlines():
        block = json.loads(line) if line.startswith("{") else {}
        if "rejected" not in block:
            print(line, file=sys.stderr)
        for reason, count in block.get("rejected", {}).items():
            print(f"{address} dropped {count} at {block['name']}: {reason}")


def host(stack: contextlib.ExitStack, number: int, options: argparse.Namespace) -> tuple[list[str], Arq]:
    """Starts a station. Returns the words that run a command in its namespace, and its link layer."""
    tun, port = f"phyflow{number}", 5700 + 10 * number
    keeper = start(stack, "unshare", "--net", "sleep", "infinity")
    namespace = f"/proc/{keeper.pid}/ns/net"
    wait_until(lambda: os.readlink(namespace) != os.readlink("/proc/self/ns/net"), keeper)
    arq = Arq(number, port)
    arq.start()
    device = f"driver=sim,air=5800,noise_db={options.noise_db}"
    settings = [f"--set={one}" for one in [f"tun={tun}", f"port={port}", f"device={device}"]]
    log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    stack.callback(summarise, ADDRESSES[number], log)
    station = start(stack, options.phyflow, "run", HERE / "station.toml", "--json", *settings, stderr=log)
    # Its device is up once it has opened it, and is still its own after the move.
    wait_until(lambda: tun.encode() in subprocess.check_output(["ip", "link", "show", "up"]), station)
    inside = ["nsenter", f"--net={namespace}"]
    subprocess.run(["ip", "link", "set", tun, "netns", str(keeper.pid)], check=True)
    subprocess.run([*inside, "ip", "address", "add", f"{ADDRESSES[number]}/24", "dev", tun], check=True)
    subprocess.run([*inside, "ip", "link", "set", tun, "up"], check=True)
    return inside, arq


def transfer(stack: contextlib.ExitStack, giver: list[str], taker: list[str], octets: int) -> bool:
    data, script = random.Random(0).randbytes(octets), [sys.executable, str(HERE / "transfer.py")]
    given = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    taken = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    given.write(data)
    given.seek(0)
    began = time.monotonic()
    server = start(stack, *taker, *script, "take", ADDRESSES[1], stdout=taken)
    start(stack, *giver, *script, "give", ADDRESSES[1], stdin=given)
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.wait(PATIENCE)
    taken.seek(0)
    arrived = taken.read()
    verdict = "intact" if arrived == data else "NOT intact"
    print(f"TCP: {len(arrived)} of {octets} octets in {time.monotonic() - began:.1f} s, {verdict}")
    return arrived == data


def experiment(options: argparse.Namespace) -> bool:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with contextlib.ExitStack() as stack:
        (first, first_arq), (second, second_arq) = (host(stack, number, options) for number in range(2))
        ping = ["ping", "-c", str(options.pings), "-i", "0.3", "-s", "1000", "-w", "60", ADDRESSES[1]]
        if subprocess.call([*ENDS_WITH_US, *first, *ping]) != 0:
            print("error: too few pings came back", file=sys.stderr)
            is_good = False
        else:
            is_good = transfer(stack, first, second, options.octets)
        for address, own, other in zip(ADDRESSES, [first_arq, second_arq], [second_arq, first_arq], strict=True):
            counts = own.counts
            print(
                f"{address}: {counts.packets} packets, {counts.retries} retries, {counts.given_up} given up; "
                f"the other heard {other.counts.heard} of its {counts.packets + counts.retries} data frames",
                flush=True,
            )
    return is_good


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise-db", type=float, default=-8.2, help="the noise, where a burst has 0 dB [-8.2]")
    parser.add_argument("--pings", type=int, default=10, help="how many [10]")
    parser.add_argument("--octets", type=int, default=100_000, help="of the TCP transfer [100000]")
    parser.add_argument("--phyflow", default="phyflow", help="the command, if it is not on the PATH")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inside:
        with contextlib.suppress(KeyboardInterrupt):
            sys.exit(0 if experiment(options) else 1)
        sys.exit(130)
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    for tool in [options.phyflow, "ip", "ping", "unshare", "nsenter", "setpriv"]:
        if not shutil.which(tool):
            sys.exit(f"error: `{tool}` was not found; --help says what is needed")
    unshare = ["unshare", "--net", *([] if os.geteuid() == 0 else ["--user", "--map-root-user"])]
    if subprocess.call([*unshare, "true"]) != 0:
        sys.exit("error: this user may not make a network namespace; run it with sudo")
    os.execvp("unshare", [*unshare, sys.executable, "-B", __file__, *sys.argv[1:], "--inside"])


if __name__ == "__main__":
    main()
