"""Reading and writing a store with Dask.

Every worker must see the store's folder at the same path. To read a store at a URL, each needs only the keys.
"""

try:
    import dask.dataframe as _dataframe  # noqa: F401
except ImportError as error:
    raise ImportError("habstore.dask needs Dask; pip install 'dask[dataframe,distributed]'") from error

from ._read import read
from ._write import write

__all__ = ["read", "write"]
