"""Walk forward through the measured loads. `python -m benchmarks.measured_loads` prints the tables.

Every constant was chosen on the first third of each series, so the rest is the fair score.
"""

import csv
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mpc.forecast.history import History, Hours
from mpc.forecast.learning import fit, predict
from mpc.forecast.margins import Errors, errors_wanted, side_margins, site_margins
from mpc.forecast.uncertainty import Risk
from mpc.forecast.violations import Tracker, track
from tests.support.shared_data import data_file

RISK = Risk(0.05, 0.001)
PLAIN_BOX_H = 135
QUICK_H = 20 * 168
RUN_IN_H = 6 * 168
CALIFORNIA = ZoneInfo("America/Los_Angeles")
SERIES = {
    # File, time column, load column, kW per unit.
    "Stanford cooling": ("stanford.csv", "Date", "CW_GJ", 1000 / 3.6),
    "Stanford heating": ("stanford.csv", "Date", "HW_GJ", 1000 / 3.6),
    "CBE 53": ("cbe-53.csv", "datetime_UTC", "hw", 1e-3),
}


@cache
def read(series):
    name, time_column, load_column, kw = SERIES[series]
    with data_file(f"loads/{name}").open(newline="") as file:
        rows = list(csv.DictReader(file))
    # Both files have a row for every hour. Stanford's names no zone and seems to keep UTC−7.
    first = datetime.fromisoformat(rows[0][time_column])
    first = first if first.tzinfo else first.replace(tzinfo=timezone(timedelta(hours=-7)))
    times = ((first + timedelta(hours=n)).astimezone(CALIFORNIA) for n in range(len(rows)))
    calendar = np.array([(time.month - 1, time.weekday(), time.hour) for time in times]).T
    load, outdoor_c = (
        np.array([row.get(column, "").replace("NA", "") or "nan" for row in rows], dtype=float)
        for column in (load_column, "t_out")
    )
    return History(kw * load, outdoor_c, *calendar)


def scored(series, quick=False):
    """The hours after the first third: all, or 20 weeks of them."""
    first = len(read(series)) // 3
    return slice(first, first + QUICK_H if quick else len(read(series)))


def earlier(values, hours):
    return np.concatenate((np.full(hours, np.nan), values[:-hours]))


def naive_kw(demand_kw, lead_h):
    """Last hour plus yesterday's change, or the same hour yesterday."""
    if lead_h == 1:
        return earlier(demand_kw, 1) + earlier(demand_kw, 24) - earlier(demand_kw, 25)
    return earlier(demand_kw, 24)


@cache
def learned_kw(series, weather, quick):
    """Each hour's forecast, by lead. The measured temperature stands in for a weather forecast."""
    history, model = read(series), None
    if not weather:
        history = replace(history, outdoor_c=np.full(len(history), np.nan))
    made_kw = np.full((len(history), 24), np.nan)
    span = scored(series, quick)
    for now in range(span.start - RUN_IN_H if quick else 0, span.stop):
        past, coming = history[:now], history[now : now + 24]
        if now % 24 == 0:
            model = fit(past)
        if model:
            ahead = Hours(coming.month, coming.weekday, coming.hour, coming.outdoor_c)
            made_kw[now, : len(coming)] = predict(model, past, ahead)
    return {1: made_kw[:, 0], 24: earlier(made_kw[:, 23], 23)}


def accuracy(series, weather, lead_h, quick=False):
    """MAE and RMSE over the mean load: of the learned forecast, then of the naive one."""
    demand_kw = read(series).demand_kw
    forecasts_kw = np.array(
        [learned_kw(series, weather, quick)[lead_h], naive_kw(demand_kw, lead_h)]
    )
    span = scored(series, quick)
    error = (demand_kw - forecasts_kw)[:, span] / np.nanmean(demand_kw[span])
    error = error[:, np.isfinite(error[1])]
    return np.array([np.abs(error).mean(axis=1), np.sqrt((error**2).mean(axis=1))]).T


def walk_margins(errors, tank_kwh, risk=RISK, tracked=True):
    """Each hour's upper bound for a side or a site, from the errors before it, and the tracker."""
    margins = site_margins if errors.error_kw.ndim == 2 else side_margins
    high_kw, tracker = np.full_like(errors.error_kw, np.nan), Tracker()
    for now in np.flatnonzero(np.isfinite(np.atleast_2d(errors.forecast_kw)).all(axis=0)):
        kept, coming = slice(max(now - errors_wanted(risk), 0), now), slice(now, now + 1)
        past = Errors(errors.error_kw[..., kept], errors.forecast_kw[..., kept], errors.hour[kept])
        ahead = errors.forecast_kw[..., coming], errors.hour[coming]
        high_kw[..., coming] = margins(risk, past, tracker, *ahead, tank_kwh).high_kw
        if tracked:
            tracker = track(tracker, errors.error_kw[..., now], high_kw[..., now], risk.epsilon)
    return high_kw, tracker


def learned_margins(names, weather=False, tracked=True, quick=False):
    """Demand, error and upper bound in kW, each with a row for each of one or two series.

    The tank, which only sets the least scale, holds one hour of the first two days' mean load.
    """
    demand_kw = np.array([read(name).demand_kw for name in names])
    forecast_kw = np.array([learned_kw(name, weather, quick)[1] for name in names])
    error_kw, tank_kwh = demand_kw - forecast_kw, np.nanmean(demand_kw[:, :48], axis=1)
    sides = slice(None) if len(names) == 2 else 0
    errors = Errors(error_kw[sides], forecast_kw[sides], read(names[0]).hour)
    high_kw, _ = walk_margins(errors, tank_kwh[sides], tracked=tracked)
    return demand_kw, error_kw, np.atleast_2d(high_kw)


def plain_margins(names):
    """The same for the largest of the naive forecast's last 135 errors."""
    demand_kw = np.array([read(name).demand_kw for name in names])
    error_kw = demand_kw - [naive_kw(row, 1) for row in demand_kw]
    high_kw = np.full_like(error_kw, np.nan)
    for errors, highs in zip(error_kw, high_kw, strict=True):
        known = np.flatnonzero(np.isfinite(errors))
        highs[known[PLAIN_BOX_H:]] = sliding_window_view(errors[known[:-1]], PLAIN_BOX_H).max(1)
    return demand_kw, error_kw, high_kw


def figures(walk, span):
    """The share of hours above the margin on any side, and each side's mean margin by its load."""
    walk = np.array(walk)[..., span]
    demand_kw, error_kw, high_kw = walk[..., np.isfinite(walk).all(axis=(0, 1))]
    return (error_kw > high_kw).any(axis=0).mean(), high_kw.mean(axis=1) / demand_kw.mean(axis=1)


def _row(*cells):
    print("| " + " | ".join(cells) + " |")


def _each(values, form):
    return ", ".join(format(value, form) for value in np.atleast_1d(values))


def main():
    cases = [(series, [series], False) for series in SERIES]
    cases.append(("CBE 53 with temperature", ["CBE 53"], True))
    _row("Load", "Ahead", "MAE", "Naive", "Gain", "RMSE", "Naive", "Gain")
    print("|---" * 8 + "|")
    for lead_h in (1, 24):
        for label, (series,), weather in cases:
            pairs = accuracy(series, weather, lead_h).T
            cells = (f"{ours:.2%} | {naive:.2%} | {1 - ours / naive:.1%}" for ours, naive in pairs)
            _row(label, f"{lead_h} h", *cells)
    print()
    _row("Load", "Hours", "Above", "Margin", "Plain box", "Ratio", "Above, untracked")
    print("|---" * 7 + "|")
    cases.append(("Stanford as one site", ["Stanford cooling", "Stanford heating"], False))
    for label, names, weather in cases:
        walks = [learned_margins(names, weather, tracked) for tracked in (True, False)]
        walks.append(plain_margins(names))
        for hours, span in (("scored", scored(names[0])), ("all", slice(None))):
            (rate, margin), (untracked, _), (_, plain) = (figures(walk, span) for walk in walks)
            shares = (_each(share, ".1%") for share in (rate, margin, plain))
            _row(label, hours, *shares, _each(margin / plain, ".2f"), f"{untracked:.1%}")


if __name__ == "__main__":
    main()
