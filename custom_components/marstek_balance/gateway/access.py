"""Who may reach the gateway. Modbus has no login, so the address is all there is."""

from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
import re

LOOPBACK = "127.0.0.1"

type Network = IPv4Network | IPv6Network


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    """Where the gateway listens, and for whom."""

    port: int
    host: str = LOOPBACK
    clients: tuple[Network, ...] = ()
    read_only: bool = False

    def admits(self, peer: str) -> bool:
        """Return whether a client may connect. Without a list, only this computer."""
        address = ip_address(peer.partition("%")[0])
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        if not self.clients:
            return address.is_loopback
        return any(address in network for network in self.clients)


def parse_clients(text: str) -> tuple[Network, ...]:
    """Read a list of addresses and networks. The ValueError holds the one at fault."""
    networks = []
    for part in filter(None, re.split(r"[\s,;]+", text)):
        try:
            network = ip_network(part, strict=False)
        except ValueError:
            raise ValueError(part) from None
        if not network.prefixlen:
            raise ValueError(part)
        networks.append(network)
    return tuple(networks)
