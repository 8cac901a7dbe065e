"""What to suggest when a curve samples badly."""

from bayes_sr.curves.curve import Curve

SMOOTHER = "A smooth curve such as logistic_hockey_stick samples far more easily."


def sampling_advice(curve: Curve) -> str:
    """The sentence that ends the remedy of each failed convergence check."""
    if curve.sharp:
        return SMOOTHER
    return "Tighter priors, or a curve with fewer parameters, may help too."
