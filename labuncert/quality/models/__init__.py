from .lots import Lot

__all__ = ["Lot"]
