"""From columns of dates to a ``Timeline``. ``dating`` is the way in."""
