"""All sites side by side, and what the meters say of one."""

from deploy.grafana.panels import dashboard, graph, modes, table
from deploy.grafana.queries import ROLE, SITE, Json, Series, field
from supervisor.records.performance import RATIOS

_MEANINGS = {
    "cop": ("COP", "", "The heat and cold made with electricity, for each kWh of it."),
    "spf": ("SPF", "", "The heat and cold from the wells and their heat pumps, for each kWh."),
    "difference_k": ("Temperature difference", "K", "What the pumped water gained or lost."),
}


def _ratio(figure: str) -> str:
    top, bottom = RATIOS[figure]
    return f"sum({field(top)}) / sum({field(bottom)})"


def metered_panels(where: str = SITE) -> list[Json]:
    """By the day, since a tank and a meter's steps blur a single hour."""

    def daily(select: str, unit: str) -> Series:
        query = f'SELECT {select} FROM "cycle" WHERE {where} GROUP BY time(1d), "site" fill(none)'
        return Series("$tag_site", query, unit, "after")

    cost = daily(f"sum({field('metered_eur')})", "EUR")
    return [
        graph("Metered cost", "Each day's electricity, gas and imports, by their meters.", cost),
        *(
            graph(title, f"{meaning} Empty without its meters.", daily(_ratio(figure), unit))
            for figure, (title, unit, meaning) in _MEANINGS.items()
        ),
    ]


def fleet_view() -> Json:
    figures = [f'{_ratio(figure)} AS "{title}"' for figure, (title, _, _) in _MEANINGS.items()]
    columns = [
        f'last({field("mode")}) AS "Mode"',
        f'last({field("warnings")}) AS "Warnings"',
        f'sum({field("metered_eur")}) AS "Metered cost, EUR"',
        *figures,
        f'last({field("balance_lacking_kwh")}) AS "Balance missed by, kWh"',
    ]
    query = f'SELECT {", ".join(columns)} FROM "cycle" WHERE {ROLE} GROUP BY "site"'
    cost, *ratios = metered_panels(ROLE)
    return dashboard(
        "Fleet",
        ("now-7d", "now+1h"),
        [table("Every site", "The last cycle of each, and its meters over the span shown.", query)],
        [modes("Mode of every site", "The best mode of the site's daemons. A gap has no cycle.")],
        [cost],
        ratios,
    )
