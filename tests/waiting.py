import time


def wait_until(condition, timeout_s=120):
    """Poll until `condition()` holds. The timeout only keeps a failing test from hanging."""
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "the condition never held"
        time.sleep(0.01)
