"""Settings as people write them, brought to the form that the sections expect."""

from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from hypsos.errors import UsageError

_PATHS_HELD_AS_TEXT = {("instruments", "tables")}


def tidy(value: Any, annotation: Any, folder: Path | None, place: tuple[str, ...] = ()) -> Any:
    """Keys and choices in any letter case, one value for a list of one, and paths taken from `folder`.

    What does not fit its annotation is left as it is, for validation to name.
    """
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        for choice in inner[:1] if origin is Annotated else inner:
            value = tidy(value, choice, folder, place)
    elif isinstance(value, dict) and origin is dict:
        return {key: tidy(item, inner[1], folder, (*place, key)) for key, item in value.items()}
    elif isinstance(value, dict) and origin is None and _is_model(annotation):
        return _tidy_table(value, annotation, folder, place)
    elif origin is list or (origin is tuple and inner[1:] == (...,)):
        if isinstance(value, str) and inner[0] in (str, Path):
            value = [item.strip() for item in value.split(",") if item.strip()]
        if isinstance(value, list):
            return [tidy(item, inner[0], folder, place) for item in value]
    elif isinstance(value, str) and origin is Literal:
        return next((choice for choice in inner if str(choice).lower() == value.strip().lower()), value)
    elif isinstance(value, str) and folder and (annotation is Path or place in _PATHS_HELD_AS_TEXT):
        return str(folder / (Path.home() / value[2:] if value.startswith("~/") else value))
    return value


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _tidy_table(
    table: dict[str, Any], model: type[BaseModel], folder: Path | None, place: tuple[str, ...]
) -> dict[str, Any]:
    tidied: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_")
        if name in tidied:
            raise UsageError(f"{'.'.join((*place, name))}: given twice, in different spellings; keep one")
        field = model.model_fields.get(name)
        tidied[name] = tidy(value, field.annotation, folder, (*place, name)) if field else value
    return tidied
