import signal

import pytest

from tests import look_alikes
from tests.shared_data import sp500_returns


@pytest.fixture(params=["real", "look-alike"])
def stocks(request):
    """Log returns by name: of the S&P panel, if it is at hand, and of a seeded market like it."""
    return sp500_returns() if request.param == "real" else look_alikes.returns()


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_interrupts():
    """A shell starts a background job with Ctrl-C ignored, and some tests send one."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
