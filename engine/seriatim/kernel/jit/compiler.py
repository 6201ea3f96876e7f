"""From kernel functions to one optimised LLVM module for each entry.

Left to itself, Numba optimises every function and makes machine code of it, and then does so again inside each caller.
Here it only translates them, and LLVM optimises an entry once, whole. This uses Numba's internals (`compile_extra`, its
code library and its intrinsic templates), so look here first when upgrading it.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import make_intrinsic_template

from seriatim.kernel.jit import machine, memory, vectors
from seriatim.kernel.jit.entry import Shape
from seriatim.kernel.jit.marks import Marked


class _Collector(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Takes a function's translation, and notes what it calls, in place of making machine code of them."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.modules: list[Any] = []
        self.callees: list[Any] = []

    def add_llvm_module(self, module: Any) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)


class _Translation(NamedTuple):
    descriptor: Any
    signature: Any
    library: _Collector


@cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> _Translation:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline = inline
    flags.error_model = "numpy"  # a division by zero gives infinity, as it does in NumPy
    contexts, library = (cpu_target.typing_context, cpu_target.target_context), _Collector(function.__name__)
    result = compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library=library)
    if not inline:
        library.modules[0].get_function(result.fndesc.mangled_name).add_function_attribute("noinline")
    return _Translation(result.fndesc, result.signature, library)


def _as_declared(kind: Any, declared: Any) -> Any:
    """An integer passed for a float is one, or the function would be translated once for each."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.Integer | types.Boolean) and declared in (int, float):
        return types.int64 if declared is int else types.float64
    return kind


def _call(context: Any, builder: Any, callee: _Translation, values: Any) -> Any:
    context.active_code_library.add_linking_library(callee.library)
    return context.call_internal(builder, callee.descriptor, callee.signature, values)


def _in_turn(callees: list[_Translation]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        outcome, done = cgutils.alloca_once(builder, memory.INTEGER), builder.append_basic_block()
        builder.store(memory.INTEGER(0), outcome)
        for callee in callees:
            result, kind = _call(context, builder, callee, values), callee.signature.return_type
            if kind != types.none:
                builder.store(result := context.cast(builder, result, kind, types.int64), outcome)
                with builder.if_then(cgutils.is_not_null(builder, result), likely=False):
                    builder.branch(done)
        builder.branch(done)
        builder.position_at_end(done)
        return builder.load(outcome)

    return types.int64(*callees[0].signature.args), lower


@cache
def type_of(marked: Marked) -> Any:
    """Numba's type for a marked function: calling it translates it for those arguments."""
    function, declared = marked.function, inspect.signature(marked.function)

    def call(_: Any, *args: Any, **keywords: Any) -> Any:
        given = declared.bind(*args, **keywords).arguments
        kinds = tuple(_as_declared(kind, declared.parameters[name].annotation) for name, kind in given.items())
        if marked.kind == "primitive":
            return (getattr(vectors, function.__name__, None) or getattr(memory, function.__name__))(*kinds)
        if marked.kind == "in_turn":
            return _in_turn([_translate(step.function, kinds, step.kind == "inline") for step in marked.steps])
        callee = _translate(function, kinds, marked.kind == "inline")
        return callee.signature, lambda context, builder, _, values: _call(context, builder, callee, values)

    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    call.__signature__ = declared.replace(parameters=[first, *declared.parameters.values()])  # type: ignore[attr-defined]
    return types.Function(make_intrinsic_template(marked, call, f"{function.__name__}_{id(marked)}"))


def _door(callee: _Translation, shapes: tuple[Shape, ...]) -> Any:
    """The function that Python calls. It unpacks the arguments, and returns 0 unless a check of bounds failed."""
    context, module = cpu_target.target_context, callee.library.create_ir_module("door")
    kind = ir.FunctionType(ir.IntType(32), [memory.ADDRESS, memory.INTEGER.as_pointer()])
    door = ir.Function(module, kind, machine.SYMBOL)
    builder, values, offset = ir.IRBuilder(door.append_basic_block()), [], 0
    for shape in shapes:
        values.append(memory.unpack(context, builder, shape, door.args[0], offset))
        offset += memory.size_of(shape)
    status, result = context.call_internal_no_propagate(builder, callee.descriptor, callee.signature, values)
    if (returned := callee.signature.return_type) != types.none:
        builder.store(context.cast(builder, result, returned, types.int64), door.args[1])
    builder.ret(builder.zext(status.is_error, kind.return_type))
    return llvm.parse_assembly(str(module))


def _link(module: Any, library: Any, linked: set[Any]) -> None:
    if library in linked:
        return
    linked.add(library)
    if isinstance(library, _Collector):
        for own in library.modules:
            module.link_in(own, preserve=True)
        for callee in library.callees:
            _link(module, callee, linked)
    else:  # one of Numba's own functions
        library._ensure_finalized()
        module.link_in(library._get_module_for_linking(), preserve=True)


def optimised(function: Callable[..., Any], shapes: tuple[Shape, ...]) -> Any:
    """The module for an entry. There is no fast-math in it, but `vectors` lets a multiply and an add be fused."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()
        entry = _translate(function, tuple(map(memory.type_of_shape, shapes)), True)
        module = _door(entry, shapes)
        _link(module, entry.library, set())
    for symbol in *module.functions, *module.global_variables:
        if not symbol.is_declaration and symbol.name != machine.SYMBOL:
            symbol.linkage = "internal"
    target, options = machine.target_machine(), llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False  # the kernel states its own vectors
    module.data_layout = str(target.target_data)
    passes = llvm.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    return module


@cache
def load_with_numba(module: Any) -> int:
    """The entry's address, for a system on which `machine.load` fails."""
    name = f"{machine.SYMBOL}_{id(module)}"
    module.get_function(machine.SYMBOL).name = name
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().create_library(name)
        library.add_llvm_module(module.clone())
        library.finalize()
        return int(library.get_pointer_to_function(name))
