"""One module or folder for each way of answering the oracle protocol."""
