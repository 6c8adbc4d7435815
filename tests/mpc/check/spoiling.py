"""Ways to make a good plan bad."""

from dataclasses import replace


def spoiled(plan, parts, number, block=0, **values):
    """The plan with other values in one block of one of its circuits, machines or wells."""
    every = list(getattr(plan, parts))
    for name, value in values.items():
        old = getattr(every[number], name)
        every[number] = replace(every[number], **{name: (*old[:block], value, *old[block + 1 :])})
    return replace(plan, **{parts: tuple(every)})
