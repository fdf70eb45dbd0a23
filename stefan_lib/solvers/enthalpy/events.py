"""Which layers appeared and which vanished, between two lists of layers."""

from collections import Counter
from collections.abc import Iterator

Stack = list[tuple[int, float]]  # the zone and the mass of each layer, from the wall outward


def differences(old: Stack, new: Stack) -> tuple[list[int], list[int]]:
    """The zones of the layers that vanished, and of those that appeared.

    Layers are taken out of either list until the two agree: one that is enough for that if there
    is one, and else the lightest. Two layers that merge when one between them goes have not
    vanished.
    """
    stacks = [old, new]
    taken: list[Counter[int]] = [Counter(), Counter()]
    while _zones(stacks[0]) != _zones(stacks[1]):
        choices = [
            (_zones(rest) != _zones(stacks[1 - side]), mass, side, zone, rest)
            for side in (0, 1)
            for zone, mass, rest in _removals(stacks[side])
        ]
        _, _, side, zone, stacks[side] = min(choices)
        taken[side][zone] += 1
    vanished, appeared = taken[0] - taken[1], taken[1] - taken[0]
    return list(vanished.elements()), list(appeared.elements())[::-1]


def _zones(stack: Stack) -> list[int]:
    return [zone for zone, _ in stack]


def _removals(stack: Stack) -> Iterator[tuple[int, float, Stack]]:
    """Each layer that could go, with what would be left: one at a face, or between two alike."""
    for i, (zone, mass) in enumerate(stack):
        before, after = stack[:i], stack[i + 1 :]
        if not before or not after:
            yield zone, mass, before + after
        elif before[-1][0] == after[0][0]:
            merged = (after[0][0], before[-1][1] + mass + after[0][1])
            yield zone, mass, [*before[:-1], merged, *after[1:]]
