"""Models such as a learner would declare."""

import epilib as epi

SIR_BOXES = {"S": "susceptible", "I": "infectious", "R": "recovered"}


def sir_with(infection="beta * S * I / N", recovery="gamma * I", more=(), boxes=None, **defaults):
    """SIR with other rates, or with further flows, each given as (name, source, target, rate)."""
    flows = [("infection", "S", "I", infection), ("recovery", "I", "R", recovery), *more]
    parameters = [
        epi.Parameter(name, value) for name, value in ({"beta": 0.5, "gamma": 0.2} | defaults).items()
    ]
    return epi.Model("Mine", SIR_BOXES | (boxes or {}), [epi.Flow(*flow) for flow in flows], parameters)


SIRS = sir_with(more=[("waning", "R", "S", "R / immune_days")], immune_days=90)
