"""The zarr store that holds a study's results."""

from sweep.cube.info import FORMAT_VERSION, CubeInfo, describe

__all__ = ["FORMAT_VERSION", "CubeInfo", "describe"]
