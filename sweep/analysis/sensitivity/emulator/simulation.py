"""The emulator's partial variances where parameters depend on each other, by simulation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sweep.analysis.sensitivity.emulator.gaussian_process import Process
from sweep.analysis.sensitivity.emulator.joint_law import Law
from sweep.analysis.sensitivity.emulator.marginals import Marginal
from sweep.analysis.sensitivity.emulator.quadrature import Decomposition

POINTS = 8192
KNOTS = 11
STRIP = 256
REDRAWS = 3
"""Of each solved row, for its total component."""


class Population:
    """Points drawn from the law, and for each factor the same points with that factor redrawn."""

    def __init__(self, law: Law, factors: Sequence[Sequence[int]], seed: int) -> None:
        self.law, self.factors, self.seed = law, factors, seed
        first, second = law.noise(POINTS, 2, seed)
        z, inside = law.draw(first)
        self.z, self.noise = z[inside], second[inside]
        self.nodes = law.nodes(self.z)
        self.redrawn = [self._redrawn(self.z, among, self.noise) for among in factors]

    def _redrawn(self, z: np.ndarray, among: Sequence[int], noise: np.ndarray) -> np.ndarray:
        others = [j for j in range(z.shape[1]) if j not in among]
        return self.law.nodes(self.law.redraw(z, others, noise)).astype(np.int16)

    def decompose(self, process: Process) -> Decomposition:
        g, total = self._totals(process)
        mean = g.mean(axis=0)
        g -= mean
        z = self.law.scores(process.rows)
        nodes = self.law.nodes(z)
        first = np.empty_like(total)
        components = {name: np.zeros((len(z), *total.shape)) for name in ("S1", "ST")}
        at_rows, random = process.at_nodes(nodes, process.tables), np.random.default_rng(self.seed)
        for f, among in enumerate(self.factors):
            first[f], components["S1"][:, f] = self._first_order(process, among, g, nodes)
            if set(among) & set(process.tables):
                noises = random.standard_normal((REDRAWS, len(z), z.shape[1] + 1))
                moved = sum(process.at_nodes(self._redrawn(z, among, e), among) for e in noises)
                ratio = moved / (REDRAWS * process.at_nodes(nodes, among))
                components["ST"][:, f] = process.unseen(at_rows * (1 - ratio))
        return Decomposition(
            variance=(g**2).mean(axis=0),
            partial={"ST": total, "S1": first},
            centred=process.unseen(process.covariance) - mean,
            components=components,
        )

    def _totals(self, process: Process) -> tuple[np.ndarray, np.ndarray]:
        """The emulator's values, and Jansen's estimate of each factor's total variance."""
        values, total = [], np.zeros((len(self.factors), process.alpha.shape[1]))
        for at in range(0, len(self.nodes), STRIP):
            nodes = self.nodes[at : at + STRIP]
            whole = process.at_nodes(nodes, process.tables)
            values.append(whole @ process.alpha)
            for f, among in enumerate(self.factors):
                if set(among) & set(process.tables):
                    moved = process.at_nodes(self.redrawn[f][at : at + STRIP], among)
                    moved *= whole / process.at_nodes(nodes, among)
                    total[f] += ((moved @ process.alpha - values[-1]) ** 2).sum(axis=0)
        return np.concatenate(values), total / (2 * len(self.nodes))

    def _first_order(
        self, process: Process, among: Sequence[int], g: np.ndarray, nodes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Var E[g | factor], and that mean at some nodes, from a regression on splines."""
        splines = {j: _splines(self.law.marginals[j], self.nodes[:, j]) for j in among}
        basis, asked = (
            np.hstack([splines[j][at[:, j]] for j in among]) for at in (self.nodes, nodes)
        )
        slopes = np.linalg.lstsq(basis.T @ basis, basis.T @ g, rcond=1e-10)[0]
        explained = ((basis @ slopes) ** 2).mean(axis=0)
        if len(among) > 1:  # Splines miss what the members of a group do together.
            kept, fresh = (
                process.predict(self.law.nodes(self.law.redraw(self.z, keep, self.noise)))
                for keep in (among, ())
            )
            explained = np.maximum((g * (kept - fresh)).mean(axis=0), 0)
        return explained, asked @ slopes


def _splines(marginal: Marginal, drawn: np.ndarray) -> np.ndarray:
    """A basis over (node, function), with its knots at quantiles of the nodes drawn."""
    from scipy.interpolate import BSpline

    x = marginal.nodes[0]
    if marginal.label or len(np.unique(drawn)) <= KNOTS + 3:
        return np.eye(len(x))
    knots = np.unique(np.quantile(x[drawn], np.linspace(0, 1, KNOTS + 1)))
    inside = np.clip(x, knots[0], knots[-1])
    return BSpline.design_matrix(inside, np.pad(knots, 3, mode="edge"), 3).toarray()
