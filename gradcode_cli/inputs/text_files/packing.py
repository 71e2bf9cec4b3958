"""Compressed and binary files, told by what they hold, since a name may not say."""

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...base.errors import InputError, reason
from ...base.files import decode_text

_PACKINGS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Libraries' readers raise almost anything on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "it holds pickled Python objects, which are never loaded. Save a numeric array "
                "with numpy.save, or a sparse one with scipy.sparse.save_npz."
            ) from None
        raise InputError(
            f"it is not a sound {kind} file ({reason(error)}); save it again."
        ) from None


def unpacked(content: bytes, limit: int) -> bytes:
    for kind, (start, opener) in _PACKINGS.items():
        if re.match(start, content):
            inside = io.BytesIO()
            with reading(kind), opener(io.BytesIO(content)) as file:
                while inside.write(file.read(2**24)):
                    if inside.tell() > limit:
                        raise InputError(f"it unpacks to more than the limit of {limit:,} bytes.")
            return inside.getvalue()
    return content


def is_binary(content: bytes) -> bool:
    return content.startswith((b"\x80", b"PK\x03\x04")) or any(
        c < "\x08" for c in decode_text(content[:4096])
    )
