"""The UN's World Population Prospects: women and men in five-year groups, for every place.

The data are © United Nations, DESA, Population Division, under CC BY 3.0 IGO.
"""

from lotka.un.dataset import CountryTables, places, tables
from lotka.un.download import fetch
from lotka.un.names import Place

__all__ = ["CountryTables", "Place", "fetch", "places", "tables"]
