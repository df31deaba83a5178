"""The base of every model that users type: frozen, lenient on spelling, clear when it refuses."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from ecdcompiler.errors import InputError
from ecdcompiler.files.crosschecks import crosschecked
from ecdcompiler.files.documents import FORMAT_VERSION, check_format_version
from ecdcompiler.files.fields import Complex as Complex
from ecdcompiler.files.fields import Real as Real
from ecdcompiler.files.keys import Reading, Unread, choice, field_for, given_twice, respelt
from ecdcompiler.files.refusals import Refusal, mistakes_of, refusal_text
from ecdcompiler.files.spelling import squashed
from ecdcompiler.files.text import quoted

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


@dataclass_transform(frozen_default=True, field_specifiers=(Field, PrivateAttr))
class _ModelType(ModelMetaclass):
    """Lets `ECD(2.5)` take its fields in order, and raise InputError as a file would."""

    def __call__(cls: Any, *ordered: Any, **named: Any) -> Any:
        names = list(cls.model_fields) if ordered else []
        words = [None, *(value for value in ordered if isinstance(value, str))]
        if "gate" in names and cls.model_fields["gate"].default not in words:
            names.remove("gate")  # a gate's own name goes without saying
        if len(ordered) > len(names):
            raise TypeError(f"{cls.__name__} takes at most {len(names)} arguments")
        content = dict(**dict(zip(names, ordered, strict=False)), **named)
        try:
            return super().__call__(**content)
        except ValidationError as error:
            raise _refused(cls, content, cls.__name__, error) from None


class Model(BaseModel, metaclass=_ModelType):
    """A frozen, hashable model that takes its keys in any letter case and unit, and no others."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
    _newest_version: ClassVar[int] = FORMAT_VERSION

    @model_validator(mode="wrap")
    @classmethod
    def _as_typed(cls, content: Any, validate: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if not isinstance(content, dict):
            return validate(content)
        reading = cls._read(content, (info.context or {}).get("source", ""))
        fields, mistakes = reading.fields, reading.mistakes
        if mistakes:
            fields = {name: v for name, v in fields.items() if not isinstance(v, Unread)}
        try:
            model = validate(fields)
        except ValidationError as error:
            unread = {f".{name}" for name in reading.fields.keys() - fields.keys()}
            mistakes += [found for found in mistakes_of(error) if found.place not in unread]
        if mistakes:
            raise Refusal.of(mistakes)
        if reading.notes and isinstance(model, Noted):
            model._add_notes(reading.notes)
        return model

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        """A model that knows other names for its keys, or reads other files, extends this."""
        return respelt(content, cls)

    def _ask_ahead(self) -> None:
        """Raise what a later stage would refuse. It runs only on a file that is refused anyway."""

    @classmethod
    def parse(cls, content: Any, source: object) -> Self:
        """Validate what was read from `source`, which validators see and any error names."""
        if isinstance(content, dict):  # first, because a newer file may well have unknown keys
            for key, value in content.items():
                if squashed(key) == "formatversion":
                    check_format_version(value, source, cls._newest_version)
        try:
            return cls.model_validate(content, context={"source": source})
        except ValidationError as error:
            raise _refused(cls, content, source, error) from None

    def to_dict(self) -> dict[str, Any]:
        """The model in the shape of its file."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A dict changes fields of a nested model."""
        return self.parse(_merged(self, changes), type(self).__name__)


class Noted(Model):
    """A model that remembers how its file was read. That is no part of its value."""

    _notes: tuple[str, ...] = PrivateAttr(default=(), init=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or left out in reading it."""
        return self._notes

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A dict changes fields of a nested model."""
        changed = super().replace(**changes)
        changed._add_notes(self._notes)
        return changed

    def _add_notes(self, notes: Iterable[str]) -> None:
        self._notes = tuple(dict.fromkeys([*self._notes, *notes]))  # type: ignore[misc]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))


def tagged_by(key: str, members: Any, recipes: Mapping[str, str] = {}) -> BeforeValidator:
    """Lets a union of models find its member, however the key and its value were typed.

    `recipes` says what to write for an unknown tag, where a near spelling would mislead.
    """
    tags = tuple(member.model_fields[key].default for member in get_args(members))

    def with_a_plain_tag(content: Any) -> Any:
        if not isinstance(content, dict) or content.get(key) in tags:
            return content
        typed = next((name for name in content if squashed(name) == key), None)
        if typed is None:
            raise Refusal(f".{key}", f" is missing. Set it to one of: {', '.join(tags)}")
        others = {name: value for name, value in content.items() if name != typed}
        if key in others:
            raise Refusal(*given_twice(key))
        if recipe := recipes.get(squashed(content[typed])):
            raise Refusal(f".{key}", f" = {quoted(content[typed])} is not known. {recipe}")
        return {key: choice(content[typed], tags), **others}

    return BeforeValidator(with_a_plain_tag)


def _merged(model: Model, changes: dict[str, Any]) -> dict[str, Any]:
    fields, merged = dict(model), {}
    for key, change in changes.items():
        old = fields.pop(field_for(key, change, type(model))[0], None)
        nested = isinstance(old, Model) and isinstance(change, dict)
        merged[key] = _merged(old, change) if nested else change
    return fields | merged


def _refused(model: Any, content: Any, source: object, error: ValidationError) -> InputError:
    mistakes = mistakes_of(error)
    if isinstance(content, dict):
        mistakes = mistakes + crosschecked(model, content, source)[1]
    return InputError(refusal_text(source, mistakes))
