"""The programme file: one GeoPackage that is read, and changed whole or not at all."""
