from drivers.plc import name_of
from drivers.plc.signals import PATTERNS
from supervisor.settings.extras import EXTRAS

PUBLIC = {key: value for key, value in vars(name_of).items() if not key.startswith("_")}
BY_SIDE = {name for value in PUBLIC.values() if isinstance(value, tuple) for name in value}
BY_PART = [value for value in PUBLIC.values() if hasattr(value, "cache_info")]


def test_the_names_by_side_are_the_points_that_both_sides_have():
    points = {*PATTERNS, *EXTRAS}
    assert {name for name in points if {"heat", "warm", "cold"} & {*name.split("_")}} == BY_SIDE


def test_the_names_by_part_are_the_points_of_machines_and_wells():
    made = [{make("M"), make("W")} & PATTERNS.keys() for make in BY_PART]
    assert all(made)
    assert set().union(*made) == {name for name in PATTERNS if name.startswith(("M_", "W_"))}


def test_heating_draws_from_the_warm_well_and_fills_the_cold_one():
    heating, cooling = "heat_pumped_m3", "cold_pumped_m3"
    assert name_of.well_totals_m3("warm", 0, shares_header=False) == (cooling, heating)
    assert name_of.well_totals_m3("cold", 1, shares_header=False) == (heating, cooling)
    assert name_of.well_totals_m3("k2", 1, shares_header=True) == ("k2_in_m3", "k2_out_m3")
