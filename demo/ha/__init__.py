"""A throwaway Home Assistant in a process of its own, and a client for it."""
