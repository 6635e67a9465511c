"""Files and data sets in, tables out."""
