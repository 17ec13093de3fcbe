"""Connected Reserves: the cheapest connected reserve, with a proof. Nothing heavy is imported until used."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin.main import ConnectedReserves

    return ConnectedReserves(iface)
