"""Every order of a few troubles, at every request and save of custody.

The real manager, steps and driver run against `battery`. `world` plays one poll and
offers the troubles, `judge` holds the rules, and `explorer` walks the states.
"""
