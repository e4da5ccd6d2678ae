"""Reads the LED as a technician would, from the kernel's own record of writes to the GPIO line."""

import re

from bench import wait_until

# Flashes closer than this belong to one group.
PAUSE_SECONDS = 0.9

# As `rhythm` gives them.
ALL_IS_WELL = (1, 2.0, 0.1)
NO_PMU = (2, 2.2, 0.2)
NO_BROKER = (3, 2.7, 0.2)
FAULT = (4, 3.2, 0.2)


def watch(guest, seconds):
    """Returns (start, length) of each whole flash."""
    trace = guest.run(f"""cd /sys/kernel/tracing; echo > trace; echo 1 > events/gpio/gpio_value/enable; sleep {seconds}
        echo 0 > events/gpio/gpio_value/enable; cat trace""")
    flashes, lit = [], None
    for stamp, level in re.findall(r"([\d.]+): gpio_value: \d+ set ([01])", trace):
        if level == "1" and lit is None:
            lit = float(stamp)
        elif level == "0" and lit is not None:
            flashes.append((lit, float(stamp) - lit))
            lit = None
    return flashes


def rhythm(flashes):
    """Returns the flashes in a group, the seconds from group to group, and a flash's length; None if the groups differ."""
    groups, dark_since = [], float("-inf")
    for start, length in flashes:
        if start - dark_since > PAUSE_SECONDS:
            groups.append([])
        groups[-1].append((start, length))
        dark_since = start + length
    # The watch may have begun or ended inside a group.
    whole = groups[1:-1]
    if len(whole) < 2 or len({len(group) for group in whole}) != 1:
        return None
    lengths = [length for group in whole for _, length in group]
    return len(whole[0]), (whole[-1][0][0] - whole[0][0][0]) / (len(whole) - 1), sum(lengths) / len(lengths)


def wait_for(guest, pattern):
    """Watches until the line shows the pattern, which an event's flicker may interrupt, and returns what was seen in words."""
    count, period, length = pattern
    seen = []

    def shows_it():
        seen.append(rhythm(watch(guest, 4.5 * period)))
        return seen[-1] and seen[-1][0] == count and abs(seen[-1][1] - period) < 0.15 * period and abs(seen[-1][2] - length) < 0.07

    try:
        wait_until("the LED", shows_it, 240, 0)
    except AssertionError as error:
        raise AssertionError(f"the LED should show {pattern}, and showed {seen}") from error
    return "{} x {:.0f} ms every {:.2f} s".format(seen[-1][0], 1000 * seen[-1][2], seen[-1][1])
