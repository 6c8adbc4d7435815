"""What an owner has agreed to pay for gas and electricity."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from supervisor.settings.base import Section
from supervisor.settings.machines import PriceEurMwh


def _for_each_hour(tariff: Any) -> Any:
    if not isinstance(tariff, list | tuple):
        return (tariff,) * 24
    if len(tariff) != 24:
        raise ValueError(f"expected one price or 24, one per hour of the day, not {len(tariff)}")
    return tariff


DayPrices = Annotated[tuple[PriceEurMwh, ...], BeforeValidator(_for_each_hour)]


class SitePrices(Section):
    """A site's own contract. What it leaves out is as in the file's `prices`."""

    gas_eur_mwh: PriceEurMwh | None = None
    electricity_eur_mwh: DayPrices | None = None
    weekend_electricity_eur_mwh: DayPrices | None = None
    surcharge_eur_mwh: PriceEurMwh | None = None
    market: bool | None = None

    def stated(self) -> dict[str, object]:
        """A tariff of its own also replaces the file's for the weekend."""
        stated = {key: value for key, value in self if value is not None}
        return ({"weekend_electricity_eur_mwh": None} if self.electricity_eur_mwh else {}) | stated
