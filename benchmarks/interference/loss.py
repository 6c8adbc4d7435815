"""How much of a neighbour's water a well draws, from potential flow between two wells.

While one well injects what the other draws, the streamline that leaves at the angle θ to the
straight way brings the front across once r²/d² = (1 − θ cot θ) / sin² θ, where r is the thermal
radius. The share θ/π of the flow has then arrived. Nothing here is fitted.
"""

import numpy as np

_ANGLES = np.linspace(1e-3, 0.95 * np.pi, 2000)
_FILLS = (1 - _ANGLES / np.tan(_ANGLES)) / np.sin(_ANGLES) ** 2


def foreign_share(fill):
    """Of the water that is drawn, when the neighbour's r²/d² is `fill`. It is 0 up to a third."""
    return np.interp(fill, _FILLS, _ANGLES / np.pi, left=0.0)


def lost_recovery(spacing):
    """Of a doublet at so many thermal radii. A warm m³ that comes up cold counts twice."""
    return 2 * foreign_share(np.linspace(0, 1, 1000) / spacing**2).mean()
