"""Rows as a pandas table. pandas is no dependency, so it is imported only when it is asked for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas


def dataframe(
    rows: list[dict[str, Any]], units: Mapping[str, str], types: Mapping[str, str]
) -> "pandas.DataFrame":
    """Make the table, with numeric columns even where cells are empty.

    Args:
        rows: Dictionaries with the same keys. An empty cell is ``None``.
        units: Kept in the table's ``attrs``.
        types: The dtypes of columns whose cells may not show them.
    """
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            "to_dataframe() needs pandas, which could not be imported; install it with "
            "'pip install pandas', or use .rows, which is a list of dictionaries",
            name="pandas",
        ) from error
    columns = {}
    for name in rows[0] if rows else ():
        cells = [row[name] for row in rows]
        empty = all(cell is None for cell in cells)
        columns[name] = pandas.Series(cells, dtype=types.get(name, "float64" if empty else None))
    table = pandas.DataFrame(columns)
    table.attrs["units"] = dict(units)
    return table
