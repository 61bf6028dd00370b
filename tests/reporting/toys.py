"""Small models with known answers, and a study for each shape of cube."""

import numpy as np
import xarray as xr

ODD = "50% & $x_1$ #2 {a} ~b^ \\input{c} <script>document.title='run'</script>"


def linear(a=1.0, b=1.0, sigma=1.0, regime="calm"):
    """On the unit cube, a has 80% of the variance of `total`, b 20% and sigma none."""
    time = np.linspace(0, 1, 6)
    return {
        "total": 2 * a + b + (regime == "wild"),
        "net_cost": (a - 1) ** 2 + b,
        "path": xr.DataArray(a * (1 - time) + b * time, dims="week"),
    }


def fragile(a=0.5, b=0.5):
    if a > 0.9:
        raise ValueError(ODD)
    return {"total": 2 * a + b, "flat": 1.0}


def hopeless(a=0.5):
    raise ValueError("no equilibrium")


def odd(σ=1.0, label="x"):
    return {"K/Y": 3 * σ + len(label), "K": σ, "k": -σ}


def table(a=1.0):
    return {"wealth": xr.DataArray(a * np.arange(24.0).reshape(8, 3), dims=("age", "skill"))}


def openness(Psi=np.inf, flag=False):
    return {"flow": 1 / (1 + Psi) + 0.1 * flag}


def fading(a=1.0):
    return {"gap": xr.DataArray(a * 0.9 ** np.arange(400), dims="quarter")}


UNIT = {"uniform": [0, 1]}


def sample(method, n, names=("a", "b", "sigma"), **more):
    return {"method": method, "n": n, "parameters": dict.fromkeys(names, UNIT), **more}


STUDIES = {
    "sobol": {
        "model": linear,
        "sample": sample("sobol", 128, second_order=True),
        "claims": {"small": {"holds": "a < 0.75", "text": "The first input is small."}},
        "frontiers": {"both": {"minimize": ["total", "net_cost"]}},
        "labels": {"total": {"long_name": "Total output", "units": "percent", "symbol": "Y_t"}},
    },
    "lhs": {"model": linear, "grid": {"regime": ["calm", "wild"]}, "sample": sample("lhs", 200)},
    "morris": {
        "model": linear,
        "grid": {"sigma": [0.5, 1, 2]},
        "sample": sample("morris", 8, ("a", "b")),
    },
    "oat": {
        "model": linear,
        "sample": {
            "method": "oat",
            "n": 4,
            "parameters": {"a": {"uniform": [0, 3]}, "b": {"uniform": [0.5, 1.5]}},
        },
    },
    "grid": {
        "model": linear,
        "grid": {
            "a": {"from": 0, "to": 2, "points": 11},
            "b": {"from": 0, "to": 4, "points": 9},
            "regime": ["wild", "calm"],
        },
        "claims": {
            "low_a": "a < 1.1",
            "wild_is_higher": "total.sel(regime='wild') > total.sel(regime='calm')",
        },
        "frontiers": {"both": {"minimize": ["total", "net_cost"], "by": "regime"}},
    },
    "point": {"model": linear},
    "fragile": {
        "model": fragile,
        "sample": sample("sobol", 64, ("a", "b")),
        "claims": {"low": "total < 2"},
    },
    "hopeless": {"model": hopeless, "grid": {"a": [1, 2, 3]}},
    "odd": {
        "title": ODD,
        "description": 'Ünïcödé — α ≤ β, 中文, [x] *y* "z"',
        "model": odd,
        "grid": {"σ": [1, 2, 3], "label": [ODD, "_hidden", "[a]", "ends\\"]},
        "claims": {"big": {"holds": "`K/Y` > 10", "text": ODD}},
        "labels": {"K": {"long_name": ODD, "units": "$", "symbol": "\\evil{x}_"}},
    },
    "infinite": {
        "model": openness,
        "grid": {"Psi": [0, 0.1, 1, np.inf], "flag": [False, True]},
        "claims": {"open": "flow > 0.2"},
    },
    "fading": {"model": fading, "grid": {"a": [1, 2]}},
    "table": {"model": table, "grid": {"a": [1, 2]}},
}
