"""Workbooks, JSON, Parquet and XDF, each turned into text tables, so that one logic understands them all."""
