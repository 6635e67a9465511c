"""The UN's World Population Prospects: women in five-year groups, for every country and region.

The data are © United Nations, DESA, Population Division, under CC BY 3.0 IGO.
"""

from lotka.data.un.dataset import CountryTables, places, tables
from lotka.data.un.download import fetch
from lotka.data.un.names import Place

__all__ = ["CountryTables", "Place", "fetch", "places", "tables"]
