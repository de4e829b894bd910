"""Speed, memory and quality, measured. Run `make bench`, or `python -m benchmarks NAME...`."""
