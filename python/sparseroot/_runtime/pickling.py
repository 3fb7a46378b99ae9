"""The version stamp on everything that is pickled."""

from typing import Any

# A state holds only builtins, arrays and the caller's own objects, never a private class.
FORMAT = 2


def stamped(fields: dict[str, Any], **since_format_2: Any) -> dict[str, Any]:
    """With the oldest format that can hold the state, so that older releases read what they can."""
    newer = {name: value for name, value in since_format_2.items() if value}
    return {"format": 2 if newer else 1, **fields, **newer}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    fields = dict(state)
    version = fields.pop("format", None)
    if version not in range(1, FORMAT + 1):
        raise ValueError(
            f"this pickle has sparseroot format version {version}, and this release reads "
            f"versions up to {FORMAT}; upgrade sparseroot"
        )
    return fields
