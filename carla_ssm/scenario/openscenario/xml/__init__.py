"""The files as data: XML within limits, parameters and expressions, catalogs and distributions."""
