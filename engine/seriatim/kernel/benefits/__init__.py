"""The features of a benefit, a file for each, with its formula and source. `features.py` lists them."""
