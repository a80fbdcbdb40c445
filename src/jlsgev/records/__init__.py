"""Station records, from NOAA or from people's own tables, turned into block maxima."""
