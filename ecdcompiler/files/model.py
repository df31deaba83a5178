"""The base of every model that users type: frozen, lenient on spelling, clear when it refuses."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Self, dataclass_transform, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import check_format_version
from ecdcompiler.files.fields import Complex as Complex
from ecdcompiler.files.fields import Real as Real
from ecdcompiler.files.numbers import parse_number
from ecdcompiler.files.refusals import Refusal, refusal_of
from ecdcompiler.files.spelling import squashed, suggestion
from ecdcompiler.files.text import quoted

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


@dataclass_transform(frozen_default=True, field_specifiers=(Field,))
class _ModelType(ModelMetaclass):
    """Lets `ECD(2.5)` take its fields in order, and raise InputError as a file would."""

    def __call__(cls, *ordered: Any, **named: Any) -> Any:
        names = _field_names(cls).values()
        if len(ordered) > len(names):
            raise TypeError(f"{cls.__name__} takes at most {len(names)} arguments")
        try:
            return super().__call__(**dict(zip(names, ordered, strict=False)), **named)
        except ValidationError as error:
            raise InputError(f"{cls.__name__}: {refusal_of(error)}") from None


class Model(BaseModel, metaclass=_ModelType):
    """A frozen, hashable model that takes its keys in any letter case, and rejects unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    @model_validator(mode="wrap")
    @classmethod
    def _as_typed(cls, content: Any, validate: Callable[[Any], Self]) -> Self:
        try:
            return validate(_respelt(content, cls) if isinstance(content, dict) else content)
        except ValidationError as error:
            raise refusal_of(error) from None

    @classmethod
    def parse(cls, content: Any, source: object) -> Self:
        """Validate what was read from `source`, which validators see and any error names."""
        if isinstance(content, dict):  # first, because a newer file may well have unknown keys
            for key, value in content.items():
                if squashed(key) == "formatversion":
                    check_format_version(value, source)
        try:
            return cls.model_validate(content, context={"source": source})
        except ValidationError as error:
            raise InputError(f"{source}: {refusal_of(error)}") from None

    def to_dict(self) -> dict[str, Any]:
        """The model in the shape of its file."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A dict changes fields of a nested model."""
        return self.parse(_merged(self, changes), type(self).__name__)


def tagged_by(key: str, members: Any) -> BeforeValidator:
    """Lets a union of models find its member, however the key and its value were typed."""
    tags = tuple(member.model_fields[key].default for member in get_args(members))

    def with_a_plain_tag(content: Any) -> Any:
        if not isinstance(content, dict) or content.get(key) in tags:
            return content
        typed = next((name for name in content if squashed(name) == key), None)
        if typed is None:
            raise Refusal(f".{key}", f" is missing. Set it to one of: {', '.join(tags)}")
        others = {name: value for name, value in content.items() if name != typed}
        if key in others:
            raise _given_twice(key)
        return {key: _choice(content[typed], tags), **others}

    return BeforeValidator(with_a_plain_tag)


def _merged(model: Model, changes: dict[str, Any]) -> dict[str, Any]:
    fields = dict(model)
    for name, change in changes.items():
        nested = isinstance(fields.get(name), Model) and isinstance(change, dict)
        fields[name] = _merged(fields[name], change) if nested else change
    return fields


def _respelt(content: dict[Any, Any], model: type[Model]) -> dict[str, Any]:
    """The content with its keys and choices spelt as the model spells them."""
    names, choices = _field_names(model), _field_choices(model)
    plain = {}
    for key, value in content.items():
        name = key if key in choices else names.get(squashed(key))
        if name is None:
            raise Refusal("", f": {quoted(key)} is not a known key. {suggestion(key, choices)}")
        if name in plain:
            raise _given_twice(name)
        if value is True or value is False:
            annotation = model.model_fields[name].annotation
            if bool not in (annotation, *get_args(annotation)):
                raise Refusal(f".{name}", f" = {str(value).lower()}, but is not a switch")
        plain[name] = _choice(value, choices[name]) if choices[name] else value
    return plain


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    """The choice that the value spells, or else the value, for pydantic to refuse."""
    if not isinstance(value, str | float) or value in choices:
        return value
    number, text = parse_number(str(value)), squashed(value)
    spelt = (c for c in choices if (squashed(c) == text if isinstance(c, str) else c == number))
    return next(spelt, value)


def _given_twice(name: str) -> Refusal:
    return Refusal(f".{name}", " is given twice, in different spellings. Remove one")


@functools.cache
def _field_names(model: type[Model]) -> dict[str, str]:
    return {squashed(name): name for name in model.model_fields}


@functools.cache
def _field_choices(model: type[Model]) -> dict[str, tuple[Any, ...]]:
    """Each field's literal values, which most fields have none of."""
    return {
        name: tuple(
            choice
            for member in (field.annotation, *get_args(field.annotation))
            if get_origin(member) is Literal
            for choice in get_args(member)
        )
        for name, field in model.model_fields.items()
    }
