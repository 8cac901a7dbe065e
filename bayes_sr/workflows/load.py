"""Open any saved result."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_sr.curves.curve import Curve
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.errors import InputError
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.results.average import Average
from bayes_sr.results.fit import Fit
from bayes_sr.results.given import GivenParameters
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.records import Decoder
from bayes_sr.results.result import Saveable
from bayes_sr.results.run_fit import RunFit
from bayes_sr.storage.archive import unpack
from bayes_sr.storage.migrations import Json

_KINDS: dict[str, Callable[[Json, Decoder], Saveable]] = {
    "fit": Fit.decode,
    "runs": RunFit.decode,
    "meta": MetaFit.decode,
    "mle": MaximumLikelihood.decode,
    "given": GivenParameters.decode,
    "average": Average.decode,
    "assessment": Assessment.decode,
}


def from_bytes(content: bytes, source: str, curves: Sequence[Curve] = ()) -> Any:
    settings, groups = unpack(content, source)
    return _KINDS[settings["kind"]](settings, Decoder(groups, curves, source))


def load(path: str | PathLike[str], curves: Curve | Sequence[Curve] = ()) -> Any:
    """Open anything that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path
        The file.
    curves
        Any curves of your own that the result used, since a file holds no code.

    Returns
    -------
    The fit, average, assessment, meta-analysis or pooled prior that was saved.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> bsr.from_parameters("ricker", alpha=3, k=1000).save("ricker.nc")
    >>> bsr.load("ricker.nc").curve
    'ricker'
    """
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        return PooledPrior.read(path)
    return from_bytes(content, str(path), [curves] if isinstance(curves, Curve) else curves)
