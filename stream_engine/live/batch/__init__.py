"""The batch path for `zmq://`, and with it all code that uses raw addresses."""
