"""The controller's campaign logic, in this process. controller/embed/embed.h is the other side."""

import contextlib
import ctypes
import functools
import json
import math
import os
import sys
import threading
import weakref
from collections.abc import Iterator, Mapping
from typing import Any

from .messages import BadInput, Message, Pair

LIBRARY = "liblabhelm-planner.so"
MAX_NESTING = 16
SLOW = ("take", "recommend", "predict", "survey")
HOW_TO_GET = (
    "this labhelm is the client alone, and Planner needs the compiled part. On Linux, install the wheel, or "
    "run `pip install .` at the top of labhelm's source. Elsewhere, use labhelm.Client with a controller that "
    "runs on Linux. See docs/python.md"
)


def numpy_may_share_blas() -> bool:
    """NumPy from PyPI carries its own BLAS. Debian's and conda's may load the very one that we do."""
    for folder in sys.path:
        if os.path.isdir(os.path.join(folder, "numpy")):
            return not os.path.isdir(os.path.join(folder, "numpy.libs"))
    return False


@contextlib.contextmanager
def no_blas_threads() -> Iterator[None]:
    """As it loads, OpenBLAS starts a thread for each core. They spin for a while, and we never use them."""
    name, before = "OPENBLAS_NUM_THREADS", os.environ.get("OPENBLAS_NUM_THREADS")
    if not numpy_may_share_blas():
        os.putenv(name, "1")
    try:
        yield
    finally:
        if before is None:
            os.unsetenv(name)
        else:
            os.putenv(name, before)


@functools.cache
def library() -> ctypes.CDLL:
    path = os.environ.get("LABHELM_PLANNER_LIBRARY") or os.path.join(os.path.dirname(__file__), LIBRARY)
    if sys.platform == "win32" or not os.path.exists(path):
        raise ImportError(f"{path} is missing: {HOW_TO_GET}")
    # CDLL would bind all of LAPACK's and GSL's thousands of symbols at once, and we call few of them.
    system = ctypes.CDLL(None)
    system.dlopen.restype, system.dlerror.restype = ctypes.c_void_p, ctypes.c_char_p
    with no_blas_threads():
        opened = system.dlopen(os.fsencode(os.path.abspath(path)), os.RTLD_LAZY | os.RTLD_LOCAL)
    if not opened:
        raise ImportError(f"labhelm's planner cannot be loaded: {os.fsdecode(system.dlerror() or path)}")
    loaded = ctypes.CDLL(path, handle=opened)
    handle = ctypes.c_void_p
    loaded.lh_embed_new.argtypes, loaded.lh_embed_new.restype = [], handle
    loaded.lh_embed_call.argtypes, loaded.lh_embed_call.restype = [handle, ctypes.c_char_p], ctypes.c_char_p
    loaded.lh_embed_interrupt.argtypes, loaded.lh_embed_interrupt.restype = [handle, ctypes.c_bool], None
    loaded.lh_embed_free.argtypes, loaded.lh_embed_free.restype = [handle], None
    return loaded


def simple(value: Any, depth: int = 0) -> Any:
    """As JSON can hold it. As in the protocol, NaN is None, and infinity a word that no number field takes."""
    if depth > MAX_NESTING:
        raise BadInput("too_large", f"nesting is deeper than the limit of {MAX_NESTING}")
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**63 else str(value)
    if isinstance(value, float):
        if math.isnan(value):
            return None
        return float(value) if math.isfinite(value) else json.dumps(value)
    if isinstance(value, Mapping) or (hasattr(value, "items") and hasattr(value, "index")):
        return {str(name): simple(item, depth + 1) for name, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        items = [simple(item, depth + 1) for item in value]
        return Pair(items) if isinstance(value, (tuple, Pair)) and len(items) == 2 else items
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "tolist") and type(listed := value.tolist()) is not type(value):
        return simple(listed, depth + 1)
    if hasattr(value, "__float__"):
        return simple(float(value))
    raise BadInput("bad_request", f"{value!r:.80} is not a number, a text, a list or a dict")


def campaign_text(campaign: Mapping[str, Any]) -> str:
    """As a campaign file. A key that is None is left out, and an infinite end of `possible` is open."""

    def tidy(given: Any, key: str) -> Any:
        if isinstance(given, dict):
            return {name: tidy(item, name) for name, item in given.items() if item is not None}
        if key == "possible" and isinstance(given, list):
            return [None if end in ("Infinity", "-Infinity") else end for end in given]
        return given

    return json.dumps({"name": "campaign", **tidy(simple(campaign), "")}, ensure_ascii=False)


class Campaign:
    """For one thread at a time. Calls release the interpreter's lock."""

    def __init__(self) -> None:
        self.library = library()
        self.handle = self.library.lh_embed_new()
        self.close = weakref.finalize(self, self.library.lh_embed_free, self.handle)
        # At exit a daemon thread may still be in a call, and all that counts is on the disk.
        self.close.atexit = False  # type: ignore[misc]
        self.answers: list[bytes] = []
        self.why_closed = "the planner is closed"

    def call(self, request: Message) -> None:
        """Adds to `answers`, even if Ctrl-C ends it, since the campaign may have changed all the same."""
        if not self.close.alive:
            raise ValueError(self.why_closed)
        text = json.dumps(request).encode()
        if "\\u0000" in text.decode().replace("\\\\", ""):
            raise BadInput("bad_request", "a text must not hold a NUL")
        self.library.lh_embed_interrupt(self.handle, False)
        done = threading.Event()

        def work() -> None:
            try:
                # One step for the interpreter, so that Ctrl-C cannot come between the call and its answer.
                self.answers.extend(map(self.library.lh_embed_call, [self.handle], [text]))
            finally:
                done.set()

        # Python handles signals on its main thread alone, and not while that is in C.
        if request["op"] not in SLOW or threading.current_thread() is not threading.main_thread():
            return work()
        worker = threading.Thread(target=work)
        try:
            worker.start()
            done.wait()
        finally:
            while worker in threading.enumerate() and not done.is_set():
                with contextlib.suppress(BaseException):
                    self.library.lh_embed_interrupt(self.handle, True)
                    if not done.wait(1) and worker.ident is None:
                        break
