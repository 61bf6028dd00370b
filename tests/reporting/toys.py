"""Small models with known answers, and a study for each shape of cube."""

import numpy as np
import xarray as xr

from sweep.errors import Indeterminate, Unstable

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


def recession(depth=1.0, tweak=0.0):
    """Over within ten quarters, while the debt takes two hundred."""
    quarter = np.arange(400)
    paths = {
        "output": -depth * quarter * np.exp(-quarter / 1.5) + 1e-4 * tweak,
        "debt": depth * np.exp(-quarter / 60),
    }
    return {name: xr.DataArray(path, dims="quarter") for name, path in paths.items()}


def laffer(rate=0.3, base=1.0):
    return {"revenue": base * rate * (1 - rate), "loss": -(rate**2)}


def reform(cut=0.0, tax=0.0):
    by_age = xr.DataArray([cut, tax, cut - tax], {"group": ["young", "middle", "old"]})
    return {"growth": cut - 2 * tax - 0.5, "equality": tax - cut**2, "by_age": by_age}


def keynes(phi=1.5, rho=0.5, stderr_u=1.0, stderr_v=2.0):
    """Named as a stochastic model names its outputs. `y` is two AR(1)s, and `p` one."""
    if rho >= 1:
        raise Unstable("too many explosive roots")
    if phi < 1:
        raise Indeterminate("too few explosive roots")
    decay = xr.DataArray(rho ** np.arange(12), {"period": np.arange(1, 13)})
    impacts = {"y": (stderr_u, stderr_v / phi), "p": (0.0, -stderr_v)}
    outputs = {}
    for name, pair in impacts.items():
        outputs[f"{name}_std"] = np.hypot(*pair) / np.sqrt(1 - rho**2)
        for shock, impact in zip("uv", pair, strict=True):
            outputs[f"{name}_{shock}"] = impact * decay
            outputs[f"{name}_share_{shock}"] = 100 * impact**2 / np.hypot(*pair) ** 2
    return outputs


def bowl(a=0.5, b=0.25):
    return {"total": 2 * a + b, "near": a**2 + b**2, "far": (a - 1) ** 2 + b**2}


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
    "recession": {"model": recession, "grid": {"tweak": [0, 1], "depth": [1, 2, 3]}},
    "laffer": {"model": laffer, "grid": {"rate": {"from": 0, "to": 0.75, "points": 31}}},
    "reforms": {
        "model": reform,
        "grid": {
            "policy": {
                "cases": {"nothing": {}}
                | {f"plan {i}": {"cut": i / 10, "tax": i % 3 / 4} for i in range(1, 11)}
            }
        },
        "frontiers": {"both": {"maximize": ["growth", "equality"]}},
        "claims": {"grows": "growth.sel(policy='plan 1') > 1.24 / 2"},
    },
    "keynes": {
        "model": keynes,
        "sample": {
            "method": "lhs",
            "n": 200,
            "parameters": {"phi": {"uniform": [0.5, 3]}, "rho": {"uniform": [0.1, 1.1]}},
        },
    },
    "bowl": {
        "model": bowl,
        "sample": sample("sobol", 32, ("a", "b")),
        "search": True,
        "claims": {"low": "total < 1.5", "high": "total > 2", "positive": "total > -1"},
        "frontiers": {"both": {"minimize": ["near", "far"], "refine": True}},
    },
}
