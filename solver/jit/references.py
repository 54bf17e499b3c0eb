"""Let machine code pass a named tuple of arrays by its address.

numba passes a tuple as one argument for each word in it, which is some 400 for an incremental solution.
Compiling those calls takes most of the time. So a named tuple that is given to a kernel is copied into memory
once, and the kernel and its inner functions get the address. They can read its fields, but cannot unpack or
return it.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox


class Reference(types.Type):  # type: ignore[misc]
    """numba's type for the address of a named tuple, whose own type is the `target`."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__module__}.{target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """A short name for symbols. Kernels take each class with one set of types."""
        return self.target.instance_class.__name__, ()


def register_by_reference(tuple_class: Any) -> None:
    """Give kernels the instances of this class of named tuples by their address."""
    typeof_impl.register(tuple_class, lambda value, context: Reference(_get_value_type(value, context)))


def _get_value_type(value: Any, context: Any) -> Any:
    if not isinstance(value, tuple):
        return typeof_impl(value, context)
    return types.BaseTuple.from_types([_get_value_type(field, context) for field in value], type(value))


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        """A named tuple inside another is a reference too."""
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    field_index = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, field_index)
    if isinstance(reference.target[field_index], types.BaseNamedTuple):
        return field
    value = builder.load(field)
    # A tuple never changes, so the optimiser need not read it again after each write to an array.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(reference.target[field_index], types.Array):
        # The array has no reference count. Unless the optimiser can see that, it leaves a call to count one
        # at each use, which makes a tight loop several times slower.
        count = context.data_model_manager[reference.target[field_index]].get_field_position("meminfo")
        value = builder.insert_value(value, ir.Constant(value.type.elements[count], None), count)
    return value


@unbox(Reference)  # type: ignore[untyped-decorator]
def _copy_to_memory(reference: Reference, python_tuple: Any, unboxing: Any) -> Any:
    """The copy lasts for the call. It counts no references, since the caller's tuple keeps its arrays."""
    context, builder, api = unboxing.context, unboxing.builder, unboxing.pyapi
    address_type = context.get_value_type(reference)
    size = context.get_constant(types.intp, context.get_abi_sizeof(address_type.pointee))
    memory = api.bytes_from_string_and_size(ir.Constant(api.cstring, None), size)
    address = builder.bitcast(api.bytes_as_string(memory), address_type)
    _write(reference.target, python_tuple, address, unboxing)
    # Asking for the address again keeps the optimiser from moving a read of a field before these writes.
    return NativeValue(
        builder.bitcast(api.bytes_as_string(memory), address_type),
        is_error=api.c_api_error(),
        cleanup=lambda: api.decref(memory),
    )


def _write(kind: Any, python_value: Any, address: Any, unboxing: Any) -> None:
    builder, api = unboxing.builder, unboxing.pyapi
    if isinstance(kind, types.BaseTuple):
        for field_index, field_kind in enumerate(kind):
            field = cgutils.gep_inbounds(builder, address, 0, field_index)
            _write(field_kind, api.tuple_getitem(python_value, field_index), field, unboxing)
    elif isinstance(kind, types.Array):
        signature = ir.FunctionType(ir.IntType(32), [api.pyobj, api.voidptr])
        describe_array = cgutils.get_or_insert_function(builder.module, signature, "numba_adapt_ndarray")
        builder.call(describe_array, [python_value, builder.bitcast(address, api.voidptr)])
    else:
        builder.store(unboxing.unbox(kind, python_value).value, address)
