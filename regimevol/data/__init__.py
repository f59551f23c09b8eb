"""From files to aligned arrays and regime labels."""
