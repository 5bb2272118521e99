"""Results that print as a small table, in a terminal and in a notebook."""

import html
from collections.abc import Mapping


def text_table(rows: Mapping[str, str]) -> str:
    """Names and values in two aligned columns."""
    width = max(map(len, rows))
    return "\n".join(f"{name:<{width}}  {value}" for name, value in rows.items())


class Report:
    """A result whose main fields are given by :meth:`rows`."""

    def rows(self) -> dict[str, str]:
        """The names and values to show."""
        raise NotImplementedError

    def __str__(self) -> str:
        return text_table(self.rows())

    def __repr__(self) -> str:
        fields = "; ".join(f"{name} {value}" for name, value in self.rows().items())
        return f"<{type(self).__name__}: {fields}>"

    def _repr_html_(self) -> str:
        cells = (map(html.escape, row) for row in self.rows().items())
        body = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in cells)
        return f"<table><caption>{type(self).__name__}</caption>{body}</table>"
