"""The HDF5 archive: a netCDF-4 file, with a ledger of the records that are finished."""
