"""Simulated batteries and a real Home Assistant, on loopback. See docs/demo.md."""
