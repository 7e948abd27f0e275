"""Any delimited text as columns of numbers. Nothing here knows about sensors."""
