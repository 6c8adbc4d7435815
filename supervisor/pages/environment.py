"""The templates, and how they write numbers."""

from functools import cache, partial
from importlib.resources import files

import jinja2

PLOTLY = files("plotly") / "package_data" / "plotly.min.js"


@cache
def environment(package: str) -> jinja2.Environment:
    """With the package's own templates, and the shared ones."""
    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*map(jinja2.PackageLoader, (package, "supervisor.pages"))]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters.update(number=number, amount=_amount, percent=_percent, counted=_counted)
    made.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    made.globals["plotly"] = partial(PLOTLY.read_text, "utf-8")
    return made


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _amount(value: float) -> str:
    """Whole units, without passing off a small amount as none."""
    return "<1" if 0.001 < value < 0.5 else number(value)


def _percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else number(100 * share, 1).removesuffix(".0") + "%"


def _counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}" + ("" if count == 1 else "s")
