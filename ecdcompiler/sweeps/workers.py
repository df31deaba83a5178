"""Worker processes on this machine.

A ProcessPoolExecutor would run the user's script again in each worker, break for good when one
worker dies, and leave its workers behind when it is killed. These workers do none of that.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from importlib import import_module
from typing import Any

_THREAD_SETTINGS = (
    "ECDCOMPILER_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_REPLY = b"reply "  # what a site's start-up script prints must not pass for one
# Ctrl-C reaches the workers too, but it is the caller that ends them.
_SCRIPT = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__name__} import serve; serve()"
)


class LocalWorkers(ThreadPoolExecutor):
    """Runs importable functions of JSON values. Each thread tends one process, and replaces it."""

    def __init__(self, count: int) -> None:
        super().__init__(count, thread_name_prefix="ecdcompiler-sweep")
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future:
        return super().submit(self._ask, function.__module__, function.__name__, arguments, named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, with whatever they are working on."""
        super().shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
            for process in list(self._processes.values()):
                process.kill()
        super().shutdown()
        for process in self._processes.values():
            _reap(process)

    def _ask(self, *request: Any) -> Any:
        process, reply = self._own_process(), b""
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):
            process.stdin.write(f"{json.dumps(request)}\n".encode())
            process.stdin.flush()
            reply = next((line for line in process.stdout if line.startswith(_REPLY)), b"")
        if not reply.endswith(b"\n"):
            del self._processes[threading.get_ident()]
            raise RuntimeError(f"its process ended with status {_reap(process)}")
        succeeded, result = json.loads(reply.removeprefix(_REPLY))
        if not succeeded:
            raise RuntimeError(result)
        return result

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise RuntimeError("the sweep has stopped")
            if threading.get_ident() not in self._processes:
                path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SCRIPT],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | path | dict.fromkeys(_THREAD_SETTINGS, "1"),
                )
            return self._processes[threading.get_ident()]


def _reap(process: subprocess.Popen[bytes]) -> int:
    with contextlib.suppress(OSError), process:  # leaving closes its pipes
        pass
    return process.wait()


def serve() -> None:
    """Answer requests until the caller closes the pipe, or dies."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the replies
    with contextlib.suppress(OSError), replies:
        for line in sys.stdin.buffer:
            try:
                module, name, arguments, named = json.loads(line)
                reply = True, getattr(import_module(module), name)(*arguments, **named)
            except Exception as error:
                reply = False, f"{type(error).__name__}: {error}"
            replies.write(b"\n" + _REPLY + json.dumps(reply).encode() + b"\n")
            replies.flush()
