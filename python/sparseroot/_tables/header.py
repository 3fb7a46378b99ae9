"""Where a table begins, below any title."""

from collections import Counter

from sparseroot._tables.cells import SAMPLED_ROWS, Row
from sparseroot._tables.numbers import is_number


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_numeric(row: Row) -> bool:
    return all(is_number(cell) for cell in row.cells if cell != "")


def find_start(rows: list[Row], header: bool | None) -> tuple[int, bool]:
    """The first row of the table, and whether that names the columns."""
    sample = rows[:SAMPLED_ROWS]
    numeric = [row for row in sample if _has_number(row)] or sample
    width = Counter(map(_filled, reversed(numeric))).most_common(1)[0][0]
    # A header may lack one name, as above the row numbers that pandas writes.
    wide = [k for k, row in enumerate(sample) if _filled(row) >= width - 1]
    first_numbers = next(
        (
            k
            for k, row in enumerate(sample)
            if _is_numeric(row) or (_filled(row) >= width and _has_number(row))
        ),
        len(sample),
    )
    above = [k for k in wide if k < first_numbers]
    if above and header is not False:
        # Of equals the first, so that a row of missing values is reported and not skipped.
        return min(above, key=lambda k: (_has_number(rows[k]), _filled(rows[k]) < width)), True
    start = min(first_numbers, len(rows) - 1)
    if header is None:
        cells = [str(cell).removesuffix(".0") for cell in rows[start].cells if cell != ""]
        counts_columns = len(cells) > 2 and cells == list(map(str, range(len(cells))))
        header = counts_columns or not _is_numeric(rows[start])
    return start, header
