"""This machine's processor, and machine code loaded into this process. It needs llvmlite, but not Numba."""

import itertools
import os
from functools import cache
from typing import Any

from llvmlite import binding as llvm

SYMBOL = "seriatim_entry"
_numbers = itertools.count()
_loaded: list[Any] = []  # code is unloaded when its handle is collected


@cache
def processor() -> tuple[str, str, str]:
    """The platform, the processor's name and its features. Numba's variables can name another."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    try:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), name, os.environ.get("NUMBA_CPU_FEATURES", features)


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    relocation = "static" if triple.startswith("x86") else "pic" if triple.startswith(("ppc", "power")) else "default"
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


@cache
def _linker() -> Any:
    return llvm.create_lljit_compiler(target_machine(), suppress_errors=True)


def load(code: bytes) -> int:
    """The address of the entry in an object file. Raises RuntimeError if it can't be linked."""
    builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(SYMBOL)
    _loaded.append(library := builder.link(_linker(), f"seriatim-{next(_numbers)}"))
    return int(library[SYMBOL])
