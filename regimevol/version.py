"""The product's version, and the version of the result files that it writes."""

VERSION = "1.1.0"
RESULT_FORMAT = 1
