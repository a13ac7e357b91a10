"""One plot style for the whole book."""

import os
from typing import Any

import matplotlib as mpl
import sympy
from cycler import cycler

#: The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = {
    "blue": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "orange": "#E69F00",
    "sky": "#56B4E9",
    "grey": "#7F7F7F",
    "black": "#000000",
}

# A law keeps its colour: dashed when fitted once, solid when stratified.
_METHODS = {
    "exact": ("black", "-"),
    "monte_carlo": ("grey", "-"),
    "lognormal": ("blue", "--"),
    "gamma": ("red", "--"),
    "inverse_gamma": ("green", "--"),
    "stratified_lognormal": ("blue", "-"),
    "stratified_gamma": ("red", "-"),
    "edgeworth": ("purple", "--"),
    "vorst": ("orange", "--"),
    "vorst_lower": ("orange", ":"),
    "vorst_upper": ("orange", "-."),
    "curran_2m": ("green", ":"),
    "curran_2m_plus": ("green", "-"),
    "curran_uniform": ("orange", "-"),
    "curran_3m_plus": ("purple", "-"),
    "lower_geometric": ("sky", "-"),
    "lower_first_order": ("sky", "--"),
    "upper_thompson": ("grey", "-."),
    "pde_rogers_shi": ("red", "-."),
    "pde_vecer": ("blue", "-."),
    "hartman_watson": ("green", "-."),
}


def line_style(method: str) -> dict[str, Any]:
    """Return the colour, dashes and label that a method has in every figure."""
    colour, dashes = _METHODS[method]
    return {"color": COLOURS[colour], "linestyle": dashes, "label": method}


def setup() -> None:
    """Set the book's plot style and make a chapter's output repeatable."""
    os.environ["ONAVERAGE_PROGRESS"] = "0"
    sympy.init_printing(use_latex="mathjax", pretty_print=True, str_printer=str)
    style: dict[Any, Any] = {
        "figure.figsize": (7.0, 3.6),
        "figure.dpi": 110,
        "figure.facecolor": "white",
        "figure.constrained_layout.use": True,
        "font.size": 10,
        "axes.prop_cycle": cycler(color=list(COLOURS.values())),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.titlesize": 10,
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "lines.linewidth": 1.6,
        "lines.markersize": 4,
    }
    mpl.rcParams.update(style)
