"""What all the points of one call share."""

from __future__ import annotations

from dataclasses import dataclass

from sweep.errors import ModelError

CRITERION = 1 + 1e-6
"""Roots up to this modulus are stable, so that a unit root is."""


@dataclass(frozen=True, kw_only=True)
class Options:
    order: int = 1
    periods: int = 40
    """The length of responses."""
    lags: int = 5
    """The number of autocorrelations."""
    hp_filter: float = 0.0
    bandpass: tuple[float, float] | None = None
    """The shortest and the longest period that the filter passes."""
    filter_grid: int = 512
    """The number of frequencies over which filtered moments are summed."""
    loglinear: bool = False
    """Responses and second moments are those of the variables' logs."""
    relative_irf: bool = False
    """Responses are to a shock of size 100, instead of one standard deviation."""
    qz_criterium: float = CRITERION
    determinacy: bool = True
    """If false, a point that fails the conditions keeps the rule that a distant end would pick."""

    def __post_init__(self) -> None:
        if self.order not in (1, 2):
            raise ModelError(f"The order of a perturbation must be 1 or 2, not {self.order}.")
        if not self.hp_filter >= 0:
            raise ModelError(f"hp_filter cannot be {self.hp_filter}. For quarters, 1600 is usual.")
        if self.hp_filter and self.bandpass:
            raise ModelError("Only one of hp_filter and bandpass can be used.")
        if self.bandpass and (len(self.bandpass) != 2 or not min(self.bandpass) > 0):
            raise ModelError("bandpass needs a shortest and a longest period, as in (6, 32).")

    @property
    def filtered(self) -> bool:
        return bool(self.hp_filter or self.bandpass)
