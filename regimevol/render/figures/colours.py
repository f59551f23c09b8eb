"""Colours that stay apart under the common kinds of colour blindness."""

import numpy as np

INK, SOFT, FAINT, ALARM, ACCENT = "#1c2733", "#56626f", "#d9dee4", "#b2182b", "#332288"
# Okabe and Ito's palette, then from Paul Tol's.
_REGIMES = ("#0072b2", "#e69f00", "#cc79a7", "#009e73", "#d55e00", "#56b4e9", "#f0e442", "#882255", "#999933")
# Where regimes are many they are mostly ordered, as hours and months are: stops of the viridis scale.
_RAMP = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
MODELS = ("#332288", "#cc6677", "#44aa99", "#999933", "#88ccee", "#882255", "#117733", "#777777")
"""For models and scenarios, which never share a figure with regimes."""


def regime_colours(count: int) -> list[str]:
    if count <= len(_REGIMES):
        return list(_REGIMES[:count])
    places = np.linspace(0, len(_RAMP) - 1, count)
    channels = [np.interp(places, np.arange(len(_RAMP)), stops).round().astype(int) for stops in _RAMP.T]
    return ["#{:02x}{:02x}{:02x}".format(*colour) for colour in zip(*channels, strict=True)]
