"""The base of every model that users type: frozen, strict about keys, clear when it refuses."""

from typing import Annotated, Any, Self, dataclass_transform

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
)

from ecdcompiler.errors import InputError


def _complex(value: Any) -> complex:
    return complex(*value) if isinstance(value, list | tuple) else complex(value)


Real = Annotated[float, Field(allow_inf_nan=False)]
Complex = Annotated[complex, BeforeValidator(_complex), PlainSerializer(lambda z: [z.real, z.imag])]


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    return f"{'.'.join(map(str, first['loc']))} = {first['input']!r}: {first['msg']}"


@dataclass_transform(frozen_default=True, field_specifiers=(Field,))
class _ModelType(type(BaseModel)):  # type: ignore[misc]
    """Lets `ECD(2.5)` take its fields in order, and raise InputError as a file would."""

    def __call__(cls, *ordered: Any, **named: Any) -> Any:
        if len(ordered) > len(cls.model_fields):
            raise TypeError(f"{cls.__name__} takes at most {len(cls.model_fields)} arguments")
        try:
            return super().__call__(**dict(zip(cls.model_fields, ordered, strict=False)), **named)
        except ValidationError as error:
            raise InputError(f"{cls.__name__}: {_explain(error)}") from None


class Model(BaseModel, metaclass=_ModelType):
    """A frozen, hashable model that rejects unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def parse(cls, content: Any, source: object) -> Self:
        """Validate what was read from `source`, which validators see and any error names."""
        try:
            return cls.model_validate(content, context={"source": source})
        except ValidationError as error:
            raise InputError(f"{source}: {_explain(error)}") from None

    def to_dict(self) -> dict[str, Any]:
        """The model in the shape of its file."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A dict changes fields of a nested model."""
        fields = dict(self)
        for name, change in changes.items():
            nested = isinstance(fields.get(name), Model) and isinstance(change, dict)
            fields[name] = fields[name].replace(**change) if nested else change
        return self.parse(fields, type(self).__name__)
