"""Which nominal density belongs to which bundle."""

import math
from collections.abc import Sequence

import numpy as np

# A bundle further than this factor from every nominal has none. The loosest limit of any gauge is 8 %.
FURTHEST = 1.15
# Two bundles share a nominal only when any other choice puts one of them this much further off.
SHARING_COST = math.log(1.07) ** 2


def assign_nominals(densities: Sequence[float], nominals: Sequence[float]) -> list[float | None]:
    """The nominal of each density, matched by value so that a missing bundle shifts nothing.

    Densities are in their order on the gauge. Neighbouring nominals can be closer than the permitted error, so the
    match keeps that order where the gauge has one, and the order of size where it has not.
    """
    choices = sorted(set(nominals))
    if len(densities) == len(choices) == 1:
        return [choices[0]]
    logs = np.log(densities)
    order = np.argsort(logs)
    for along in (np.arange(len(logs)), np.arange(len(logs))[::-1]):
        if len(logs) > 2 and logs[along[-1]] > logs[along[0]] and (np.diff(logs[along]) > -0.05).all():
            order = along
    cost = (logs[order, None] - np.log(choices)) ** 2
    order, cost = (values[cost.min(1) <= math.log(FURTHEST) ** 2] for values in (order, cost))
    step = np.arange(len(choices)) - np.arange(len(choices))[:, None]
    move = np.where(step > 0, 0, np.where(step == 0, SHARING_COST, np.inf))
    totals = list(cost[:1])
    for row in cost[1:]:
        totals.append(row + (totals[-1][:, None] + move).min(0))
    assigned: list[float | None] = [None] * len(densities)
    onward = np.zeros(len(choices))
    for index, total in zip(order[::-1], totals[::-1], strict=True):
        choice = int((total + onward).argmin())
        assigned[index], onward = choices[choice], move[:, choice]
    return assigned


def rival_nominal(density: float, chosen: float, free: Sequence[float]) -> float | None:
    """A nominal that no bundle took and that fits this density nearly as well as its own, if there is one."""
    own = abs(math.log(density / chosen))
    return next((other for other in free if abs(math.log(density / other)) < 1.5 * own), None)
