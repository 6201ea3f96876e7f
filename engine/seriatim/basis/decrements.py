"""The arithmetic of service tables and level costs, which plans and the papers share."""

import numpy as np

from seriatim.kernel.jit.rows import Floats


def force_of(rates: Floats) -> Floats:
    """The constant force that would take these shares in a year. That of a certainty is large, and finite."""
    return np.asarray(-np.log1p(-np.minimum(rates, 1 - 1e-16)))


def shared_by_forces(forces: Floats, leaving: Floats) -> Floats:
    """Each cause's part of the chance of `leaving`, with a row for each cause (Greville's equation 6)."""
    total = forces.sum(axis=0)
    return np.asarray(forces * np.divide(leaving, total, out=np.zeros_like(total), where=total > 0))


def from_absolute_rates(rates: Floats) -> Floats:
    """The chances of causes that act together, from their rates alone. A cause that is certain takes everyone."""
    certain = rates >= 1
    return shared_by_forces(np.where(certain.any(axis=0), certain, force_of(rates)), 1 - np.prod(1 - rates, axis=0))


def level_rate(benefits: Floats, pay: Floats) -> Floats:
    """The share of pay that meets some benefits, given the value of each. It is 0 where there is no pay."""
    return np.asarray(np.divide(benefits, pay, out=np.zeros(np.broadcast(benefits, pay).shape), where=pay > 0))
