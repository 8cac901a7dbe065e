"""What would be fitted, for tests that need no draws."""

from bayes_sr.data.collection import one_stock
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.problem import Problem


def specify(data, curve, exclude_years=(), **options):
    """With the options and defaults of `fit`."""
    spec = ModelOptions(**options).spec(curve)
    return Problem.of(one_stock(data, None, list(exclude_years)), spec)
