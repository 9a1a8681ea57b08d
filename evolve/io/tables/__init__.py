"""Users' tables: text files, workbooks and DataFrames, read as pairs of observations."""
