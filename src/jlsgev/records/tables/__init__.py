"""From files as people save them to rows of typed cells; nothing here knows about extremes."""
