"""Foreign objects on their way to another process, or into a pickle.

Not every object comes back as it went: SciPy's `Normal` returns as the standard normal law, and
its transformed laws hold functions that `pickle` refuses. So each distribution inside a parcel is
asked for some quantiles before and after, and one that has changed is refused.
"""

import io
import os
import pickle
import sys
import threading
from typing import Any, Generic, TypeVar

import numpy as np

from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

T = TypeVar("T")

_LEVELS = (0.1, 0.6, 0.99)
# Another machine's special functions may differ in their last digits.
_SAME = 1e-9
# Unpickling imports, and two threads that first import parts of SciPy can find them half made.
_unpickling = threading.RLock()


def _renew_lock() -> None:
    global _unpickling  # the thread that held it is not in the fork
    _unpickling = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class Parcel(Generic[T]):
    """Holds an object. A pickle of the parcel always loads; `open` says if the object was lost.

    With `by_value`, lambdas and local classes go too, where cloudpickle is installed.
    """

    def __init__(self, content: T, label: str, by_value: bool = True) -> None:
        self._content: list[T] = [content]
        self._label, self._by_value = label, by_value
        self._packed: bytes | str = b""  # or why it could not be packed

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_content": [], "_packed": self._pack_once()}

    @property
    def size(self) -> int:
        """About how many bytes a pickle of the parcel has."""
        return len(self._pack_once())

    def _pack_once(self) -> bytes | str:
        if not self._packed:
            self._packed = _pack(self._content[0], self._by_value)
        return self._packed

    def open(self) -> T:
        if not self._content:
            try:
                with _unpickling:
                    self._content = [_unpack(self._packed)]
            except Exception as error:
                raise ValueError(
                    f"{self._label} could not be pickled faithfully ({error}). Define functions "
                    "and classes at the top level of a module, or stay in one process: a pool of "
                    "threads needs no pickle."
                ) from error
        return self._content[0]


def _pack(content: Any, by_value: bool) -> bytes | str:
    picklers: list[Any] = [pickle.Pickler]
    if by_value:
        try:
            import cloudpickle

            picklers.insert(0, cloudpickle.Pickler)
        except ImportError:
            pass
    for pickler in picklers:
        try:
            return _dump(content, pickler)
        except Exception as error:  # an object's own hooks may raise anything
            reason = f"{type(error).__name__}: {error}"
    return reason


def _dump(content: Any, base: Any) -> bytes:
    """Two records that share their objects: the content, and its distributions' quantiles."""
    normal = getattr(sys.modules.get("scipy.stats"), "Normal", None)
    distributions = []

    class Pickler(base):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            kind = type(item)
            ours = kind.__module__.startswith("riskbounds")
            if not ours and (hasattr(kind, "ppf") or hasattr(kind, "icdf")):
                distributions.append(item)
            if kind is normal:  # its __new__, without arguments, makes another class
                return _blank, (kind,), vars(item)
            return getattr(super(), "reducer_override", lambda _: NotImplemented)(item)

    file = io.BytesIO()
    pickler = Pickler(file, protocol=4)
    pickler.dump(content)
    pickler.dump([(item, _quantiles(item)) for item in distributions])
    return file.getvalue()


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _unpack(packed: bytes | str) -> Any:
    if isinstance(packed, str):
        raise pickle.PicklingError(packed)
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    content = unpickler.load()
    for item, before in unpickler.load():
        if before is None:
            continue
        after = _quantiles(item)
        if after is None or not np.allclose(after, before, _SAME, 0, equal_nan=True):
            raise pickle.UnpicklingError(f"a {type(item).__name__} came back with other quantiles")
    return content


@quietly
def _quantiles(item: Any) -> Floats | None:
    quantile = item.ppf if hasattr(item, "ppf") else item.icdf
    try:
        return np.asarray(quantile(np.array(_LEVELS)), np.float64)
    except Exception:
        pass
    try:
        return np.array([quantile(level) for level in _LEVELS], np.float64)
    except Exception:  # such as a family without its parameters
        return None
