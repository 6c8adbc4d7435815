"""What an owner has agreed to pay for gas and electricity."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from supervisor.settings.base import Section
from supervisor.settings.machines import PriceEurMwh


def _for_each_hour(tariff: Any) -> Any:
    if not isinstance(tariff, list | tuple):
        return (tariff,) * 24
    if len(tariff) != 24:
        raise ValueError(f"expected one price or 24, one per hour of the day, not {len(tariff)}")
    return tariff


_AsWritten = PriceEurMwh | Annotated[tuple[PriceEurMwh, ...], Field(min_length=24, max_length=24)]
DayPrices = Annotated[
    tuple[PriceEurMwh, ...], BeforeValidator(_for_each_hour, json_schema_input_type=_AsWritten)
]


class SitePrices(Section):
    """A site's own contract. What it leaves out is as in the file's `prices`."""

    gas_eur_mwh: PriceEurMwh | None = None
    """The site's price of gas."""
    electricity_eur_mwh: DayPrices | None = None
    """The site's tariff. It also holds at weekends, unless the site states one for those."""
    weekend_electricity_eur_mwh: DayPrices | None = None
    """The site's tariff for Saturdays and Sundays."""
    surcharge_eur_mwh: PriceEurMwh | None = None
    """The site's tax and network charges."""
    market: bool | None = None
    """With `false` the site has a fixed price, whatever the market's is."""

    def stated(self) -> dict[str, object]:
        """A tariff of its own also replaces the file's for the weekend."""
        stated = {key: value for key, value in self if value is not None}
        return ({"weekend_electricity_eur_mwh": None} if self.electricity_eur_mwh else {}) | stated
