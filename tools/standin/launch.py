"""Running the stand-in in its own process, as it must be: some client calls hold Python's global lock."""

import socket
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import msgpack

HOST = "127.0.0.1"
RELEASE = metadata.version("carla")  # It speaks the protocol of the client that is installed: 0.9.15 or 0.9.16.


class StandIn:
    """`with StandIn("--map", "straight", "--sync") as server:` serves at `server.host`, `server.port`."""

    def __init__(self, *arguments: object) -> None:
        command = [sys.executable, "-m", "tools.standin", "--until-input-ends", *map(str, arguments)]
        root = Path(__file__).resolve().parents[2]
        self.process = subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdout
        announcement = self.process.stdout.readline()
        if not announcement:
            raise RuntimeError(f"the stand-in did not start: it exited with {self.process.wait()}")
        self.host = HOST
        self.port = int(announcement.rpartition(b":")[2])

    def ask(self, name: str, *arguments: Any) -> Any:
        """Make one of the requests in `faults.py`."""
        unpacker = msgpack.Unpacker()
        with socket.create_connection((self.host, self.port), timeout=60) as connection:
            connection.sendall(msgpack.packb([0, 0, f"standin_{name}", [[False], *arguments]]))
            while data := connection.recv(65536):
                unpacker.feed(data)
                for _, _, _, (envelope,) in unpacker:
                    if envelope[0] == 0 and len(envelope) > 1:
                        raise RuntimeError(envelope[1][0])
                    return envelope[1] if len(envelope) > 1 else None
        raise ConnectionError("the stand-in has gone")

    def die(self) -> None:
        self.process.kill()
        self.process.communicate()

    def __enter__(self) -> "StandIn":
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.returncode is None:
            self.die()
