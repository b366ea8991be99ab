"""What a server keeps: the SQLite store and the data folder."""
