"""The normal tail (Mills ratio) as a branch-free rational function, which vectorises."""

from ..jit.decorators import scalar

NORMAL_PEAK = 0.3989422804014327  # The standard normal density at 0.


@scalar
def mean_overshoot(w: float) -> float:
    """E[Z - w | Z > w] for a standard normal Z and w >= 0, to about 1e-15.

    With M for this value, P(Z > w) = phi(w) / (w + M) and E[(Z - w)+] = M P(Z > w), and neither
    cancels. The coefficients are a least-squares fit in relative error, made at 60 digits.
    """
    x = 1e30 if w > 1e30 else w
    above = 3142.2359967117536 + x * (361.4637973486817 + x * (26.8342570401178 + x))
    above = 278120.81334641477 + x * (85737.48567051314 + x * (19241.640419005747 + x * above))
    above = 705472.282797992 + x * (943091.9629371985 + x * (636521.0588427837 + x * above))
    below = 3195.9045105772466 + x * (363.46379734983753 + x * (26.83425704011566 + x))
    below = 314477.3518203566 + x * (91860.95101355978 + x * (19958.568033700965 + x * below))
    below = 1584671.4776143804 + x * (1398670.8519504417 + x * (790268.6155611139 + x * below))
    return above / (884178.385514963 + w * below)
