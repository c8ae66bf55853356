"""The library. It knows no Home Assistant, and can be imported without it."""
