"""A claim's truth and its margin at every point of a cube."""

from __future__ import annotations

import xarray as xr

from sweep.analysis.common.baseline import baseline_cell
from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space
from sweep.errors import InputError
from sweep.flags import Status
from sweep.names import did_you_mean


class Statement:
    """A claim over one space. One about a path must hold at every element."""

    def __init__(self, space: Space, text: str) -> None:
        self.space = space
        self.stated = Expression.read(space, text, condition=True)
        self.own = sorted(self.stated.dims - set(space.info.point_dims))
        self.expression = self.stated.everywhere(self.own) if self.own else self.stated

    def truth(self) -> xr.DataArray:
        return self._over_points(self.expression)

    def margin(self) -> xr.DataArray:
        return self._over_points(self.expression.margin())

    def sides(self) -> tuple[xr.DataArray, xr.DataArray] | None:
        pair = None if self.own else self.stated.sides()
        if pair is None:
            return None
        left, right = (self._over_points(side).astype(float) for side in pair)
        return left, right

    def at_baseline_cell(self, values: xr.DataArray) -> xr.DataArray:
        """Truth or margin in the grid's baseline cell; the least along axes that lack one."""
        values = values.isel(baseline_cell(self.space, values), drop=True)
        others = [dim for dim in values.dims if dim != SAMPLE]
        if not others:
            return values
        least = values.min(others)
        # One solved counterexample decides, as in `.all`.
        return least.where(values.notnull().all(others) | (least <= 0))

    def _over_points(self, expression: Expression) -> xr.DataArray:
        space, points = self.space, self.space.info.point_dims
        values = expression.value()
        if not self.stated.worked_dims & set(points) or set(values.dims) == set(points):
            is_of_status = "solve_status" in expression.scope
            status = space.status
            values = values.where(status != Status.PENDING if is_of_status else status == Status.OK)
        return values.transpose(*(d for d in points if d in values.dims)).drop_attrs(deep=False)


def look_up(space: Space, claim: str) -> tuple[str, str]:
    """The expression and the wording of a claim that is given by name or as an expression."""
    stated = space.info.study["claims"]
    if claim in stated:
        return stated[claim]["holds"], stated[claim].get("text", "")
    if isinstance(claim, str) and claim.isidentifier() and space.find(claim) is None:
        raise InputError(f"The study has no claim {claim!r}.{did_you_mean(claim, stated)}")
    return claim, ""


def truth(cube: CubeLike, claim: str) -> xr.DataArray:
    """1 where a claim holds, 0 where it fails, and NaN where a point has no solution."""
    statement = _statement(cube, claim)
    return _labelled(statement.space, statement.truth(), claim)


def margins(cube: CubeLike, claim: str) -> xr.DataArray:
    """By how much a claim holds at each point, in the units of its comparison."""
    statement = _statement(cube, claim)
    return _labelled(statement.space, statement.margin(), claim)


def claim_sides(cube: CubeLike, claim: str) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The two sides of a claim that is one inequality between numbers; None for any other."""
    return _statement(cube, claim).sides()


def _statement(cube: CubeLike, claim: str) -> Statement:
    space = Space.open(cube)
    return Statement(space, look_up(space, claim)[0])


def _labelled(space: Space, values: xr.DataArray, name: str) -> xr.DataArray:
    sampled = {p: space.cube[p].variable for p in space.sampled if SAMPLE in values.dims}
    if sampled and values.sizes[SAMPLE] != space.cube.sizes[SAMPLE]:
        sampled = {p: space.cube[p].sel({SAMPLE: values[SAMPLE]}).variable for p in sampled}
    return values.assign_coords(sampled).rename(name)
