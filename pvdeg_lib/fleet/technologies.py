"""A mean rate for each technology of a fleet, which lifts the third assumption of pulver."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.fleet.rates import AbsoluteRates, group_means
from pvdeg_lib.fleet.shift import Posterior, paper_posterior
from pvdeg_lib.fleet.yard import Yard

UNSTATED = "not stated"


@dataclass(frozen=True)
class Technologies:
    """The rates of a fleet by technology.

    ``means`` has a row for each: its ``count`` of members, their ``mean`` rate with its 95 %
    interval from ``low`` to ``high``, and the paper's ``mu``, all in %/yr. ``shift`` is the
    posterior with a mu for each. ``one_law`` is the probability that one mu serves them all, from
    a prior of one half.
    """

    means: pd.DataFrame
    shift: Posterior
    one_law: float


def by_technology(
    yard: Yard, found: AbsoluteRates, technology: Mapping[str, str]
) -> Technologies | None:
    """Each technology's mean rate [%/yr], and the shift if each has a mean of its own.

    The interval of a mean adds in quadrature Student's, from its members' spread, and that of the
    shift, which they all share. The posterior is eq. 13 with a mu for each technology, as the
    paper's discussion proposes; see ``paper_posterior``.

    ``technology`` is by member. Those without one form a group; if all do, the result is None.
    """
    if not technology.keys() & yard.fits.keys():
        return None
    groups = pd.Series({name: technology.get(name, UNSTATED) for name in yard.fits})
    means = group_means(pd.Series({rate.label: rate.rate for rate in found.rates}), groups)
    half = means["high"] - means["mean"]
    means["low"] = means["mean"] - np.hypot(half, found.interval[1] - found.shift)
    means["high"] = means["mean"] + np.hypot(half, found.shift - found.interval[0])

    shift, mu, apart = paper_posterior(*yard.slopes, groups.to_numpy())
    together = paper_posterior(*yard.slopes)[2]
    one_law = float(np.exp(together - np.logaddexp(together, apart)))
    return Technologies(means.drop(columns="median").assign(mu=pd.Series(mu)), shift, one_law)
