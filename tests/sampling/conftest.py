import pytest

from bayes_sr.sampling import nuts


class Captured(BaseException):
    """Ends a fit when it is about to sample. No handler of ordinary errors can catch it."""


@pytest.fixture
def place(tmp_path, monkeypatch):
    """The folder of an empty cache of kernels."""
    monkeypatch.setenv("BAYES_SR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "kernels"


@pytest.fixture
def sampler_of(place, monkeypatch):
    """Gives the `Sampler` that a public function makes in a new process, and the data that it gets."""

    def stop(sampler, data, *arguments, **options):
        assert sampler.dimension  # By now it has been compiled.
        raise Captured(sampler, data)

    def capture(function, *arguments, **options):
        with monkeypatch.context() as patch, pytest.raises(Captured) as caught:
            patch.setattr(nuts, "_kept", {})
            patch.setattr(nuts.Sampler, "sample", stop)
            function(*arguments, seed=1, **options)
        return caught.value.args

    return capture
