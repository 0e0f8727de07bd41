"""The two listeners: msgpack-RPC on one port, and sensor streams on the next."""

import os
import queue
import socket
import struct
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import msgpack

from tools.standin.launch import HOST

Answer = Callable[[str, list[Any]], Any]
Outbox = queue.SimpleQueue[bytes]

BRIEF = 0.02  # s. A real server dies of one in 750 connections that make no call and close sooner. This one always does


class Network:
    def __init__(self, port: int) -> None:
        self._calls, self._streams = _listen(port)
        self.port: int = self._calls.getsockname()[1]
        self.probes = 0  # connections that made no call
        self._lock = threading.Lock()
        self._readers: defaultdict[int, list[Outbox]] = defaultdict(list)
        self._promised: defaultdict[int, list[Outbox]] = defaultdict(list)

    def serve(self, answer: Answer) -> None:
        _start(_accept, self._calls, lambda connection: self._attend(connection, answer))
        _start(_accept, self._streams, self._feed)

    def token(self, stream: int) -> bytes:
        return struct.pack("<IHBB16s", stream, self.port + 1, 1, 0, b"")

    def expect_reader(self, stream: int) -> None:
        """`listen` returns before its stream connects, so keep for it what is published in between."""
        outbox = Outbox()
        with self._lock:
            self._readers[stream].append(outbox)
            self._promised[stream].append(outbox)

    def publish(self, stream: int, message: bytes) -> None:
        with self._lock:
            for outbox in self._readers[stream]:
                outbox.put(struct.pack("<I", len(message)) + message)

    def _attend(self, connection: socket.socket, answer: Answer) -> None:
        opened = time.monotonic()
        if connection.recv(1, socket.MSG_PEEK):
            _answer_calls(connection, answer)
        elif time.monotonic() - opened < BRIEF:
            crash("a connection closed at once, and its socket was closed twice")
        else:
            self.probes += 1

    def _feed(self, connection: socket.socket) -> None:
        """A stream is never closed from this end: the client would reconnect 2,000 times a second."""
        stream = int.from_bytes(connection.recv(4, socket.MSG_WAITALL), "little")
        if not self._promised[stream]:
            self.expect_reader(stream)
        outbox = self._promised[stream].pop(0)
        try:
            while True:
                connection.sendall(outbox.get())
        finally:
            with self._lock:
                self._readers[stream].remove(outbox)


def crash(reason: str) -> NoReturn:
    """Die as the real server does."""
    print(f"Signal 11 caught: {reason}", file=sys.stderr, flush=True)
    os._exit(139)


def _listen(port: int) -> tuple[socket.socket, socket.socket]:
    while True:
        calls = socket.create_server((HOST, port))
        try:
            return calls, socket.create_server((HOST, calls.getsockname()[1] + 1))
        except (OSError, OverflowError):
            calls.close()
            if port:
                raise


def _start(work: Callable[..., None], *arguments: Any) -> None:
    threading.Thread(target=work, args=arguments, daemon=True).start()


def _accept(listener: socket.socket, handle: Callable[[socket.socket], None]) -> None:
    def attend(connection: socket.socket) -> None:
        with connection, suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            handle(connection)

    while True:
        _start(attend, listener.accept()[0])


def _answer_calls(connection: socket.socket, answer: Answer) -> None:
    """In order, which is what makes a control take effect in the tick that follows it."""
    unpacker = msgpack.Unpacker()
    while data := connection.recv(65536):
        unpacker.feed(data)
        for _, number, name, (_, *arguments) in unpacker:
            connection.sendall(msgpack.packb([1, number, None, answer(name, arguments)]))
