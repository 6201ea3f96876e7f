"""Keeps compiled templates on disk, since compiling them would be much of a small run."""

import contextlib
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path

from jinja2.bccache import Bucket, BytecodeCache, FileSystemBytecodeCache

_DIGEST_BYTES = hashlib.sha256().digest_size


class TemplateCache(BytecodeCache):
    """A file that is missing, outdated, damaged or can't be written only costs time.

    Jinja's own cache runs whatever it finds. Here each file begins with a digest of its code and of `settings`,
    which also exposes one that another process is still writing.
    """

    def __init__(self, folder: Path, settings: bytes) -> None:
        self._folder = folder
        self._settings = settings

    def _paths(self, bucket: Bucket) -> Iterator[Path]:
        """In the given folder and then, for a read-only install, in the private one that Jinja keeps for each user."""
        name = f"seriatim-{bucket.key}.{sys.implementation.cache_tag}"
        yield self._folder / name
        with contextlib.suppress(OSError, RuntimeError):  # Jinja refuses a folder that is another user's
            yield Path(FileSystemBytecodeCache().directory, name)

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self._settings + code).digest()

    def load_bytecode(self, bucket: Bucket) -> None:
        for path in self._paths(bucket):
            with contextlib.suppress(OSError):
                content = path.read_bytes()
                digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if digest == self._digest(code):
                    bucket.bytecode_from_string(code)  # which leaves it empty if the template has changed
            if bucket.code is not None:
                return

    def dump_bytecode(self, bucket: Bucket) -> None:
        code = bucket.bytecode_to_string()
        for path in self._paths(bucket):
            with contextlib.suppress(OSError):
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(self._digest(code) + code)
                return
