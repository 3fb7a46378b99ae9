"""The version stamp on everything that is pickled."""

from typing import Any

# A state holds only builtins, arrays and the caller's own objects, never a private class.
FORMAT = 1


def stamped(**fields: Any) -> dict[str, Any]:
    return {"format": FORMAT, **fields}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    fields = dict(state)
    version = fields.pop("format", None)
    if version != FORMAT:
        raise ValueError(
            f"this pickle has sparseroot format version {version}, and this release reads "
            f"version {FORMAT}; upgrade sparseroot"
        )
    return fields
