"""One series whose coefficients follow an observed regime. No regimes is the case of one."""
