"""A live run: its sources, each sensor's link, and the watch kept over them."""
