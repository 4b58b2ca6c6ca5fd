"""Warm Jupyter kernels, shared by the notebooks that a process runs."""

import asyncio
import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import KernelManager
from jupyter_core.utils import ensure_event_loop, run_sync

START_SECONDS = 120
_MAX_SOCKET_PATH = 90
# Loaded while the runner prepares the data. Frozen objects cost nothing in the garbage
# collection that follows each notebook.
_PRELOAD = (
    "import gc; gc.disable(); import pvdeg_lib.report.page, pvdeg_lib.plots.common, "
    "pvdeg_lib.trend.prepared, matplotlib.backends.backend_svg; "
    "gc.freeze(); gc.set_threshold(50_000); gc.enable()"
)


class _ThisPython(KernelSpecManager):
    """Starts this environment's Python, whatever kernel a notebook names."""

    preload = ""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        options = ["--HistoryManager.enabled=False", f"--IPKernelApp.exec_lines={self.preload}"]
        return KernelSpec(argv=launch + options, language="python", display_name="Python 3")


class _Client(AsyncKernelClient):
    """Connects once, however many notebooks ask it to."""

    started = ready = False

    def start_channels(self, *args: Any, **kwargs: Any) -> None:
        if not self.started:
            self.started = True
            super().start_channels(hb=False, stdin=False, control=False)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        if not self.ready:
            await self._async_wait_for_ready(timeout)
            self.ready = True


class Kernel(KernelManager):
    """A kernel in a private folder, which holds its sockets where the platform has such."""

    def __init__(self, preload: str = _PRELOAD) -> None:
        specs = _ThisPython()
        specs.preload = preload
        self.folder = Path(tempfile.mkdtemp(prefix="pvreport-"))
        ipc = os.name == "posix" and len(str(self.folder)) < _MAX_SOCKET_PATH
        super().__init__(
            kernel_spec_manager=specs,
            connection_file=str(self.folder / "connection.json"),
            **({"transport": "ipc", "ip": str(self.folder / "k")} if ipc else {}),
        )
        self.start_kernel(
            cwd=self.folder,
            env={**os.environ, "IPYTHONDIR": str(self.folder), "MPLBACKEND": "inline"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._client = _Client(parent=self, **self.get_connection_info(session=True))
        self._process = self.provisioner.process  # type: ignore[union-attr]
        self.spent = False

    def client(self, **kwargs: Any) -> Any:
        return self._client

    async def _reply(self, code: str) -> dict[str, Any]:
        """The client alone would wait out its time limit for a kernel that has died."""
        running = asyncio.ensure_future(
            self._client.execute_interactive(
                code,
                silent=True,
                timeout=START_SECONDS,
                allow_stdin=False,
                output_hook=lambda _: None,
            )
        )
        while not (await asyncio.wait([running], timeout=0.2))[0]:
            if not self.alive:
                running.cancel()
                await asyncio.wait([running])
                raise RuntimeError("the kernel died")
        return running.result()["content"]

    def run(self, code: str) -> None:
        """Run code that belongs to no notebook."""
        self._client.start_channels()
        run_sync(self._client.wait_for_ready)(START_SECONDS)
        reply = run_sync(self._reply)(code)
        if reply["status"] != "ok":
            raise RuntimeError(f"the kernel could not be set up ({reply.get('evalue')})")

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """End the process. Safe from any thread; whoever is using the kernel finds it dead."""
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def close(self) -> None:
        self._client.stop_channels()
        with suppress(Exception):
            self.shutdown_kernel(now=True)
        self.kill()


_lock = threading.Lock()
_idle: list[Kernel] = []
_busy: set[Kernel] = set()


def warm(n: int) -> None:
    """Start kernels until ``n`` are idle. They load their libraries while the caller goes on."""
    with _lock:
        while len(_idle) < n:
            _idle.append(Kernel())


@contextmanager
def borrow(fresh: bool = False) -> Iterator[Kernel]:
    """A kernel for one notebook. It is used again unless it died or was marked ``spent``.

    A ``fresh`` one has loaded nothing, and is never used again.
    """
    with _lock:
        preload = "pass" if fresh else _PRELOAD
        kernel = _idle.pop(0) if _idle and not fresh else Kernel(preload)
        _busy.add(kernel)
    try:
        yield kernel
    except BaseException:
        kernel.spent = True
        raise
    finally:
        with _lock:
            _busy.discard(kernel)
            if kernel.alive and not (kernel.spent or fresh):
                _idle.append(kernel)
            else:
                kernel.close()
        # A loop that lived on would keep watching this kernel's sockets after another thread has
        # closed them, and so be deaf to the next kernel that is given the same descriptors.
        if not (loop := ensure_event_loop()).is_running():
            loop.close()


def close_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().close()


@atexit.register
def close_all() -> None:
    """End every kernel, also those at work."""
    with _lock:
        for kernel in _busy:
            kernel.spent = True
            kernel.kill()
    close_idle()
