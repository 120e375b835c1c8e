import signal

import pytest


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_interrupts():
    """A shell starts a background job with Ctrl-C ignored, and some tests send one."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
