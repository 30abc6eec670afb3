"""Three dqlite nodes on 127.0.0.1, each with dynsa preloaded, and their shell as the client."""
import contextlib
import socket
import subprocess
import time

from shipping import BUILD, attempt, environment

NODES = 3
PATIENCE_SECONDS = 90


def free_addresses(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                   for _ in range(count)]
        return [f"127.0.0.1:{listener.getsockname()[1]}" for listener in sockets]


def wait_for(what, found):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := found()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.3)
    return result


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        addresses = free_addresses(2 * NODES)
        self.addresses = addresses[:NODES]
        self.api_of = dict(zip(self.addresses, addresses[NODES:]))
        self.running = {}

    def form(self):
        for count, address in enumerate(self.addresses, 1):
            self.start(address)
            wait_for(f"{address} to join", lambda: len(self.ask(".cluster")) == count)
        self.wait_for_voters()

    def wait_for_voters(self):
        wait_for("three voters",
                 lambda: sum(line.endswith("|voter") for line in self.ask(".cluster")) == NODES)

    def start(self, address):
        first = self.addresses[0]
        command = ["dqlite-demo", "--api", self.api_of[address], "--db", address,
                   "--dir", self.folder, *([] if address == first else ["--join", first])]
        with open(self.folder / f"{address}.log", "ab") as log:
            self.running[address] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                env=environment(GO_DQLITE_MULTITHREAD=1, LD_PRELOAD=BUILD / "dynsa-preload.so"))

    def kill(self, address):
        node = self.running.pop(address)
        node.kill()
        node.wait()

    def stop(self):
        for address in list(self.running):
            self.kill(address)

    def shell(self, line, timeout):
        for address, node in self.running.items():
            assert node.poll() is None, (self.folder / f"{address}.log").read_text()[-2000:]
        return attempt("dqlite", "--servers", ",".join(self.running), "search", line,
                       timeout=timeout)

    def ask(self, line):
        """What the shell prints; nothing while the cluster cannot answer."""
        try:
            result = self.shell(line, timeout=5)
        except subprocess.TimeoutExpired:
            return []
        return printed(result) if result.returncode == 0 else []

    def sql(self, *statements):
        result = self.shell(";".join(statements), timeout=PATIENCE_SECONDS)
        assert result.returncode == 0, result.stderr[:2000]
        return printed(result)

    def leader(self):
        (address,) = wait_for("a leader",
                              lambda: [a for a in self.ask(".leader") if a in self.running])
        return address


def printed(result):
    return [line for line in result.stdout.splitlines() if line]
