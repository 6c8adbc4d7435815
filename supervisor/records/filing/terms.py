"""All that a filing reads of the settings. The journal keeps it, so a past year stays as it was."""

from datetime import datetime
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from drivers.errors import InputError
from drivers.journal import Journal
from mpc.plant.machines import KINDS
from supervisor.settings.contract import site_signals
from supervisor.settings.grid import Grid
from supervisor.settings.wells import PermitSettings


class FilingTerms(BaseModel):
    version: Literal[1] = 1
    timezone: str
    permit: PermitSettings | None
    most_m3h: float
    """What the pump and the wells can pass. It bounds the hours that no meter has counted."""
    system_meters: tuple[str, str, str]
    """Of the heat, the cold and the electricity of the ground-energy system alone."""

    @classmethod
    def of(cls, grid: Grid, name: str) -> Self:
        site = grid.sites[name]
        has_more = any(site.imports) or not all(
            KINDS[machine.kind].on_aquifer for machine in site.every_machine.values()
        )
        # The plant's own meters will do only where that system is the whole plant.
        meters = "heat_meter_kwh", "cold_meter_kwh", "electricity_meter_kwh"
        if has_more or "aquifer_electricity_kwh" in site_signals(site):
            meters = "aquifer_heat_kwh", "aquifer_cold_kwh", "aquifer_electricity_kwh"
        return cls(
            timezone=grid.timezone,
            permit=site.permit,
            most_m3h=site.flow_range_m3h[1],
            system_meters=meters,
        )

    def month_edges_s(self, year: int) -> list[float]:
        months = [(year + month // 12, month % 12 + 1) for month in range(13)]
        return [datetime(*each, 1, tzinfo=ZoneInfo(self.timezone)).timestamp() for each in months]

    def differences(self, other: Self) -> list[str]:
        """The settings in which the two state another permit or time zone."""
        own, others = (
            {"timezone": terms.timezone} | {f"permit.{k}": value for k, value in terms.permit or ()}
            for terms in (self, other)
        )
        return [key for key in own | others if own.get(key) != others.get(key)]


def record_terms(journal: Journal, name: str, time_s: int, terms: FilingTerms) -> None:
    """Add the terms among the samples, which are kept for ever, unless they are in force."""
    texts = [text for since_s, text in journal.samples(f"{name}/terms") if since_s <= time_s]
    if texts[-1:] != [text := terms.model_dump_json()]:
        journal.add_samples(f"{name}/terms", [(time_s, text)])


def terms_of_year(
    journal: Journal, name: str, year: int, now_s: float, present: FilingTerms
) -> FilingTerms:
    """Those in force when the year ended, but with the present opening balance.

    A year from before the first record has that record's terms, and one under way the present.
    """
    try:
        records = [
            (since_s, FilingTerms.model_validate_json(text))
            for since_s, text in journal.samples(f"{name}/terms")
        ]
    except ValidationError:
        raise InputError(
            f"The journal's record of the settings of {name} is damaged, or of a later release. "
            "With --present-settings the filing does without it."
        ) from None
    earlier = [terms for since_s, terms in records if since_s < terms.month_edges_s(year)[-1]]
    terms = earlier[-1] if earlier else records[0][1] if records else present
    if now_s < terms.month_edges_s(year)[-1]:
        terms = present
    permit = terms.permit or present.permit
    if permit and present.permit:
        permit = permit.model_copy(
            update={"opening_balance_kwh": present.permit.opening_balance_kwh}
        )
    most_m3h = max(each.most_m3h for each in (terms, *earlier))
    return terms.model_copy(update={"permit": permit, "most_m3h": most_m3h})


def future_balance(grid: Grid, name: str, now_s: float) -> str | None:
    """The fault, if the site's balance is said to have been reached on a day that is to come."""
    permit = grid.sites[name].permit
    if (
        permit
        and permit.last_balanced > datetime.fromtimestamp(now_s, ZoneInfo(grid.timezone)).date()
    ):
        return f"permit.last_balanced is {permit.last_balanced}, which is in the future"
    return None
