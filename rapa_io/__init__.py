"""Readers for users' files: incident logs, networks and node tables.

Each reader takes a path or a DataFrame, and returns what it read with `notes` on what it had to assume.
A file that it cannot read, or can read in several ways, raises a `ValueError` that names the option to set.

The subpackages are layers, and each uses only those below it:

    logs, networks, sites   `read_events`, `read_network` and `read_nodes`
    places, times           coordinates, square cells and areas; times and slots
    tables                  any table format, as blocks of text cells under a header
    gis                     coordinate systems; GeoPackages, shapefiles and GeoDataFrames
    files                   archives, encodings and size limits; notes and errors; reading after a fork
    options                 how a message spells an option, in Python or at the command line
"""

from typing import TYPE_CHECKING

from rapa_env.basics.extras import on_demand

if TYPE_CHECKING:
    from rapa_io.files.origin import FileFormat
    from rapa_io.logs.events import read_events
    from rapa_io.networks.network import read_network
    from rapa_io.sites.node_table import read_nodes

__all__ = ["FileFormat", "read_events", "read_network", "read_nodes"]

# The readers load Polars, which a program that reads no table should not need.
__getattr__ = on_demand(
    __name__,
    {
        "FileFormat": ".files.origin",
        "read_events": ".logs.events",
        "read_network": ".networks.network",
        "read_nodes": ".sites.node_table",
    },
)
