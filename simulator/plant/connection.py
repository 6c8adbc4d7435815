"""The meter at a site's electricity connection, which bills each month's highest quarter hour."""

from supervisor.settings.machines import ConnectionSettings

QUARTER_S = 900


class ConnectionMeter:
    """It counts the plant and the rest of the building together."""

    def __init__(self, settings: ConnectionSettings | None) -> None:
        self._eur_kw = settings.peak_eur_kw_month if settings else 0.0
        self.other_kwh = self.charged_eur = 0.0
        self.hour_peak_kw = self.month_peak_kw = 0.0
        self._quarter_kws = 0.0
        self.plant_kwh = [0.0] * 4
        """In each quarter of the hour, until it is cleared."""

    def count(self, start_s: float, end_s: float, plant_kw: float, other_kw: float) -> None:
        self.other_kwh += other_kw * (end_s - start_s) / 3600
        while (quarter_s := QUARTER_S * (start_s // QUARTER_S + 1)) <= end_s:
            self._quarter_kws += (plant_kw + other_kw) * (quarter_s - start_s)
            self._count_plant(start_s, quarter_s, plant_kw)
            self._close_quarter()
            start_s = quarter_s
        self._quarter_kws += (plant_kw + other_kw) * (end_s - start_s)
        self._count_plant(start_s, end_s, plant_kw)

    def _count_plant(self, start_s: float, end_s: float, plant_kw: float) -> None:
        self.plant_kwh[int(start_s // QUARTER_S) % 4] += plant_kw * (end_s - start_s) / 3600

    def _close_quarter(self) -> None:
        mean_kw, self._quarter_kws = self._quarter_kws / QUARTER_S, 0.0
        self.hour_peak_kw = max(self.hour_peak_kw, mean_kw)
        if mean_kw > self.month_peak_kw:
            self.charged_eur += self._eur_kw * (mean_kw - self.month_peak_kw)
            self.month_peak_kw = mean_kw
