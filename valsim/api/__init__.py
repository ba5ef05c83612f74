"""The Python API, which `valsim` exports."""
