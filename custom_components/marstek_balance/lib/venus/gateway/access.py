"""Who may reach the gateway. Modbus has no login, so the address is all there is."""

from dataclasses import dataclass
import ipaddress as ip
import re

type Network = ip.IPv4Network | ip.IPv6Network


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    """Where the gateway listens, and for whom."""

    port: int
    host: str
    clients: tuple[Network, ...]

    def admits(self, peer: str) -> bool:
        """Return whether a client may connect. Without a list, only this computer."""
        address = peer_address(peer)
        if not self.clients:
            return address.is_loopback
        return any(address in network for network in self.clients)


def peer_address(peer: str) -> ip.IPv4Address | ip.IPv6Address:
    """Return a client's address, the same on an IPv4 and on an IPv6 socket."""
    address = ip.ip_address(peer.partition("%")[0])
    mapped = address.ipv4_mapped if isinstance(address, ip.IPv6Address) else None
    return mapped or address


def parse_listen_address(text: str) -> ip.IPv4Address | ip.IPv6Address:
    """Read an IP address, or raise ValueError."""
    return ip.ip_address(text.strip(" []"))


def parse_clients(text: str) -> tuple[Network, ...]:
    """Read a list of addresses and networks. The ValueError holds the one at fault."""
    networks = []
    for part in filter(None, re.split(r"[\s,;]+", text)):
        try:
            network = ip.ip_network(part, strict=False)
        except ValueError:
            raise ValueError(part) from None
        if not network.prefixlen:
            raise ValueError(part)
        networks.append(network)
    return tuple(networks)
